"""The shape of an expression: nodes, and ways to build and walk them."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple


class Node(NamedTuple):
    """`op` is number, name, add, mul, neg, inv, pow, a comparison, and, or, or a function."""

    op: str
    args: tuple[Any, ...]


def number(value: float) -> Node:
    return Node("number", (float(value),))


def name(text: str) -> Node:
    return Node("name", (text,))


def apply(op: str, *arguments: Node) -> Node:
    return Node(op, arguments)


def add(*terms: Node) -> Node:
    terms = tuple(term for term in terms if term != ZERO)
    return Node("add", terms) if len(terms) > 1 else terms[0] if terms else ZERO


def multiply(*factors: Node) -> Node:
    if ZERO in factors:
        return ZERO
    factors = tuple(factor for factor in factors if factor != ONE)
    return Node("mul", factors) if len(factors) > 1 else factors[0] if factors else ONE


ZERO, ONE = number(0), number(1)


def children(node: Node) -> tuple[Node, ...]:
    return () if node.op in ("number", "name") else node.args


def walk(node: Node) -> Iterator[Node]:
    waiting = [node]
    while waiting:
        yield (part := waiting.pop())
        waiting += reversed(children(part))


def names(*nodes: Node) -> list[str]:
    """The symbols, in order of first appearance."""
    found = (part.args[0] for node in nodes for part in walk(node) if part.op == "name")
    return list(dict.fromkeys(found))


def substitute(node: Node, replacements: Mapping[str, Node]) -> Node:
    if node.op == "name":
        return replacements.get(node.args[0], node)
    if node.op == "number":
        return node
    return Node(node.op, tuple(substitute(child, replacements) for child in node.args))
