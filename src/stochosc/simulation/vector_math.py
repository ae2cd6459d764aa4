"""The expression language's functions for kernels, written so that LLVM can vectorise them.

A call into the C library stops vectorisation. These are branch-free polynomials, good to a few
units of rounding. asin, acos, atan, atan2 and erf remain library calls.
"""

import math
from collections.abc import Callable
from math import acos, asin, atan, atan2, erf, fabs, nan, sqrt
from typing import Any

import numpy as np
from numba import njit, types
from numba.extending import intrinsic
from numpy.polynomial.chebyshev import cheb2poly, chebinterpolate

from stochosc.cache import JIT_OPTIONS

__all__ = [
    "acos",
    "acosh",
    "asin",
    "asinh",
    "at_most",
    "atan",
    "atan2",
    "atanh",
    "cos",
    "cosh",
    "equal",
    "erf",
    "erfc",
    "exp",
    "expm1",
    "fabs",
    "inline",
    "less",
    "log",
    "log1p",
    "maximum",
    "mod",
    "nan",
    "power",
    "sech",
    "select",
    "sign",
    "sin",
    "sinh",
    "sqrt",
    "tan",
    "tanh",
    "where",
]

inline: Callable[..., Any] = njit(forceinline=True, **JIT_OPTIONS)

