"""Values between the points of a grid, and their level lines. Nothing here draws."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from contourpy import contour_generator
from matplotlib.ticker import MaxNLocator

FINE_STEPS = 160  # along an axis: about two pixels each
MOST_LEVELS = 7  # whose labels fit in one panel
LADDERS = ((1, 2, 5), (1, 3), (1,))  # the levels within a decade, densest first
LADDER_SPAN = 8  # a smaller ratio of the ends would leave a ladder only two rungs
ROUNDING = 1e-6  # of a level: values this near to it are a plateau, and do not cross it


class Scale(NamedTuple):
    """In which a quantity is interpolated linearly."""

    forward: Callable[[np.ndarray], np.ndarray]
    inverse: Callable[[np.ndarray], np.ndarray]
    logarithmic_from: float


LINEAR = Scale(np.asarray, np.asarray, math.inf)
LOG = Scale(np.log, np.exp, 0)
ASINH = Scale(np.arcsinh, np.sinh, 0.4)  # for what spans decades, and can be zero as well


def refined(values: np.ndarray) -> np.ndarray:
    """Linear along each axis. NaN spreads up to the neighbouring points, so that no value
    between points rests on it, and no line comes near its cell."""
    for axis, count in enumerate(values.shape):
        parts = max(2, math.ceil(FINE_STEPS / (count - 1)))
        before, step = np.divmod(np.arange((count - 1) * parts + 1), parts)
        rows = np.moveaxis(values, axis, -1)
        low, high = rows[..., before], rows[..., before + (step > 0)]
        values = np.moveaxis(low + (high - low) * step / parts, -1, axis)
    return values


def level_lines(field: np.ndarray, level: float) -> list[np.ndarray]:
    """Of a field (row, column). Each is (vertex, 2), as a fractional column and row."""
    lines = contour_generator(z=field, corner_mask=False, line_type="Separate").lines(level)
    return [np.asarray(line) for line in lines]


def placed(line: np.ndarray, grid: Sequence[np.ndarray]) -> np.ndarray:
    """From a column and a row to the values that `grid` has there."""
    pairs = zip(line.T, grid, strict=True)
    return np.transpose([np.interp(at, np.arange(len(values)), values) for at, values in pairs])


def region_edge(margins: Sequence[np.ndarray]) -> list[np.ndarray]:
    """The lines that bound where all the fields are positive.

    Each has its own line, cut where another fails. Their minimum would not do: a criterion that
    is only just met everywhere would pull the edge to the last point inside.
    """
    unknown = np.isnan(margins).any(axis=0)
    pieces = []
    for k, margin in enumerate(margins):
        others_hold = np.delete(margins, k, axis=0).min(axis=0, initial=np.inf) >= 0
        for line in level_lines(np.where(unknown, np.nan, -margin), 0):
            columns, rows = np.rint(line).astype(int).T
            kept = others_hold[rows, columns]
            cuts = np.flatnonzero(np.diff(kept)) + 1
            runs = np.split(line, cuts)[int(not kept[0]) :: 2]
            pieces += [run for run in runs if len(run) > 1]
    return pieces


def crosses(values: np.ndarray, level: float) -> bool:
    slack = ROUNDING * abs(level)
    return bool((values < level - slack).any() and (values > level + slack).any())


def round_levels(values: np.ndarray, scale: Scale) -> list[float]:
    """A few round numbers that the values cross."""
    known = values[np.isfinite(values)]
    if not known.size:
        return []
    low, high = max(known.min(), scale.logarithmic_from), known.max()
    levels = MaxNLocator(MOST_LEVELS, steps=[1, 2, 5, 10]).tick_values(known.min(), high)
    if high > LADDER_SPAN * low:
        decades = 10.0 ** np.arange(math.floor(math.log10(low)), math.log10(high))
        for rungs in LADDERS:
            levels = [level for level in np.outer(decades, rungs).ravel() if low < level < high]
            if len(levels) <= MOST_LEVELS:
                break
    return [float(level) for level in levels if crosses(known, level)]
