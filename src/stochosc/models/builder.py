"""From an entry of `models` to a checked System."""

import math
from collections.abc import Collection, Mapping
from functools import cache
from importlib.resources import files
from typing import Any

import yaml

from stochosc.errors import InputError, at, suggest
from stochosc.models import expression as ex
from stochosc.models.checks import check_values
from stochosc.models.definitions import Definition, Meanings, read_definitions, read_parameters
from stochosc.models.entry import ModelEntry, to_integer, validate
from stochosc.models.expression import Node
from stochosc.models.jump_reader import read_jumps
from stochosc.models.keys import derivative_of, refuse_constant_time, signature, symbol_key
from stochosc.models.parser import read_expression
from stochosc.models.spelling import known_name, resolve, suggest_symbol, to_number
from stochosc.models.system import Interval, Match, System

MAX_SYMBOLS = 1_000
MIN_CELLS, MAX_CELLS = 12, 4_000
_BY_VARIABLE = ("noise", "bounds", "periodic", "box", "initial")
_BY_SYMBOL = ("drift", "counts", "parameters", "definitions", *_BY_VARIABLE)
_NOT_FOR_COUNTS = {
    "noise": "only its jumps change it, so remove this",
    "bounds": "to bound it, let the rates vanish where a jump would leave the range",
    "initial": "its starting value stands under 'counts'",
}


@cache
def library() -> dict[str, dict[str, Any]]:
    """The built-in models' entries."""
    return yaml.safe_load(files(__package__).joinpath("library.yaml").read_text(encoding="utf-8"))


def build_system(
    mapping: Mapping[str, Any], others: Mapping[str, Any] | None = None, name: str | None = None
) -> System:
    """`others` are the entries that `base` may name, and `name` is this one's among them."""
    others = {key: value for key, value in (others or {}).items() if key != name}
    entry = _with_base(mapping, others)
    if not entry.variables:
        raise InputError(
            "a model needs 'drift' (one equation for each variable), 'counts' with 'jumps', "
            "or 'base'."
        )
    variables, typed = entry.variables, _typed_keys(mapping)
    _check_names(entry)
    with at("parameters"):
        formulas = read_parameters(entry.parameters)
    symbols = (*variables, *formulas)
    with at("definitions"):
        definitions = read_definitions(entry.definitions, symbols)

    drift = []
    for variable, text in entry.drift.items():
        with at("drift", typed.get(variable, variable)):
            drift.append(read_expression(text, symbols, definitions))
    noise = _noise_matrix(entry, symbols, definitions)
    with at("forced"):
        forced = known_name(entry.forced or variables[0], variables, "variable")
    model = System(
        variables=variables,
        drift=(*drift, *[ex.ZERO] * len(entry.counts)),
        noise=noise,
        stratonovich=(entry.calculus == "stratonovich",) * len(noise[0]),
        formulas=formulas,
        forced=forced,
        bounds=_intervals(entry, "bounds"),
        periodic=_intervals(entry, "periodic"),
        box=_intervals(entry, "box"),
        resolution=_resolution(entry),
        initial=_initial(entry),
        match=_match(entry),
        counts=_constants(entry, "counts"),
        jumps=read_jumps(entry, symbols, definitions),
    )
    if entry.base is not None:
        _refuse_idle_parameters(model, _with_base({"base": entry.base}, others).parameters)
    check_values(model)
    return model


def _typed_keys(mapping: Mapping[str, Any]) -> dict[str, str]:
    """How each variable's equation is keyed, so that an error leads to its line."""
    return {derivative_of(key): key for key in mapping.get("drift") or {}}


def _with_base(mapping: Mapping[str, Any], others: Mapping[str, Any]) -> ModelEntry:
    entry = validate(ModelEntry, mapping)
    refuse_constant_time(entry)
    merged = ModelEntry()
    if entry.base and entry.base in others:
        remaining = {key: value for key, value in others.items() if key != entry.base}
        merged = _with_base(others[entry.base], remaining)
    elif entry.base in library():
        merged = _with_base(library()[entry.base], {})
    elif entry.base is not None:
        advice = suggest(entry.base, [*others, *library()])
        raise InputError(f"no model '{entry.base}' to build on. {advice}", ("base",))
    changes = {key: getattr(entry, key) for key in entry.model_fields_set}
    for key in _BY_SYMBOL:
        inherited = getattr(merged, key)
        known = [*changes["drift"], *changes["counts"]] if key in _BY_VARIABLE else inherited
        own: dict[str, Any] = {}
        for typed, value in getattr(entry, key).items():
            with at(key, typed):
                if key == "definitions":
                    symbol, arguments = signature(typed)
                    value = Definition(typed, arguments, value)
                else:
                    symbol = (derivative_of if key in ("drift", "noise") else symbol_key)(typed)
                if (symbol := resolve(symbol, known)) in own:
                    raise InputError(f"'{symbol}' is given twice; remove one.")
                if key in _BY_VARIABLE:
                    known_name(symbol, known, "variable")
                own[symbol] = value
        changes[key] = inherited | own
    return merged.model_copy(update=changes)


