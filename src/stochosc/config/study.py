"""A config, checked and normalised: nothing past this point has to doubt its input."""

import math
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

from stochosc.analyses.analysis import (
    Analysis,
    Point,
    Quantity,
    Subject,
    find_model,
    settable_parameter,
)
from stochosc.analyses.modes.declaration import ModeAnalysis, ModeTasks
from stochosc.analyses.recording.declaration import Recording
from stochosc.analyses.recording.settings import RecordingEntry
from stochosc.analyses.registry import ANALYSES
from stochosc.config.axes import MAX_POINTS, Axis, axis_values
from stochosc.config.paths import COPIES, copy_of
from stochosc.config.recordings import RecordedMember, find_recording, recorded_member
from stochosc.config.rows import is_rows, read_rows
from stochosc.config.schema import Config, SweepEntry
from stochosc.errors import InputError, at
from stochosc.models.builder import used_parameters
from stochosc.models.entry import validate
from stochosc.models.model import Model, build_model
from stochosc.models.spelling import normalise, resolve

RESERVED_FOLDERS = ("points", "jobs", "logs", "paper", COPIES)
PAPER_SWEEPS = ("single", "forced", "harmonic_pair", "detuned_pair", "snic_pair", "matching")
_PLAIN_NAME = re.compile(r"\w([\w .+-]{0,58}[\w+-])?")


@dataclass
class Member:
    """One model of a sweep."""

    subject: Subject
    analyses: list[Analysis]

    @property
    def model(self) -> Model:
        return self.subject.model

    @property
    def noise_quantities(self) -> set[str]:
        """Those that set the noise and leave the drift alone."""
        model = self.model
        only = model.parameters_behind(sum(model.noise, ()))
        only -= model.parameters_behind([*model.drift, *model.jump_nodes])
        return {name for name, parameter in self.subject.parameters.items() if parameter in only}


@dataclass
class Sweep:
    name: str
    entry: SweepEntry
    analyses: list[type[Analysis]]
    axes: dict[str, Axis]
    # The grid's quantities that are no parameter of the models, each with its analyses' names.
    claimed: dict[str, tuple[list[str], Quantity]]
    members: dict[str, Member | RecordedMember]

    @property
    def points(self) -> int:
        return len(self.members) * math.prod(map(len, self.axes.values()))

    def axes_of(self, analysis: str) -> list[str]:
        """All but those that matter to other analyses alone."""
        foreign = {name for name, (owners, _) in self.claimed.items() if analysis not in owners}
        return [name for name, axis in self.axes.items() if not set(axis.columns) <= foreign]

    def points_of(self, analysis: str) -> Iterator[Point]:
        """In row-major order over its axes."""
        for rows in product(*(self.axes[name].rows for name in self.axes_of(analysis))):
            yield {name: value for row in rows for name, value in row.items()}


@dataclass
class Study:
    data: Any  # as it was read, with absolute paths
    config: Config
    sweeps: dict[str, Sweep]


def check_study(data: Any) -> Study:
    config = validate(Config, data)
    entries = {name: entry.model_dump(exclude_unset=True) for name, entry in config.models.items()}
    models: dict[str, Model | Recording] = {}
    for name, entry in entries.items():
        with at("models", name):
            if not name or len(name) > 100 or not name.isprintable():
                raise InputError("a model's name must be 1 to 100 printable characters.")
            if isinstance(given := config.models[name], RecordingEntry):
                models[name] = find_recording(given)
            elif "recording" in entries.get(entry.get("base", ""), ()):
                raise InputError("a recording cannot be a base; repeat its keys.", ("base",))
            else:
                models[name] = build_model(entry, entries, name)
    sweeps: dict[str, Sweep] = {}
    for name, sweep in config.sweeps.items():
        with at("sweeps", name):
            _check_folder_name(name, sweeps)
            sweeps[name] = _check_sweep(name, sweep, models, config.seed)
            if (points := sum(s.points for s in sweeps.values())) > MAX_POINTS:
                problem = f"the study has {points:,} points, past the limit of {MAX_POINTS:,}."
                raise InputError(f"{problem} Use fewer values, or split it.", ("grid",))
    if config.paper and (missing := set(PAPER_SWEEPS) - set(sweeps)):
        problem = f"it needs the sweeps {', '.join(sorted(missing))}; see config/paper.yaml."
        raise InputError(problem, ("paper",))
    return Study(data, config, sweeps)


def _check_folder_name(name: str, earlier: Mapping[str, Any]) -> None:
    if not _PLAIN_NAME.fullmatch(name) or Path(name).name != name:
        raise InputError(
            "a sweep's name becomes a folder: use up to 60 letters, digits, spaces and "
            "_ . + -, starting with a letter or digit."
        )
    if name.lower() in (*RESERVED_FOLDERS, "readme.md", "config.json", *map(str.lower, earlier)):
        raise InputError(
            f"the folder results/{name} is taken (letter case aside); rename the sweep."
        )


