"""A config, checked and normalised: nothing past this point has to doubt its input."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from stochosc.errors import InputError, at, suggest
from stochosc.models import expression as ex
from stochosc.models.builder import build_model, known_name, library, used_parameters
from stochosc.models.entry import validate
from stochosc.models.expression import Node
from stochosc.models.model import Model
from stochosc.models.pair import Force
from stochosc.models.parser import read_expression
from stochosc.models.spelling import normalise, resolve, spell_out
from stochosc.sweep.axes import MAX_POINTS, axis_values
from stochosc.sweep.forces import read_direction, read_forces
from stochosc.sweep.schema import ANALYSES, Config, SweepEntry

EPSILON, PARTNER = "epsilon", "partner."
RESERVED_FOLDERS = ("points", "jobs", "logs", "paper")


@dataclass
class Member:
    """One model of a sweep, with what the analyses need of it."""

    model: Model
    axes: dict[str, str]  # the parameter that each axis sets
    directions: list[Force]
    partner: Model | None = None
    partner_axes: dict[str, str] | None = None
    partner_formulas: dict[str, Node] | None = None
    forces: tuple[Force, Force] | None = None

    def at_point(self, point: Mapping[str, float]) -> Model:
        return self.model.with_parameters({name: point[axis] for axis, name in self.axes.items()})

    def partner_at_point(self, point: Mapping[str, float]) -> Model:
        assert self.partner and self.partner_axes is not None and self.partner_formulas is not None
        own = self.at_point(point).parameters
        values = {name: point[axis] for axis, name in self.partner_axes.items()}
        values |= {name: ex.value_of(node, own) for name, node in self.partner_formulas.items()}
        return self.partner.with_parameters(values)


@dataclass
class Sweep:
    name: str
    entry: SweepEntry
    axes: dict[str, list[float]]
    pair_axes: list[str]  # those that the model alone does not depend on
    members: dict[str, Member]

    @property
    def points(self) -> int:
        return len(self.members) * math.prod(map(len, self.axes.values()))


@dataclass
class Study:
    data: Any  # as it was read
    config: Config
    sweeps: dict[str, Sweep]


def check_study(data: Any) -> Study:
    config = validate(Config, data)
    entries = {name: entry.model_dump(exclude_unset=True) for name, entry in config.models.items()}
    models = {}
    for name, entry in entries.items():
        with at("models", name):
            if not name or len(name) > 100 or not name.isprintable():
                raise InputError("a model's name must be 1 to 100 printable characters.")
            models[name] = build_model(entry, entries, name)
    sweeps: dict[str, Sweep] = {}
    for name, sweep in config.sweeps.items():
        with at("sweeps", name):
            _check_folder_name(name, sweeps)
            sweeps[name] = _check_sweep(name, sweep, models)
            if (points := sum(s.points for s in sweeps.values())) > MAX_POINTS:
                problem = f"the study has {points:,} points, past the limit of {MAX_POINTS:,}."
                raise InputError(f"{problem} Use fewer values, or split it.", ("grid",))
    return Study(data, config, sweeps)


def _check_folder_name(name: str, earlier: Mapping[str, Any]) -> None:
    if not re.fullmatch(r"\w([\w .+-]{0,58}[\w+-])?", name) or Path(name).name != name:
        raise InputError(
            "a sweep's name becomes a folder: use up to 60 letters, digits, spaces and "
            "_ . + -, starting with a letter or digit."
        )
    if name.lower() in (*RESERVED_FOLDERS, "readme.md", "config.json", *map(str.lower, earlier)):
        raise InputError(
            f"the folder results/{name} is taken (letter case aside); rename the sweep."
        )


def _find_model(name: str, models: dict[str, Model]) -> Model:
    if name not in models and name not in library():
        raise InputError(f"no model '{name}'. {suggest(name, [*models, *library()])}")
    return models[name] if name in models else build_model(library()[name])


def _check_sweep(name: str, entry: SweepEntry, models: dict[str, Model]) -> Sweep:
    coupled = "coupling" in entry.analyses
    for analysis in set(ANALYSES[1:]) & entry.model_fields_set - set(entry.analyses):
        raise InputError(
            f"these settings have no effect; add {analysis} to 'analyses'.", (analysis,)
        )
    axes: dict[str, list[float]] = {}
    for typed, values in entry.grid.items():
        with at("grid", typed):
            axis = normalise(typed)
            axis = EPSILON if coupled and spell_out(axis) == EPSILON else axis
            if resolve(axis, axes) in axes:
                raise InputError("this axis is given twice; remove one.")
            if axis.startswith(PARTNER) and not coupled:
                raise InputError("only a pair has a partner; add coupling to 'analyses'.")
            axes[axis] = axis_values(values)
    if coupled and EPSILON not in axes:
        raise InputError("coupling needs a strength; add, say, 'epsilon: [0.01]'.", ("grid",))
    pair_axes = [a for a in axes if coupled and (a == EPSILON or a.startswith(PARTNER))]
    members = {}
    for index, model_name in enumerate(entry.models):
        with at("models", index):
            if model_name in members:
                raise InputError(f"'{model_name}' is listed twice; remove one.")
            model = _find_model(model_name, models)
        try:
            members[model_name] = _member(model, entry, [a for a in axes if a not in pair_axes])
            if coupled:
                _add_partner(members[model_name], entry, list(axes), models)
        except InputError as error:
            error.problem = f"for {model_name}, {error.problem}"
            raise
    return Sweep(name, entry, axes, pair_axes, members)


def _swept_parameter(axis: str, model: Model) -> str:
    if spell_out(axis) == EPSILON and resolve(axis, model.formulas) not in model.formulas:
        raise InputError("epsilon is the coupling strength; add coupling to 'analyses'.")
    parameter = known_name(axis, model.formulas, "parameter")
    if model.match and parameter in model.match.vary:
        raise InputError(f"'{parameter}' is solved for by 'match'; remove it from one of the two.")
    return parameter


def _member(model: Model, entry: SweepEntry, axes: list[str]) -> Member:
    parameters = {}
    for axis in axes:
        with at("grid", axis):
            parameters[axis] = _swept_parameter(axis, model)
    directions = []
    wanted = entry.response.directions or [None]
    if wanted == ["all"] and "all" not in model.variables:
        wanted = list(model.variables)
    for index, direction in enumerate(wanted):
        with at("response", "directions", index):
            directions.append(read_direction(direction, model))
    if len(set(directions)) < len(directions):
        raise InputError("a direction is repeated; remove one.", ("response", "directions"))
    if "coupling" not in entry.analyses:
        swept = model.with_parameters(dict.fromkeys(parameters.values(), 0.0))
        used = used_parameters(swept) | swept.parameters_behind(sum(directions, ()))
        for axis in (axis for axis, parameter in parameters.items() if parameter not in used):
            problem = f"nothing depends on '{axis}', so all its points would be alike; remove it."
            raise InputError(problem, ("grid", axis))
    return Member(model, parameters, directions)


def _add_partner(
    member: Member, entry: SweepEntry, axes: list[str], models: dict[str, Model]
) -> None:
    settings, model = entry.coupling, member.model
    with at("coupling", "partner", "model"):
        partner = _find_model(settings.partner.model, models) if settings.partner.model else model
    for unit in (model, partner):
        if resolve(EPSILON, unit.formulas) in unit.formulas:
            problem = "epsilon is both the coupling strength and a parameter; rename the parameter."
            raise InputError(problem, ("grid", EPSILON))
        if unit.match and settings.self_terms == "lumped":
            problem = "lumping would shift a matched lambda_1; give the matched values instead."
            raise InputError(problem, ("coupling", "self_terms"))
    formulas = {}
    for key, text in settings.partner.parameters.items():
        with at("coupling", "partner", "parameters", key):
            node = formulas[_swept_parameter(key, partner)] = read_expression(text, model.formulas)
            if model.match and model.parameters_behind([node]) & set(model.match.vary):
                raise InputError("it uses a parameter that 'match' solves for; give a number.")
    # The partner shares each axis that it has a parameter for, unless it is given its own value.
    shared = {resolve(axis, partner.formulas): axis for axis in member.axes}
    swept = {
        name: axis
        for name, axis in shared.items()
        if name in partner.formulas and name not in formulas
    }
    for axis in (axis for axis in axes if axis.startswith(PARTNER)):
        with at("grid", axis):
            if (name := _swept_parameter(axis.removeprefix(PARTNER), partner)) in formulas:
                raise InputError(f"'{name}' is also set under coupling.partner; remove one.")
            swept[name] = axis
    member.partner, member.partner_formulas = partner, formulas
    member.partner_axes = {axis: name for name, axis in swept.items()}
    with at("coupling"):
        member.forces = read_forces(settings, model, partner)
