"""The functions of the expression language on arrays, by the names that generated code uses."""

from typing import Any

import numpy as np
from numpy import (
    acos,
    asin,
    atan,
    atan2,
    cos,
    cosh,
    exp,
    fabs,
    log,
    maximum,
    nan,
    power,
    sign,
    sin,
    sinh,
    sqrt,
    tan,
    tanh,
)

from stochosc.models import expression as ex

__all__ = [
    "acos",
    "asin",
    "atan",
    "atan2",
    "cos",
    "cosh",
    "erf",
    "exp",
    "fabs",
    "log",
    "maximum",
    "nan",
    "power",
    "sign",
    "sin",
    "sinh",
    "sqrt",
    "tan",
    "tanh",
]


def erf(x: Any) -> Any:
    from scipy import special  # slow to import, and rarely needed

    return special.erf(x)


# For evaluating an expression tree directly.
OPERATIONS = {
    **{name: globals().get(name) for name in ex.FUNCTIONS},
    **ex.ARITHMETIC,
    "number": np.float64,
    "abs": np.abs,
    "min": np.minimum,
    "max": np.maximum,
    "heaviside": lambda x: np.heaviside(x, 0.5),
}
