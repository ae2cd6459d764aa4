"""The values along a grid's axes."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from stochosc.analyses.analysis import rounded
from stochosc.errors import InputError, at, suggest
from stochosc.models.entry import to_constant, to_integer

MAX_POINTS = 200_000  # in a whole study
MAX_DECADES = 300  # floats end at 1e308
LIKELY_A_VALUE = 0.1  # nobody starts a logspace at 10^0.1, but many a geomspace at 0.1
ROUNDING = 1e-14  # relative to an axis' span: a value this near to 0, or to a stop, is meant as it


@dataclass(frozen=True)
class Axis:
    """One dimension of a grid. Each step along it sets all its quantities together."""

    columns: dict[str, list[float]]  # by quantity; a plain axis has one, of its own name
    labels: dict[str, list[str]] | None = None  # the columns of words; None for a plain axis
    source: str = ""  # for messages: the file and line that name the columns

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))

    @property
    def rows(self) -> list[dict[str, float]]:
        steps = zip(*self.columns.values(), strict=True)
        return [dict(zip(self.columns, values, strict=True)) for values in steps]


def axis_values(entry: Any) -> list[float]:
    """Sorted and rounded."""
    if isinstance(entry, Mapping):
        values = _spaced(entry)
    else:
        values = []
        for index, item in enumerate(entry if isinstance(entry, list | tuple) else [entry]):
            with at(*[index] * isinstance(entry, list | tuple)):
                _refuse_other_notations(item)
                values.append(to_constant(item))
    if not values:
        raise InputError("the axis has no values; give at least one.")
    values = sorted(map(rounded, values))
    for before, after in zip(values, values[1:], strict=False):
        if before == after:
            raise InputError(f"the value {after:g} is repeated; give each value once.")
    return values


def _refuse_other_notations(item: Any) -> None:
    if not isinstance(item, str):
        return
    if call := re.fullmatch(rf"(?:\w+\.)?({'|'.join(SPACINGS)})\((.*)\);?", item):
        raise InputError(f"write this as {{{call[1]}: [{call[2]}]}}.")
    if re.fullmatch(r"[-+.\deE ]+(:[-+.\deE ]+){1,2}", item):
        raise InputError("write a range as {linspace: [first, last, count]}.")
    if item.lower().endswith((".csv", ".tsv", ".txt")):
        raise InputError(f"name a file under an axis of any name: case: {{rows: {item}}}.")


def _spaced(entry: Mapping[str, Any]) -> list[float]:
    if len(entry) != 1:
        raise InputError(f"expected one of {', '.join(SPACINGS)} and rows, or a list of values.")
    ((spacing, arguments),) = entry.items()
    with at(spacing):
        if spacing not in SPACINGS:
            raise InputError(f"unknown key. {suggest(spacing, [*SPACINGS, 'rows'])}")
        values, form = SPACINGS[spacing]
        if not isinstance(arguments, list | tuple) or len(arguments) != 3:
            raise InputError(f"expected {form}, but got {arguments!r:.80}.")
        return values(to_constant(arguments[0]), to_constant(arguments[1]), arguments[2])


def _parts(first: float, last: float, typed_count: Any) -> tuple[float, float, list[float]]:
    """The ends in rising order, and even steps from 0 to 1."""
    if not 1 <= (count := to_integer(typed_count)) <= MAX_POINTS:
        raise InputError(f"the count must be from 1 to the limit of {MAX_POINTS}, not {count}.")
    first, last = sorted((first, last)) if count > 1 else (first, last)
    return first, last, [k / max(count - 1, 1) for k in range(count)]


def _with_exact_zero(values: list[float], span: float) -> list[float]:
    return [0.0 if abs(value) < ROUNDING * span else value for value in values]


def _linspace(first: float, last: float, count: Any) -> list[float]:
    first, last, parts = _parts(first, last, count)
    return _with_exact_zero([first * (1 - part) + last * part for part in parts], last - first)


def _geomspace(first: float, last: float, count: Any) -> list[float]:
    first, last, parts = _parts(first, last, count)
    if first == 0 or last == 0 or (first < 0) != (last < 0):
        raise InputError("geomspace needs ends of one sign, neither of them 0; use linspace.")
    return [math.copysign(abs(first) ** (1 - part) * abs(last) ** part, first) for part in parts]


def _logspace(first: float, last: float, count: Any) -> list[float]:
    if 0 < min(first, last) <= LIKELY_A_VALUE or max(abs(first), abs(last)) > MAX_DECADES:
        raise InputError(
            f"logspace takes exponents, so this would run from 10^{first:g} to 10^{last:g}. "
            "To give the ends themselves, use geomspace."
        )
    return _geomspace(10**first, 10**last, count)


def _arange(start: float, stop: float, typed_step: Any) -> list[float]:
    """Without the stop, even where rounding would let NumPy reach it."""
    step = to_constant(typed_step)
    steps = (stop - start) / step if step else 0
    if steps <= 0:
        raise InputError(f"steps of {step:g} do not lead from {start:g} to {stop:g}.")
    if steps > MAX_POINTS + 1:
        raise InputError(f"these are {steps:.3g} values, past the limit of {MAX_POINTS}.")
    size = max(abs(start), abs(stop))
    count = math.ceil(steps - ROUNDING * size / abs(step))
    return _with_exact_zero([start + k * step for k in range(count)], size)


SPACINGS: dict[str, tuple[Callable[[float, float, Any], list[float]], str]] = {
    "linspace": (_linspace, "[first, last, count]"),
    "geomspace": (_geomspace, "[first, last, count]"),
    "logspace": (_logspace, "[first exponent, last exponent, count]"),
    "arange": (_arange, "[start, stop, step]"),
}
