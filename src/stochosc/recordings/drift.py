"""Whether a record's level or amplitude changes on the scale of its own length."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from stochosc.estimation.samples import Samples

PARTS = 24
SMOOTH = 0.55  # von Neumann's ratio of the parts' means: 2 by chance, and this once in 100,000
DEGREE = 3  # of the polynomial that is taken out
NEGLIGIBLE = 0.1  # a drift's size, in standard deviations of what is left


class Drift(NamedTuple):
    """Sizes are relative to the record's fluctuations, and 0 where chance explains all."""

    level: float
    amplitude: float
    is_one_way: bool


def without_drift(samples: Samples) -> tuple[Samples, Drift]:
    states, place = samples.states.copy(), np.linspace(-1, 1, len(samples.ticks))
    level, is_one_way = 0.0, False
    for row in states:
        if _is_smooth(means := _means(row)):
            is_one_way |= abs(np.corrcoef(means, np.arange(PARTS))[0, 1]) > 0.8
            row -= np.polynomial.Legendre.fit(place, row, DEGREE)(place)
            spread = max(row.std(), 1e-12)
            level, row[:] = max(level, means.std() / spread), row / spread
    sizes = [np.log(_means(np.abs(row)) + 1e-12) for row in states]
    amplitude = max((float(size.std()) for size in sizes if _is_smooth(size)), default=0.0)
    return replace(samples, states=states), Drift(level, amplitude, bool(is_one_way))


def _means(row: np.ndarray) -> np.ndarray:
    """Tapered, or an oscillation would leak into them."""
    length = len(row) // PARTS
    taper = np.sin(np.pi * (np.arange(length) + 0.5) / length) ** 2
    return row[: PARTS * length].reshape(PARTS, length) @ taper / taper.sum()


def _is_smooth(means: np.ndarray) -> bool:
    return bool(means.std() > 1e-3 and np.mean(np.diff(means) ** 2) < SMOOTH * means.var())
