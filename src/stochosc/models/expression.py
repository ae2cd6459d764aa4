"""Expression trees, and what can be done with them without a numerical library."""

import math
import operator
from collections.abc import Callable, Iterator, Mapping
from functools import reduce
from typing import Any, NamedTuple


class Node(NamedTuple):
    """`op` is number, name, add, mul, neg, inv, pow, or one of FUNCTIONS."""

    op: str
    args: tuple[Any, ...]


FUNCTIONS: dict[str, Callable[..., float]] = {
    **{
        name: getattr(math, name)
        for name in "sqrt exp log sin cos tan sinh cosh tanh asin acos atan atan2 erf".split()
    },
    "abs": abs,
    "min": min,
    "max": max,
    "sign": lambda x: float((x > 0) - (x < 0)),
    "heaviside": lambda x: ((x > 0) + (x >= 0)) / 2,
}
TWO_ARGUMENTS = {"min", "max", "atan2"}
ARITHMETIC: dict[str, Callable[..., Any]] = {
    "add": lambda *terms: reduce(operator.add, terms),
    "mul": lambda *factors: reduce(operator.mul, factors),
    "neg": operator.neg,
    "inv": lambda x: x**-1,
    "pow": operator.pow,
}
_ON_FLOATS = {**FUNCTIONS, **ARITHMETIC, "pow": math.pow, "number": float}


def number(value: float) -> Node:
    return Node("number", (float(value),))


def name(text: str) -> Node:
    return Node("name", (text,))


def add(*terms: Node) -> Node:
    terms = tuple(term for term in terms if term != ZERO)
    return Node("add", terms) if len(terms) > 1 else terms[0] if terms else ZERO


def multiply(*factors: Node) -> Node:
    if ZERO in factors:
        return ZERO
    factors = tuple(factor for factor in factors if factor != ONE)
    return Node("mul", factors) if len(factors) > 1 else factors[0] if factors else ONE


ZERO, ONE = number(0), number(1)


def walk(node: Node) -> Iterator[Node]:
    yield node
    if node.op not in ("number", "name"):
        for child in node.args:
            yield from walk(child)


def names(*nodes: Node) -> list[str]:
    """The symbols, in order of first appearance."""
    found = (part.args[0] for node in nodes for part in walk(node) if part.op == "name")
    return list(dict.fromkeys(found))


def fold(node: Node, values: Mapping[str, Any], operations: Mapping[str, Any]) -> Any:
    """Evaluate in any algebra: floats, arrays or sympy."""
    if node.op == "name":
        return values[node.args[0]]
    if node.op == "number":
        return operations["number"](node.args[0])
    return operations[node.op](*(fold(child, values, operations) for child in node.args))


def value_of(node: Node, values: Mapping[str, float]) -> float:
    """The value as a float; NaN where it is undefined or overflows."""
    try:
        return fold(node, values, _ON_FLOATS)
    except (ArithmeticError, ValueError):
        return math.nan


def substitute(node: Node, replacements: Mapping[str, Node]) -> Node:
    if node.op == "name":
        return replacements.get(node.args[0], node)
    if node.op == "number":
        return node
    return Node(node.op, tuple(substitute(child, replacements) for child in node.args))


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
    else:
        text = f"{op}({', '.join(map(to_text, args))})"
    if op == "mul" and args[0].op == "neg":
        text = text.replace(to_text(args[0], 4), to_text(args[0]), 1)
    return f"({text})" if own < binding else text
