"""The functions that an expression may call, by the names that other languages have for them."""

import math
import re
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from stochosc.models import expression as ex
from stochosc.models.expression import Node, apply


class Function(NamedTuple):
    arguments: int
    build: Callable[..., Node]


def _reciprocal(function: str) -> Function:
    return Function(1, lambda x: apply("inv", apply(function, x)))


BUILT_IN = {
    **{op: Function(count, partial(apply, op)) for op, count in ex.FUNCTIONS.items()},
    "pow": Function(2, partial(apply, "pow")),
    "clip": Function(3, lambda x, low, high: apply("min", apply("max", x, low), high)),
    "cot": _reciprocal("tan"),
    "coth": _reciprocal("tanh"),
    "sec": _reciprocal("cos"),
    "csc": _reciprocal("sin"),
    "csch": _reciprocal("sinh"),
}
_OTHER_NAMES = {
    **{f"arc{f}": BUILT_IN[f"a{f}"] for f in "sin cos tan tan2 sinh cosh tanh".split()},
    "ln": BUILT_IN["log"],
    "power": BUILT_IN["pow"],
    "maximum": BUILT_IN["max"],
    "minimum": BUILT_IN["min"],
    "absolute": BUILT_IN["abs"],
    "fabs": BUILT_IN["abs"],
    "sgn": BUILT_IN["sign"],
    "square": Function(1, lambda x: apply("pow", x, ex.number(2))),
    "heav": Function(1, lambda x: apply("ge", x, ex.ZERO)),  # XPP's step is 1 at 0
}
_NUMPY_HEAVISIDE = Function(
    2, lambda x, at_zero: apply("where", apply("eq", x, ex.ZERO), at_zero, apply("gt", x, ex.ZERO))
)
_CONSTANTS = {"pi": math.pi, "e": math.e}
_LIBRARY = re.compile(r"(np|numpy|jnp|math|(scipy\.)?special)\.")


def without_library(typed: str) -> str:
    return typed[match.end() :] if (match := _LIBRARY.match(typed)) else typed


def built_in(typed: str) -> Function | None:
    bare = without_library(typed)
    if bare != typed and bare in ("max", "min"):
        return None  # NumPy's reduce an array, and take an axis as their second argument
    if bare != typed and bare == "heaviside":
        return _NUMPY_HEAVISIDE
    if bare == typed == "square":
        return None  # MATLAB's is a square wave
    return BUILT_IN.get(bare) or _OTHER_NAMES.get(bare)


def library_constant(typed: str) -> Node | None:
    """np.pi and the like, whatever the model's own symbols are called."""
    bare = without_library(typed)
    return ex.number(_CONSTANTS[bare]) if bare != typed and bare in _CONSTANTS else None