def _check_sweep(
    name: str, entry: SweepEntry, models: dict[str, Model | Recording], seed: int
) -> Sweep:
    wanted = {ModeAnalysis.name, *entry.analyses}  # the others build on the modes
    for idle in sorted(set(ANALYSES) & entry.model_fields_set - wanted):
        raise InputError(f"these settings have no effect; add {idle} to 'analyses'.", (idle,))
    sweep = Sweep(name, entry, [a for a in ANALYSES.values() if a.name in wanted], {}, {}, {})
    find, listed = partial(_find_equations, models=models), {}
    for index, model_name in enumerate(entry.models):
        with at("models", index):
            if model_name in listed:
                raise InputError(f"'{model_name}' is listed twice; remove one.")
            listed[model_name] = models.get(model_name) or find(model_name)
    equations = [model for model in listed.values() if isinstance(model, Model)]
    if entry.grid and not equations:
        raise InputError("recordings have no parameters; remove the grid.", ("grid",))
    _add_axes(sweep, [parameter for model in equations for parameter in model.formulas])
    modes_of = ModeTasks(getattr(entry, ModeAnalysis.name), entry.rtol)
    for model_name, model in listed.items():
        try:
            if isinstance(model, Recording):
                sweep.members[model_name] = recorded_member(model, sweep.analyses)
                continue
            parameters = _parameters(sweep, model)
            claimed = list(sweep.claimed)
            subject = Subject(model, parameters, claimed, seed, find, modes_of, copy_of)
            analyses = [kind(getattr(entry, kind.name), subject) for kind in sweep.analyses]
            sweep.members[model_name] = member = Member(subject, analyses)
            _refuse_idle_axes(sweep, member)
        except InputError as error:
            error.problem = f"for {model_name}, {error.problem}"
            raise
    return sweep


def _find_equations(name: str, models: Mapping[str, Any]) -> Model:
    if isinstance(models.get(name), Recording):
        raise InputError(f"'{name}' is a recording, and this needs a model's equations.")
    return find_model(name, models)


def _add_axes(sweep: Sweep, parameters: list[str]) -> None:
    def is_quantity(typed: str) -> bool:
        name = normalise(typed)
        return resolve(name, parameters) in parameters or any(
            a.quantity(name) for a in ANALYSES.values()
        )

    quantities: list[str] = []
    for typed, entry in sweep.entry.grid.items():
        with at("grid", typed):
            if is_rows(entry):
                rows = read_rows(typed, entry, is_quantity, parameters)
                with _in_file(rows):
                    columns = {
                        _add_quantity(sweep, c, quantities): v for c, v in rows.columns.items()
                    }
                name, axis = _name_of_rows(typed, is_quantity), replace(rows, columns=columns)
            else:
                name = _add_quantity(sweep, typed, quantities)
                axis = Axis({name: axis_values(entry)})
            if name in sweep.axes:
                raise InputError("this axis is given twice; remove one.")
            sweep.axes[name] = axis


@contextmanager
def _in_file(axis: Axis) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        error.problem = axis.source + error.problem
        raise


def _name_of_rows(typed: str, is_quantity: Callable[[str], bool]) -> str:
    """Not a quantity's, or the rows' numbers would pass for its values."""
    if not _PLAIN_NAME.fullmatch(typed):
        raise InputError("name the axis with up to 60 letters, digits, spaces and _ . + -.")
    return f"{typed}_row" if is_quantity(typed) else typed


def _add_quantity(sweep: Sweep, typed: str, earlier: list[str]) -> str:
    """The name of something that the grid sets. An analysis of the sweep may claim it."""
    name = normalise(typed)
    for analysis in sweep.analyses:
        if quantity := analysis.quantity(name):
            name = quantity.name
            sweep.claimed.setdefault(name, ([], quantity))[0].append(analysis.name)
    if resolve(name, earlier) in earlier:
        raise InputError(f"'{name}' is given twice in the grid; remove one.")
    earlier.append(name)
    return name


def _parameters(sweep: Sweep, model: Model) -> dict[str, str]:
    """The model's parameter for each quantity that no analysis has claimed."""
    parameters = {}
    for axis_name, axis in sweep.axes.items():
        for name in (name for name in axis.columns if name not in sweep.claimed):
            with at("grid", axis_name), _in_file(axis):
                if resolve(name, model.formulas) not in model.formulas:
                    _refuse_unlisted_analysis(name)
                parameters[name] = settable_parameter(name, model)
    return parameters


def _refuse_unlisted_analysis(name: str) -> None:
    claims = {a.name: quantity for a in ANALYSES.values() if (quantity := a.quantity(name))}
    if claims:
        first, *others = claims
        quantity = claims[first]
        remedy = ", or ".join([f"add {first} to 'analyses'", *others])
        raise InputError(f"{quantity.name} is {quantity.meaning}; {remedy}.")


def _refuse_idle_axes(sweep: Sweep, member: Member) -> None:
    parameters = member.subject.parameters
    swept = member.model.with_parameters(dict.fromkeys(parameters.values(), 0.0))
    used = used_parameters(swept).union(*(a.parameters_used(swept) for a in member.analyses))
    for axis_name, axis in sweep.axes.items():
        for name in axis.columns:
            if name in parameters and parameters[name] not in used:
                raise InputError(
                    f"nothing depends on '{name}', so all its points would be alike; remove it.",
                    ("grid", axis_name),
                )
