"""A parameter's values among unlike units."""

import math
import random
from collections.abc import Callable
from statistics import NormalDist
from typing import Literal

Distribution = Literal["normal", "lorentzian", "uniform", "lognormal"]

_QUANTILES: dict[str, Callable[[float], float]] = {
    "normal": NormalDist().inv_cdf,
    "lognormal": NormalDist().inv_cdf,
    "lorentzian": lambda share: math.tan(math.pi * (share - 0.5)),
    "uniform": lambda share: 2 * share - 1,
}


def value_at(rank: int, count: int, centre: float, spread: float, distribution: str) -> float:
    """Evenly spaced quantiles, so that a network of any size has the spread that was asked for."""
    deviation = spread * _QUANTILES[distribution]((rank + 0.5) / count)
    if distribution != "lognormal":
        return centre + deviation
    try:
        return centre * math.exp(deviation)
    except OverflowError:
        return math.inf


def drawn(count: int, centre: float, spread: float, distribution: str, seed: str) -> list[float]:
    """The seed deals them out to the units."""
    ranks = random.Random(seed).sample(range(count), count)
    return [value_at(rank, count, centre, spread, distribution) for rank in ranks]
