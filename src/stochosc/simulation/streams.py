"""One random stream for each path: xoroshiro128++ (Blackman and Vigna 2021), in a kernel."""

import math
from typing import Any

import numpy as np
from numba import int64, uint64

from stochosc.simulation.vector_math import cos, inline, log, log1p, sin

_SIXTH = uint64(round(2**32 / 6))
_FIVE_SIXTHS = uint64(2**32 - round(2**32 / 6))
_LOW_HALF = uint64(2**32 - 1)


@inline
def _rotate(word: Any, bits: int) -> Any:
    return (word << uint64(bits)) | (word >> uint64(64 - bits))


@inline
def draw(a: int, b: int) -> tuple[int, int, int, int]:
    """The next state, and two words of 32 random bits."""
    word = _rotate(a + b, 17) + a
    b ^= a
    return (
        _rotate(a, 49) ^ b ^ (b << uint64(21)),
        _rotate(b, 28),
        word >> uint64(32),
        word & _LOW_HALF,
    )


@inline
def three_point(word: int) -> float:
    """-sqrt 3, 0, sqrt 3 with probabilities 1/6, 2/3, 1/6: Gaussian up to the fifth moment."""
    value = math.sqrt(3.0) if word < _SIXTH else 0.0
    return -math.sqrt(3.0) if word >= _FIVE_SIXTHS else value


@inline
def two_point(word: int, bit: int) -> float:
    return 1.0 if word & uint64(1 << bit) else -1.0


@inline
def uniform(word: int) -> float:
    """Never 0 or 1."""
    return (int64(word) + 0.5) * 2.0**-32


@inline
def exponential(word: int) -> float:
    return -log(uniform(word))


@inline
def normal(word: int, other: int, second: int) -> float:
    """The first or the second of Box and Muller's two independent Gaussians."""
    angle = 2.0 * math.pi * uniform(other)
    return math.sqrt(2.0 * exponential(word)) * (sin(angle) if second else cos(angle))


@inline
def geometric(word: int, mean: float) -> float:
    return np.floor(exponential(word) / log1p(1.0 / mean))


@inline
def hitting_share(gap: float, end: float, variance: float, square: float, coin: float) -> float:
    """The share of a step after which a Brownian bridge from `gap` to +-`end` first meets 0.

    share / (1 - share) is inverse Gaussian, and is drawn from a Gaussian's `square` and a
    uniform `coin` (Michael, Schucany and Haas 1976). Without variance the path is a line.
    """
    if not (gap > 0.0 and end < math.inf):
        return 0.0
    spread = square * variance / (2.0 * gap)
    root = end + spread + math.sqrt(spread * (spread + 2.0 * end))
    if coin * (root + end) <= root:
        return gap / (gap + root)
    return gap * root / (gap * root + end * end)
