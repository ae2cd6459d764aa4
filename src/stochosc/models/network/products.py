"""A coupling function as a sum of products a(own state) b(other state), by algebra alone.

A unit then needs only the weighted sum of each b, however many units act on it.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import reduce

from stochosc.models import expression as ex
from stochosc.models.expression import Node
from stochosc.models.pair import involves_other

Products = list[tuple[Node, Node]]
HIGHEST_POWER = 8  # that is multiplied out


@dataclass(frozen=True)
class Splitter:
    own: Collection[str]  # the symbols that differ between the units which feel the function
    otherwise: Callable[[Node], Products]  # for a part that algebra cannot split

    def __call__(self, node: Node) -> Products:
        """Each b occurs once. Sums and constant factors are left to the a."""
        gathered: dict[Node, Node] = {}
        for a, b in self._terms(node):
            gathered[b] = ex.add(gathered.get(b, ex.ZERO), a)
        return [(a, b) for b, a in gathered.items() if a != ex.ZERO]

    def _is_alike(self, node: Node) -> bool:
        return not any(symbol in self.own for symbol in ex.names(node))

    def _terms(self, node: Node) -> Products:
        op, args = node
        if not involves_other(node):
            return [(node, ex.ONE)]
        if op == "add":
            return [product for term in args for product in self(term)]
        if op == "neg":
            return [(ex.apply("neg", a), b) for a, b in self(args[0])]
        if op == "mul":
            return reduce(_times, map(self, args))
        if self._is_alike(node):
            return [(ex.ONE, node)]
        if op == "pow" and args[1] in map(ex.number, range(1, HIGHEST_POWER + 1)):
            return reduce(_times, [self(args[0])] * int(args[1].args[0]))
        if op in _ADDITION_THEOREMS and (parts := self._as_sum(args[0])):
            return _ADDITION_THEOREMS[op](*parts)
        return self.otherwise(node)

    def _as_sum(self, node: Node) -> tuple[Node, Node] | None:
        """As u(own state) + v(other state), if it is one."""
        terms = Splitter(self.own, lambda part: [(part, part)])(node)
        others = [(a, b) for a, b in terms if b != ex.ONE]
        if not all(self._is_alike(a) for a, _ in others):
            return None
        own = ex.add(*(a for a, b in terms if b == ex.ONE))
        return own, ex.add(*(ex.multiply(a, b) for a, b in others))


def _times(left: Products, right: Products) -> Products:
    def ordered(*parts: Node) -> Node:  # so that equal products are found to be equal
        factors = (f for part in parts for f in (part.args if part.op == "mul" else (part,)))
        return ex.multiply(*sorted(factors, key=ex.to_text))

    return [(ex.multiply(a, c), ordered(b, d)) for a, b in left for c, d in right]


def _sine(u: Node, v: Node) -> Products:
    return [(ex.apply("sin", u), ex.apply("cos", v)), (ex.apply("cos", u), ex.apply("sin", v))]


def _cosine(u: Node, v: Node) -> Products:
    minus_sine = ex.apply("neg", ex.apply("sin", u))
    return [(ex.apply("cos", u), ex.apply("cos", v)), (minus_sine, ex.apply("sin", v))]


def _exponential(u: Node, v: Node) -> Products:
    return [(ex.apply("exp", u), ex.apply("exp", v))]


_ADDITION_THEOREMS = {"sin": _sine, "cos": _cosine, "exp": _exponential}
