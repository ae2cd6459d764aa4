"""One random stream for each path: xoroshiro128++ (Blackman and Vigna 2021), in a kernel."""

import math
from typing import Any

from numba import uint64

from stochosc.simulation.vector_math import inline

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
