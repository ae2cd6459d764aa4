"""The functions of the expression language on arrays, by the names that generated code uses."""

from typing import Any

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
