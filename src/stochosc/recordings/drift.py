"""Whether a record's level, amplitude or frequency changes on the scale of its own length."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from stochosc.estimation.samples import Samples

PARTS = 24, 17  # an oscillation may beat slowly with one of these divisions, but not with both
SMOOTH = 0.55  # von Neumann's ratio of the parts' means: 2 by chance, and this once in 100,000
STILL = 1e-3  # means that spread less, in the record's standard deviations, are all the same
ONE_WAY = 0.75  # a correlation with time that 20 independent numbers reach once in 7,000
DEGREE = 3  # of the polynomial that is taken out


class Drift(NamedTuple):
    """Of the level. Its size is relative to the fluctuations, and 0 where chance explains all."""

    level: float
    is_one_way: bool


def without_drift(samples: Samples) -> tuple[Samples, Drift]:
    states, place = samples.states.copy(), np.linspace(-1, 1, len(samples.ticks))
    level, is_one_way = 0.0, False
    for row in states:
        divisions = [_means(row, parts) for parts in PARTS]
        if all(map(_is_smooth, divisions)):
            is_one_way |= goes_one_way(divisions[0])
            row -= np.polynomial.Legendre.fit(place, row, DEGREE)(place)
            spread = max(row.std(), 1e-12)
            level, row[:] = max(level, divisions[0].std() / spread), row / spread
    return replace(samples, states=states), Drift(level, is_one_way)


def swelling(row: np.ndarray) -> float:
    """The spread of the logarithm of a drifting amplitude; 0 where chance explains all."""
    sizes = [np.log(_means(np.abs(row), parts) + 1e-12) for parts in PARTS]
    return float(sizes[0].std()) if all(map(_is_smooth, sizes)) else 0.0


def goes_one_way(values: np.ndarray) -> bool:
    return bool(abs(np.corrcoef(values, np.arange(len(values)))[0, 1]) > ONE_WAY)


def _means(row: np.ndarray, parts: int) -> np.ndarray:
    """Tapered, or an oscillation would leak into them."""
    length = len(row) // parts
    taper = np.sin(np.pi * (np.arange(length) + 0.5) / length) ** 2
    return row[: parts * length].reshape(parts, length) @ taper / taper.sum()


def _is_smooth(means: np.ndarray) -> bool:
    return bool(means.std() > STILL and np.mean(np.diff(means) ** 2) < SMOOTH * means.var())