def _check_names(entry: ModelEntry) -> None:
    seen: dict[str, str] = {}
    for key in ("drift", "counts", "parameters", "definitions"):
        for symbol in getattr(entry, key):
            if symbol in seen:
                problem = f"'{symbol}' is also under '{seen[symbol]}'; rename one of the two."
                raise InputError(problem, (key, symbol))
            seen[symbol] = key
    if len(seen) > MAX_SYMBOLS:
        raise InputError(f"the model has {len(seen)} symbols; the limit is {MAX_SYMBOLS}.")
    for key, advice in _NOT_FOR_COUNTS.items():
        for variable in (v for v in entry.counts if v in getattr(entry, key)):
            raise InputError(f"{variable} is a count; {advice}.", (key, variable))
    for variable in entry.periodic:
        for key in ("bounds", "box"):
            if variable in getattr(entry, key):
                raise InputError("the variable is periodic; remove it here.", (key, variable))


def _noise_matrix(
    entry: ModelEntry, symbols: Collection[str], definitions: Meanings
) -> tuple[tuple[Node, ...], ...]:
    rows = {v: entry.noise[v] for v in entry.drift if v in entry.noise}
    independent = [v for v, row in rows.items() if not isinstance(row, list | tuple)]
    lengths = {len(row) for v, row in rows.items() if v not in independent}
    if len(lengths) > 1:
        problem = f"lists are rows of g and need one length, not {sorted(lengths)}; pad with 0."
        raise InputError(problem, ("noise",))
    shared = max(lengths, default=0)
    matrix = {v: [ex.ZERO] * (shared + len(independent)) for v in entry.variables}
    for variable, row in rows.items():
        texts = {shared + independent.index(variable): row} if variable in independent else None
        for source, text in (texts or dict(enumerate(row))).items():
            with at("noise", variable):
                node = read_expression(text, symbols, definitions)
                _refuse_jumps(node, entry.drift)
            matrix[variable][source] = node
    return tuple(tuple(row) for row in matrix.values())


def _refuse_jumps(noise: Node, variables: Collection[str]) -> None:
    for part in ex.walk(noise):
        deciding = part.args[0] if part.op == "where" else part
        if part.op in ex.DISCONTINUOUS and set(ex.names(deciding)) & set(variables):
            raise InputError(
                f"the noise must be continuous, but '{ex.to_text(part):.60}' can jump; write it "
                "with min, max or clip, or with a steep tanh."
            )


def _intervals(entry: ModelEntry, key: str) -> dict[str, Interval]:
    def end(value: object) -> Node:
        try:
            return ex.number(to_number(value))
        except InputError:
            return read_expression(value, entry.parameters)

    intervals = {}
    for variable in entry.variables:
        if ends := getattr(entry, key).get(variable):
            with at(key, variable):
                intervals[variable] = (end(ends[0]), end(ends[1]))
    whole_line = (ex.number(-math.inf), ex.number(math.inf))
    return {v: ends for v, ends in intervals.items() if key != "bounds" or ends != whole_line}


def _resolution(entry: ModelEntry) -> dict[str, int]:
    given = entry.resolution
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        given = dict.fromkeys(entry.variables, given)
    counts = {}
    for key, value in given.items():
        with at("resolution", key):
            if not MIN_CELLS <= (cells := to_integer(value)) <= MAX_CELLS:
                raise InputError(f"expected {MIN_CELLS} to {MAX_CELLS} cells, but got {cells}.")
            counts[known_name(key, entry.variables, "variable")] = cells
    return _complete(counts, entry, "resolution")


def _constants(entry: ModelEntry, key: str) -> dict[str, Node]:
    state = {}
    for variable, text in getattr(entry, key).items():
        with at(key, variable):
            state[variable] = read_expression(text, entry.parameters)
    return state


def _initial(entry: ModelEntry) -> dict[str, Node]:
    state = _constants(entry, "initial")
    return _complete(state, entry, "initial") if state else {}


def _complete(values: Mapping[str, Any], entry: ModelEntry, key: str) -> dict[str, Any]:
    if missing := [variable for variable in entry.drift if variable not in values]:
        raise InputError(f"add a value for {', '.join(missing)}.", (key,))
    return {variable: values[variable] for variable in entry.variables if variable in values}


def _match(entry: ModelEntry) -> Match | None:
    if entry.match is None:
        return None
    mu, omega = entry.match.eigenvalue
    if mu >= 0 or omega <= 0:
        problem = f"expected [mu, omega] with mu < 0 and omega > 0, but got [{mu}, {omega}]."
        raise InputError(problem, ("match", "eigenvalue"))
    with at("match", "vary"):
        first, second = (known_name(p, entry.parameters, "parameter") for p in entry.match.vary)
        if first == second:
            raise InputError("name two different parameters.")
    return Match(mu, omega, (first, second))


def used_parameters(model: System) -> set[str]:
    intervals = (*model.bounds.values(), *model.periodic.values(), *model.box.values())
    parts = [node for group in (*model.noise, *intervals) for node in group]
    starts = (*model.initial.values(), *model.counts.values())
    return model.parameters_behind([*model.drift, *parts, *starts, *model.jump_nodes])


def _refuse_idle_parameters(model: System, inherited: Collection[str]) -> None:
    """A misspelt override of a base's parameter would silently leave the default in force."""
    for symbol in sorted(set(model.formulas) - used_parameters(model) - set(inherited)):
        problem = f"the base has no parameter '{symbol}'. {suggest_symbol(symbol, inherited)}"
        raise InputError(problem, ("parameters", symbol))
