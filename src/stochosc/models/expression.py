"""What can be done with expression trees without a numerical library."""

import math
import operator
from collections.abc import Callable, Collection, Mapping
from functools import reduce
from typing import Any

from stochosc.models.removable import ARGUMENT, RATIOS, cancelled
from stochosc.models.tree import ONE as ONE
from stochosc.models.tree import ZERO as ZERO
from stochosc.models.tree import Node as Node
from stochosc.models.tree import add as add
from stochosc.models.tree import apply as apply
from stochosc.models.tree import multiply as multiply
from stochosc.models.tree import name as name
from stochosc.models.tree import names as names
from stochosc.models.tree import number as number
from stochosc.models.tree import substitute as substitute
from stochosc.models.tree import walk as walk

_IN_MATH = (
    "sqrt exp expm1 log log10 log2 log1p sin cos tan sinh cosh tanh "
    "asin acos atan atan2 asinh acosh atanh erf erfc"
).split()
# The functions that occur in trees, with their number of arguments.
FUNCTIONS = {
    **dict.fromkeys([*_IN_MATH, "exprel", "sech", "abs", "sign", "heaviside"], 1),
    **dict.fromkeys(["atan2", "min", "max", "mod"], 2),
    "where": 3,
}
# Conditions are worth 1 where they hold, and 0 elsewhere.
COMPARISONS = {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "==", "ne": "!="}
CONDITIONS = {**COMPARISONS, "and": "&", "or": "|"}
DISCONTINUOUS = {"sign", "heaviside", "mod", "where", *CONDITIONS}
_NOT_SMOOTH = {"abs", "min", "max", *DISCONTINUOUS}

Operation = Callable[..., Any]


def comparisons(less: Operation, at_most: Operation, equal: Operation) -> dict[str, Operation]:
    """All of an algebra's COMPARISONS, from three of them."""
    return {
        "lt": less,
        "le": at_most,
        "eq": equal,
        "gt": lambda a, b: less(b, a),
        "ge": lambda a, b: at_most(b, a),
        "ne": lambda a, b: 1 - equal(a, b),
    }


ARITHMETIC: dict[str, Operation] = {
    "add": lambda *terms: reduce(operator.add, terms),
    "mul": lambda *factors: reduce(operator.mul, factors),
    "neg": operator.neg,
    "inv": lambda x: x**-1,
    "pow": operator.pow,
    "polynomial": lambda x, *series: reduce(lambda rest, c: rest * x + c, reversed(series)),
}
_ON_FLOATS: dict[str, Callable[..., float]] = {
    **{function: getattr(math, function) for function in _IN_MATH},
    **comparisons(
        lambda a, b: float(a < b), lambda a, b: float(a <= b), lambda a, b: float(a == b)
    ),
    **ARITHMETIC,
    "number": float,
    "pow": math.pow,
    "sech": lambda x: 2 * math.exp(-abs(x)) / (1 + math.exp(-2 * abs(x))),
    "abs": abs,
    "min": min,
    "max": max,
    "mod": operator.mod,
    "sign": lambda x: float((x > 0) - (x < 0)),
    "heaviside": lambda x: ((x > 0) + (x >= 0)) / 2,
}
_OF_ONE_ARGUMENT = {**RATIOS, "exprel": RATIOS["expm1_ratio"]}
_SAME_BUT_FOR_ROUNDING = 1e-12


def has_kinks(*nodes: Node) -> bool:
    """Whether any operation that is not smooth occurs."""
    return any(part.op in _NOT_SMOOTH for node in nodes for part in walk(node))


def degree(node: Node, variables: Collection[str]) -> float:
    """As a polynomial that is written with sums and products alone; else infinite."""
    if node.op in ("number", "name"):
        return node.args[0] in variables
    parts = [degree(part, variables) for part in node.args]
    if node.op in ("add", "neg", "mul"):
        return sum(parts) if node.op == "mul" else max(parts)
    return math.inf if any(parts) else 0


def fold(node: Node, values: Mapping[str, Any], operations: Mapping[str, Any]) -> Any:
    """Evaluate in any algebra (floats, arrays or sympy), safely at removable singularities."""
    return fold_as_typed(cancelled(node), values, operations)


def fold_as_typed(node: Node, values: Mapping[str, Any], operations: Mapping[str, Any]) -> Any:
    """Where `operations` has no `where`, only the branch that is taken is evaluated."""
    op, args = node
    if op == "name":
        return values[args[0]]
    if op == "number":
        return operations["number"](args[0])
    if op in ("and", "or"):
        branches = (args[1], ZERO) if op == "and" else (ONE, args[1])
        return fold_as_typed(apply("where", args[0], *branches), values, operations)
    if op == "where" and op not in operations:
        holds = fold_as_typed(args[0], values, operations)
        return fold_as_typed(args[1] if holds else args[2], values, operations)
    arguments = [fold_as_typed(child, values, operations) for child in args]
    if op in _OF_ONE_ARGUMENT:
        return fold_as_typed(_OF_ONE_ARGUMENT[op], {ARGUMENT: arguments[0]}, operations)
    return operations[op](*arguments)


def value_of(node: Node, values: Mapping[str, float]) -> float:
    """The value as a float; NaN where it is undefined or overflows."""
    typed = _float(node, values)
    if (safe_node := cancelled(node)) == node:
        return typed
    # A parameter's last digits seed its point's random numbers, so they are kept if they are good.
    safe = _float(safe_node, values)
    return typed if math.isclose(typed, safe, rel_tol=_SAME_BUT_FOR_ROUNDING) else safe


def _float(node: Node, values: Mapping[str, float]) -> float:
    try:
        return fold_as_typed(node, values, _ON_FLOATS)
    except (ArithmeticError, ValueError):
        return math.nan


_BINDING = {"add": 1, "neg": 2, "mul": 3, "inv": 3, "pow": 4}


def to_text(node: Node, binding: int = 0) -> str:
    """Text that parses back to the same value, whatever spelling it was typed in."""
    op, args = node
    own = _BINDING.get(op, 5)
    if op == "name":
        text = args[0]
    elif op == "number":
        text, own = repr(args[0]).removesuffix(".0"), 2 if args[0] < 0 else 5
    elif op in ("add", "mul"):
        direct, inverse, mark = (" + ", " - ", "neg") if op == "add" else ("*", "/", "inv")
        text = to_text(args[0], own + 1)
        for child in args[1:]:
            sign, operand = (inverse, child.args[0]) if child.op == mark else (direct, child)
            text += sign + to_text(operand, own + 1)
    elif op in ("neg", "inv"):
        text = ("-" if op == "neg" else "1/") + to_text(args[0], 4)
    elif op == "pow":
        text = f"{to_text(args[0], 5)}^{to_text(args[1], 5)}"
    elif op in CONDITIONS:
        text, own = f"{to_text(args[0], 1)} {CONDITIONS[op]} {to_text(args[1], 1)}", 0
    else:
        text = f"{op}({', '.join(map(to_text, args))})"
    if op == "mul" and args[0].op == "neg":
        text = text.replace(to_text(args[0], 4), to_text(args[0]), 1)
    return f"({text})" if own < binding else text
