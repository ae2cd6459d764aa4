"""The functions of the expression language on arrays, by the names that generated code uses."""

from typing import Any

import numpy as np
from numpy import (
    acos,
    acosh,
    asin,
    asinh,
    atan,
    atan2,
    atanh,
    cos,
    cosh,
    exp,
    expm1,
    fabs,
    log,
    log1p,
    maximum,
    mod,
    nan,
    power,
    sign,
    sin,
    sinh,
    sqrt,
    tan,
    tanh,
    where,
)

from stochosc.models import expression as ex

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
    "less",
    "log",
    "log1p",
    "maximum",
    "mod",
    "nan",
    "power",
    "sech",
    "sign",
    "sin",
    "sinh",
    "sqrt",
    "tan",
    "tanh",
    "where",
]


def erf(x: Any) -> Any:
    from scipy import special  # slow to import, and rarely needed

    return special.erf(x)


def erfc(x: Any) -> Any:
    from scipy import special

    return special.erfc(x)


def sech(x: Any) -> Any:
    return 1 / cosh(x)


# As floats, since NumPy's booleans add up to True and refuse to be subtracted.
def less(a: Any, b: Any) -> Any:
    return np.less(a, b).astype(float)


def at_most(a: Any, b: Any) -> Any:
    return np.less_equal(a, b).astype(float)


def equal(a: Any, b: Any) -> Any:
    return np.equal(a, b).astype(float)


# For evaluating an expression tree directly.
OPERATIONS = {
    **{name: globals()[name] for name in ex.FUNCTIONS if name in __all__},
    **ex.ARITHMETIC,
    **ex.comparisons(less, at_most, equal),
    "number": np.float64,
    "abs": np.abs,
    "min": np.minimum,
    "max": np.maximum,
    "heaviside": lambda x: np.heaviside(x, 0.5),
    "log10": np.log10,
    "log2": np.log2,
}
