"""Mistakes in counts and jumps that the parameters' values show, whatever state is reached."""

import math

from stochosc.errors import InputError, at
from stochosc.models import expression as ex
from stochosc.models.expression import Node
from stochosc.models.jumps import LAWS, Change, Jump, is_whole
from stochosc.models.system import System

MAX_COUNT = 2.0**52  # beyond it, floating point skips whole numbers


def check_jumps(model: System) -> None:
    limits = dict(zip(model.variables, model.limits, strict=True))
    for count, start in zip(model.counts, model.initial_counts, strict=True):
        if not 0 <= start <= MAX_COUNT:
            problem = f"a count starts at a number from 0 to {MAX_COUNT:.1e}, but got {start:g}."
            raise InputError(problem, ("counts", count))
        low, high = limits[count]
        if count in model.periodic and not (is_whole(low) and is_whole(high) and low >= 0):
            problem = "a count's period has whole ends from 0: [0, 12] holds the states 0 to 11."
            raise InputError(problem, ("periodic", count))
        if not low <= start < high:
            problem = f"{start:g} is none of its states, {low:g} to {high - 1:g}."
            raise InputError(problem, ("counts", count))
    for index, jump in enumerate(model.jumps):
        with at("jumps", index):
            _check_rate(model, jump)
            for change in jump.changes:
                with at("set" if change.sets else "add", change.variable):
                    _check_size(model, change)
            if jump.when:
                _check_reset(model, jump)


def _constant(model: System, node: Node) -> float | None:
    if set(ex.names(node)) & set(model.variables):
        return None
    return ex.value_of(node, model.parameters)


def _with_values(symbols: list[str], values: dict[str, float]) -> str:
    listed = ", ".join(f"{symbol} = {values[symbol]:g}" for symbol in symbols if symbol in values)
    return f" with {listed}" if listed else ""


def _check_rate(model: System, jump: Jump) -> None:
    """At the starting counts, which are surely reached."""
    if jump.rate is None or set(involved := ex.names(jump.rate)) & set(model.continuous):
        return
    values = model.parameters | dict(zip(model.counts, model.initial_counts, strict=True))
    if (rate := ex.value_of(jump.rate, values)) < 0:
        raise InputError(
            f"negative rate: '{ex.to_text(jump.rate):.80}' is {rate:g}"
            f"{_with_values(involved, values)}. Correct it; a net rate needs a jump each way.",
            ("rate",),
        )


def _check_size(model: System, change: Change) -> None:
    offset, factor = (_constant(model, node) for node in (change.offset, change.factor))
    for value in (value for value in (offset, factor) if value is not None):
        if not math.isfinite(value):
            raise InputError("the size has no finite value; correct it.")
        if change.variable in model.counts and not is_whole(value):
            raise InputError(
                f"{change.variable} is a count, and {value:g} is no whole number. Correct it, or "
                "move the variable to 'drift'."
            )
    is_count = change.variable in model.counts and change.variable not in model.periodic
    if is_count and change.sets and offset is not None and offset < 0 and not change.law:
        raise InputError(f"the jump takes the count below zero, to {offset:g}; correct it.")
    spread = _constant(model, change.arguments[-1]) if change.law else None
    if change.law and spread is not None and not 0 <= spread < math.inf:
        raise InputError(
            f"the {LAWS[change.law].arguments[-1]} of {change.law} cannot be {spread:g}. "
            f"Give 0 or more; for steps down, write -{change.law}(...)."
        )


def _check_reset(model: System, jump: Jump) -> None:
    assert jump.when is not None
    if not 0 <= (pause := ex.value_of(jump.refractory, model.parameters)) < math.inf:
        raise InputError(f"expected a time of 0 or more, but got {pause:g}.", ("refractory",))
    condition = ex.to_text(jump.when)
    if not set(ex.names(jump.when)) & {change.variable for change in jump.changes}:
        raise InputError(
            f"the jump leaves the state beyond its threshold {condition}, where it would repeat "
            "without end. Add a reset under 'set'."
        )
    after = {c.variable: c.fixed_target for c in jump.changes if not c.law}
    if _constant(model, ex.substitute(jump.when, after)):
        given = _with_values(ex.names(*jump.nodes()), model.parameters)
        raise InputError(
            f"the reset lies at or beyond the threshold {condition}{given}, where the jump would "
            "repeat without end. Move the reset back, or the threshold on.",
            ("set",),
        )
    wall = jump.wall(model.variables)
    if wall and wall.variable in model.bounds:
        low, high = model.limits[model.variables.index(wall.variable)]
        if not low <= ex.value_of(wall.level, model.parameters) <= high:
            problem = f"the threshold lies outside the bounds of {wall.variable}; widen them."
            raise InputError(problem, ("when",))
