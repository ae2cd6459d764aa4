"""From a layout and the modes of its groups' typical units to the network itself."""

import json
from dataclasses import dataclass, replace
from functools import partial
from itertools import accumulate

import numpy as np
import xarray as xr

from stochosc.analyses.context import Context
from stochosc.analyses.network.groups import WHOLE
from stochosc.analyses.network.request import Layout
from stochosc.analyses.network.sources import read_sources, with_files
from stochosc.analyses.network.variables import LONG_NAMES
from stochosc.eigen.dataset import from_dataset
from stochosc.eigen.modes import Modes
from stochosc.eigen.solver import Request, solve
from stochosc.errors import Flag, NumericalFailure, combine
from stochosc.models.model import Model
from stochosc.models.network.groups import Coupled, Group, couple
from stochosc.models.network.spread import drawn
from stochosc.models.network.wiring import Wiring, built_in, from_edges
from stochosc.models.parser import parse
from stochosc.results import build_dataset, flag_of
from stochosc.theory.network.mean_field import MeanField
from stochosc.theory.network.population import Population, Solved
from stochosc.theory.network.skeleton import skeleton

USABLE = 1e-2  # a flagged solve with a smaller relative error still serves, and its error counts
NO_RESOLVENT = (
    "The network's theory is left out: it needs a resolvent, which only modes on a grid have. "
    "The network can only be simulated."
)


@dataclass
class Assembly:
    network: Coupled
    wiring: Wiring
    modes: list[Modes]  # of each group's typical unit, without input
    datasets: list[xr.Dataset]  # the same

    @property
    def has_theory(self) -> bool:
        return not any("sample_state" in dataset for dataset in self.datasets)

    def mean_field(self, most_solves: int) -> MeanField:
        populations = []
        for index, (modes, dataset) in enumerate(zip(self.modes, self.datasets, strict=True)):
            settings = json.loads(dataset.attrs["settings"])
            request = Request(
                settings["rtol"], 2, settings["memory_mb"], settings.get("max_work"), "grid"
            )
            typical = _solved(modes, float(dataset["beta_error"]), flag_of(dataset))
            populations.append(
                Population(self.network, index, typical, partial(_solve, request), most_solves)
            )
        return MeanField(self.network, self.wiring, populations)

    def readouts(self, chosen: dict[str, int]) -> dict[str, range]:
        """The units of each."""
        groups = {group.name: group.units for group in self.network.groups}
        single = {label: range(unit, unit + 1) for label, unit in chosen.items()}
        return {WHOLE: range(self.network.size), **groups, **single}

    def dataset(self, variables: dict, flag: Flag, coords: dict | None = None) -> xr.Dataset:
        groups = self.network.groups
        sizes = {"group_size": ("group", [len(group.units) for group in groups])}
        coords = {"group": [group.name for group in groups], **(coords or {})}
        doubts = [own for own in map(flag_of, self.datasets) if own[0]]
        return build_dataset(variables | sizes, combine([flag, *doubts]), coords, LONG_NAMES)


def assemble(layout: Layout, inputs: list[xr.Dataset], context: Context) -> Assembly:
    datasets = inputs[: len(layout["groups"])]
    modes = list(map(from_dataset, datasets))
    ends = list(accumulate((entry["size"] for entry in layout["groups"]), initial=0))
    graph, table = (with_files(layout[key], context.results.joinpath) for key in ("graph", "table"))
    edges, units = read_sources(
        graph, table, {p for m in modes for p in m.model.formulas}, ends[-1]
    )
    groups = []
    for index, (entry, own) in enumerate(zip(layout["groups"], modes, strict=True)):
        model, members = replace(own.model, match=None), range(ends[index], ends[index + 1])
        columns = units.columns.items() if units else ()
        varied = {
            key: values[members.start : members.stop]
            for key, values in columns
            if key in model.formulas
        }
        if entry["variation"]:
            key, spread, law = entry["variation"]
            centre, seed = model.parameters[key], f"{layout['seed']} {index}"
            varied[key] = drawn(len(members), centre, spread, law, seed)
        direction, functions = (tuple(map(parse, entry[key])) for key in ("direction", "functions"))
        groups.append(Group(entry["name"], model, members, varied, direction, functions))
    network = couple(groups, lambda own, other, node: skeleton(node, modes[own], modes[other]))
    details = {key: graph[key] for key in ("kind", "neighbours", "rewiring", "shape")}
    wiring = from_edges(edges) if edges else built_in(size=ends[-1], seed=layout["seed"], **details)
    return Assembly(network, wiring, modes, datasets)


def _solve(request: Request, model: Model) -> Solved:
    with np.errstate(all="ignore"):
        solution = solve(model, request, request.meter(model))
    return _solved(solution.modes, solution.beta_error, solution.flag)


def _solved(modes: Modes, beta_error: float, flag: Flag) -> Solved:
    error = float(modes.errors[0] / -modes.eigenvalues[0].real + np.nan_to_num(beta_error))
    if flag[0] and not error < USABLE:
        raise NumericalFailure(*flag)
    return Solved(modes, error)
