"""A sweep's network at each point: its groups' typical units, and all else as plain values."""

from collections.abc import Mapping
from itertools import accumulate, pairwise
from math import prod
from typing import Any

from stochosc.analyses.analysis import Point, Subject
from stochosc.analyses.network import graphs
from stochosc.analyses.network.groups import WHOLE, GroupPlan
from stochosc.analyses.network.request import Layout
from stochosc.analyses.network.settings import GroupEntry, NetworkSettings, UnitFile
from stochosc.analyses.network.sources import read_sources, with_files
from stochosc.errors import InputError, at
from stochosc.models.entry import validate
from stochosc.models.model import Model
from stochosc.models.network.edges import require_size

SIZE, SPREAD = "size", "spread"
MAX_READOUTS = 16  # groups and chosen units: every pair of them has a cross-spectrum


class NetworkPlan:
    def __init__(self, settings: NetworkSettings, subject: Subject) -> None:
        self._settings, self._subject = settings, subject
        entries = settings.groups or {WHOLE: GroupEntry(size=1)}
        if WHOLE in settings.groups:
            raise InputError(
                "this is the name of all units together; choose another.", ("groups", WHOLE)
            )
        if len(entries) + len(settings.units) > MAX_READOUTS:
            raise InputError(
                f"the limit is {MAX_READOUTS} groups and chosen units together; use fewer."
            )
        self._shares = [entry.size for entry in entries.values()]
        self.groups = [GroupPlan(name, entry, settings, subject) for name, entry in entries.items()]
        self._check_spread()
        with at("graph"):
            graphs.check_keys(settings.graph)
        table = {"file": settings.table} if isinstance(settings.table, str) else settings.table
        if isinstance(table, Mapping) and isinstance(table.get("file"), str):
            with at("table"):
                validate(UnitFile, table)
        graph, parameters = (
            settings.graph.model_dump(),
            {p for g in self.groups for p in g.model.formulas},
        )
        stated = settings.size or (sum(self._shares) if settings.groups else None)
        self._sources = sources = read_sources(graph, table, parameters, stated)
        self._size = self._only_size(stated)
        self._graph, self._table = (
            with_files(entry, subject.name_file) for entry in (graph, table)
        )
        tabled = list(sources.table.columns) if sources.table else []
        for key in set(tabled).intersection(subject.parameters.values()):
            raise InputError(f"{key} is an axis too; remove one of the two.", ("table",))
        self._forces = [group.forces(self.groups, tabled) for group in self.groups]

    def _check_spread(self) -> None:
        for group in (group for group in self.groups if not group.vary):
            shared = self._settings.spread is not None or SPREAD in self._subject.quantities
            if (shared and not any(other.vary for other in self.groups)) or (
                not shared and group.setting(SPREAD) is not None
            ):
                raise InputError(
                    "name the parameter that it is the spread of, as in vary: omega.", (SPREAD,)
                )

    def _only_size(self, stated: int | None) -> int | None:
        """The one that all settings agree on; None if it is an axis."""
        settings, (edges, table) = self._settings, self._sources
        shape = settings.graph.shape
        fixed = edges.size if edges else table.size if table else prod(shape) if shape else None
        if SIZE in self._subject.quantities:
            if fixed:
                raise InputError(
                    f"the graph or table has {fixed} units, so size cannot be an axis."
                )
            return None
        if fixed and stated and fixed != stated:
            raise InputError(
                f"{stated} units are asked for, but the graph or table has {fixed}.", (SIZE,)
            )
        if not (size := fixed or stated):
            raise InputError("give the number of units, as in size: 200.", (SIZE,))
        with at(SIZE):
            require_size(size)
        return size

    def at(self, point: Point) -> tuple[list[Model], Layout, float]:
        """Also returns the number of edges that are stored."""
        size, (edges, table) = self._size or point[SIZE], self._sources
        if size != int(size):
            raise InputError(
                f"a size is a whole number, but got {size:g}; list them, as in [10, 100]."
            )
        require_size(size := int(size))
        with at("graph"):
            graph, count = (
                (self._graph, len(edges.weights))
                if edges
                else graphs.completed(self._settings.graph, size)
            )
        ends = [
            round(size * end / sum(self._shares)) for end in accumulate(self._shares, initial=0)
        ]
        models, described = [], []
        for group, forces, (low, high) in zip(
            self.groups, self._forces, pairwise(ends), strict=True
        ):
            if low == high:
                raise InputError(
                    f"of {size} units, none is left for the group {group.name}; use more."
                )
            columns = table.columns.items() if table else ()
            tabled = {
                key: values[low:high] for key, values in columns if key in group.model.formulas
            }
            models.append(group.typical(point, self._subject.at(point), tabled))
            variation = group.variation(models[-1], high - low, point.get(SPREAD))
            described.append(
                {"name": group.name, SIZE: high - low, "variation": variation, **forces}
            )
        layout = {
            "graph": graph,
            "table": self._table,
            "seed": self._subject.seed,
            "groups": described,
        }
        return models, layout, count

    def chosen(self, size: int) -> dict[str, int]:
        """The single units, by their labels."""
        first = self._settings.graph.first
        labels: list[Any] = self._sources.names or list(range(first, first + size))
        index = {str(label): number for number, label in enumerate(labels)}
        for unit in (unit for unit in self._settings.units if str(unit) not in index):
            raise InputError(
                f"there is no unit {unit}; they run from {labels[0]} to {labels[-1]}.", ("units",)
            )
        return {f"unit {unit}": index[str(unit)] for unit in self._settings.units}