_LN2_HIGH, _LN2_LOW = 0.693147180369123816490, 1.90821492927058770002e-10
_PI_PARTS = (3.1415926218032837, 3.1786509424591713e-08, 1.2246467991473532e-16)
_SHIFT = 1.5 * 2.0**52  # adding it leaves a small whole number in the low bits
_EXP_SERIES = tuple(1 / math.factorial(k) for k in range(13, 1, -1))
_SIN_SERIES = tuple((-1) ** (k // 2) / math.factorial(k) for k in range(19, 1, -2))
_LOG_SERIES = tuple(2 / k for k in range(19, 0, -2))
_ONE_IS_LOST = 2.0**54  # from here on 1 + x is x, and further on x^2 overflows
_ERFC_CENTRE, _ERFC_DEGREE, _ERFC_FRACTION_DEPTH = 3.75, 21, 40  # each enough for 14 digits


def _bit_cast(source: Any, target: Any) -> Any:
    @intrinsic
    def cast(_typing: Any, value: Any) -> Any:
        def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
            return builder.bitcast(arguments[0], context.get_value_type(target))

        return target(source), generate

    return cast


_bits, _from_bits = _bit_cast(types.float64, types.int64), _bit_cast(types.int64, types.float64)


@intrinsic
def select(_typing: Any, condition: Any, chosen: Any, other: Any) -> Any:
    """One instruction. Hundreds of `if` would take minutes to compile."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.select(*arguments)

    return chosen(types.boolean, chosen, chosen), generate


def _polynomial(coefficients: tuple[float, ...]) -> Any:
    """Horner's rule, written out: a loop would hide the constants from the vectoriser."""
    text = repr(coefficients[0])
    for coefficient in coefficients[1:]:
        text = f"({text})*x + {coefficient!r}"
    return inline(eval(f"lambda x: {text}"))


_exp_series, _sin_series, _log_series = map(_polynomial, (_EXP_SERIES, _SIN_SERIES, _LOG_SERIES))


@inline
def _exp_parts(x: float) -> tuple[float, float]:
    """s and r with e^x = s (1 + r); r keeps its precision near x = 0."""
    x = -709.0 if x < -709.0 else x
    x = 709.8 if x > 709.8 else x
    k = np.rint(x * (1 / math.log(2)))
    r = (x - k * _LN2_HIGH) - k * _LN2_LOW
    return _from_bits((_bits(k + _SHIFT) + 1023) << 52), r + r * r * _exp_series(r)


@inline
def exp(x: float) -> float:
    scale, rest = _exp_parts(x)
    return scale * (1.0 + rest)


@inline
def expm1(x: float) -> float:
    scale, rest = _exp_parts(x)
    return scale * rest + (scale - 1.0) if scale < math.inf else scale


@inline
def tanh(x: float) -> float:
    e = expm1(-2.0 * fabs(x))
    return math.copysign(e / (e + 2.0), x)


@inline
def sinh(x: float) -> float:
    e = expm1(fabs(x))
    return math.copysign(0.5 * (e + e / (e + 1.0)), x)


@inline
def cosh(x: float) -> float:
    e = exp(fabs(x))
    return 0.5 * (e + 1.0 / e)


@inline
def _sine(x: float, turns: float, parity: float) -> float:
    """(-1)^parity sin(x - turns pi)."""
    r = ((x - turns * _PI_PARTS[0]) - turns * _PI_PARTS[1]) - turns * _PI_PARTS[2]
    value = r + r * r * r * _sin_series(r * r)
    return _from_bits(_bits(value) ^ (_bits(parity + _SHIFT) << 63))


@inline
def sin(x: float) -> float:
    k = np.rint(x * (1 / math.pi))
    return _sine(x, k, k)


@inline
def cos(x: float) -> float:
    k = np.rint(x * (1 / math.pi) + 0.5)
    return _sine(x, k - 0.5, k)


@inline
def tan(x: float) -> float:
    return sin(x) / cos(x)


@inline
def log(x: float) -> float:
    exponent = (_bits(x) - _bits(math.sqrt(0.5))) >> 52
    mantissa = _from_bits(_bits(x) - (exponent << 52))
    k = _from_bits(exponent + _bits(_SHIFT)) - _SHIFT
    s = (mantissa - 1.0) / (mantissa + 1.0)
    value = k * _LN2_HIGH + (s * _log_series(s * s) + k * _LN2_LOW)
    value = value if x < math.inf else x
    value = -math.inf if x == 0.0 else value
    return nan if x < 0.0 else value


@inline
def power(x: float, y: float) -> float:
    value = exp(y * log(fabs(x)))
    negative = value if np.rint(0.5 * y) == 0.5 * y else -value
    negative = negative if np.rint(y) == y else nan
    value = negative if x < 0.0 else value
    return 1.0 if y == 0.0 else value


@inline
def sign(x: float) -> float:
    return (1.0 if x > 0.0 else 0.0) - (1.0 if x < 0.0 else 0.0)


@inline
def maximum(a: float, b: float) -> float:
    return b if a < b else a


@inline
def log1p(x: float) -> float:
    rounded = 1.0 + x
    lost = (x - (rounded - 1.0)) / rounded
    return log(rounded) + (lost if 0.0 < rounded < math.inf else 0.0)


@inline
def sech(x: float) -> float:
    e = exp(-fabs(x))
    return 2.0 * e / (1.0 + e * e)


@inline
def asinh(x: float) -> float:
    size = fabs(x)
    excess = size * size / (1.0 + sqrt(1.0 + size * size)) if size < _ONE_IS_LOST else size
    return math.copysign(log1p(size + excess), x)


@inline
def acosh(x: float) -> float:
    return log1p((x - 1.0) + sqrt(x - 1.0) * sqrt(x + 1.0))


@inline
def atanh(x: float) -> float:
    return math.copysign(0.5 * log1p(2.0 * fabs(x) / (1.0 - fabs(x))), x)


def _scaled_erfc(t: float) -> float:
    """(1 + 2x) exp(x^2) erfc(x), which is nearly constant in t = (x - c)/(x + c).

    Shepherd and Laframboise (1981), Mathematics of Computation 36, 249.
    """
    x = _ERFC_CENTRE * (1 + t) / (1 - t)
    if x < _ERFC_CENTRE:
        return (1 + 2 * x) * math.exp(x * x) * math.erfc(x)
    fraction = x  # Laplace's continued fraction, since erfc itself underflows
    for k in range(_ERFC_FRACTION_DEPTH, 0, -1):
        fraction = x + k / 2 / fraction
    return (1 + 2 * x) / (math.sqrt(math.pi) * fraction)


_erfc_series = _polynomial(
    tuple(cheb2poly(chebinterpolate(np.vectorize(_scaled_erfc), _ERFC_DEGREE))[::-1].tolist())
)


@inline
def erfc(x: float) -> float:
    size = fabs(x)
    t = 1.0 - 2.0 * _ERFC_CENTRE / (size + _ERFC_CENTRE)
    tail = exp(-size * size) * _erfc_series(t) / (1.0 + 2.0 * size)
    return 2.0 - tail if x < 0.0 else tail


@inline
def mod(a: float, b: float) -> float:
    """With the sign of b. The quotient may round across a whole number, which is corrected."""
    rest = a - b * np.floor(a / b)
    rest = rest - b if fabs(rest) >= fabs(b) else rest
    return rest + b if rest * b < 0.0 else rest


@inline
def less(a: float, b: float) -> float:
    return 1.0 if a < b else 0.0


@inline
def at_most(a: float, b: float) -> float:
    return 1.0 if a <= b else 0.0


@inline
def equal(a: float, b: float) -> float:
    return 1.0 if a == b else 0.0


@inline
def where(condition: float, chosen: float, other: float) -> float:
    return chosen if condition != 0.0 else other
