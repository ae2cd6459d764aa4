"""The values along a grid's axes."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from stochosc.analyses.analysis import rounded
from stochosc.errors import InputError, at, suggest
from stochosc.models.entry import to_constant, to_integer

MAX_POINTS = 200_000  # in a whole study
SPACINGS = ("linspace", "geomspace")


@dataclass(frozen=True)
class Axis:
    """One dimension of a grid. Each step along it sets all its quantities together."""

    columns: dict[str, list[float]]  # by quantity; a plain axis has one, of its own name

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
                values.append(to_constant(item))
    if not values:
        raise InputError("the axis has no values; give at least one.")
    values = sorted(map(rounded, values))
    for before, after in zip(values, values[1:], strict=False):
        if before == after:
            raise InputError(f"the value {after:g} is repeated; give each value once.")
    return values


def _spaced(entry: Mapping[str, Any]) -> list[float]:
    if len(entry) != 1:
        raise InputError("expected one of linspace and geomspace, or a list of values.")
    ((spacing, arguments),) = entry.items()
    with at(spacing):
        if spacing not in SPACINGS:
            raise InputError(f"unknown key. {suggest(spacing, SPACINGS)}")
        if not isinstance(arguments, list | tuple) or len(arguments) != 3:
            raise InputError(f"expected [first, last, count], but got {arguments!r:.80}.")
        first, last, count = (
            to_constant(arguments[0]),
            to_constant(arguments[1]),
            to_integer(arguments[2]),
        )
        if not 1 <= count <= MAX_POINTS:
            raise InputError(f"the count must be from 1 to the limit of {MAX_POINTS}, not {count}.")
        first, last = sorted((first, last)) if count > 1 else (first, last)
        parts = [k / max(count - 1, 1) for k in range(count)]
        if spacing == "linspace":
            values = [first * (1 - part) + last * part for part in parts]
            return [0.0 if abs(v) < 1e-14 * (last - first) else v for v in values]
        if first == 0 or last == 0 or (first < 0) != (last < 0):
            raise InputError("geomspace needs ends of one sign, neither of them 0; use linspace.")
        return [
            math.copysign(abs(first) ** (1 - part) * abs(last) ** part, first) for part in parts
        ]
