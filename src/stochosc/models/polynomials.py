"""Expressions multiplied out, to tell that 0.1*v + 4 is a multiple of (v + 40)/k."""

import math
from collections import Counter
from functools import lru_cache, reduce

from stochosc.models.tree import Node, add, apply, multiply, number

# An atom is a symbol, or any part that is not multiplied out, such as exp(v).
Monomial = tuple[tuple[Node, int], ...]  # atoms with their powers, sorted
Polynomial = dict[Monomial, float]

MAX_TERMS = 64  # a larger product stays an atom, since products of sums grow exponentially
ROUNDING = 1e-14  # coefficients this close differ only in how decimals were rounded


def whole_exponent(node: Node) -> int | None:
    """n, if the node is a power whose exponent is typed as the whole number n."""
    if node.op != "pow":
        return None
    exponent = node.args[1]
    sign, size = (-1, exponent.args[0]) if exponent.op == "neg" else (1, exponent)
    return sign * int(size.args[0]) if size.op == "number" and size.args[0].is_integer() else None


def raised(base: Node, power: int) -> Node:
    if power < 0:
        return apply("inv", raised(base, -power))
    return base if power == 1 else apply("pow", base, number(power))


@lru_cache(maxsize=4096)
def expand(node: Node) -> Polynomial:
    """The terms of an expression. The result is shared: do not change it."""
    if node.op == "number":
        return {(): node.args[0]} if node.args[0] else {}
    if node.op == "neg":
        return _product({(): -1.0}, expand(node.args[0]))
    if node.op == "add":
        return _collected([term for part in node.args for term in expand(part).items()])
    if node.op == "mul":
        factors = list(map(expand, node.args))
        if math.prod(map(len, factors)) <= MAX_TERMS:
            return reduce(_product, factors)
    power = -1 if node.op == "inv" else whole_exponent(node)
    if power and len(base := expand(node.args[0])) == 1:
        ((monomial, coefficient),) = base.items()
        return {_power(monomial, power): coefficient**power}
    return {((node, 1),): 1.0}


def to_node(polynomial: Polynomial) -> Node:
    return add(
        *(
            multiply(number(coefficient), *(raised(atom, power) for atom, power in monomial))
            for monomial, coefficient in polynomial.items()
        )
    )


def quotient(dividend: Node, divisor: Node) -> Node | None:
    """The quotient, if the divisor is an atom in every term, or the same sum but for a factor."""
    above, below = expand(dividend), expand(divisor)
    if below == {((divisor, 1),): 1.0}:
        if above and all(dict(monomial).get(divisor, 0) > 0 for monomial in above):
            return to_node(_product(above, {((divisor, -1),): 1.0}))
    elif len(above) == len(below) > 1:
        first, size = next(iter(below.items()))
        for monomial, coefficient in above.items():
            factor = {_times(monomial, _power(first, -1)): coefficient / size}
            if _alike(_product(factor, below), above):
                return to_node(factor)
    return None


def _alike(one: Polynomial, other: Polynomial) -> bool:
    return one.keys() == other.keys() and all(
        math.isclose(coefficient, other[monomial], rel_tol=ROUNDING)
        for monomial, coefficient in one.items()
    )


def _power(monomial: Monomial, power: int) -> Monomial:
    return tuple((atom, own * power) for atom, own in monomial)


def _times(one: Monomial, other: Monomial) -> Monomial:
    powers = Counter(dict(one))
    powers.update(dict(other))
    return tuple(sorted((atom, power) for atom, power in powers.items() if power))


def _product(one: Polynomial, other: Polynomial) -> Polynomial:
    return _collected([(_times(m, n), a * b) for m, a in one.items() for n, b in other.items()])


def _collected(terms: list[tuple[Monomial, float]]) -> Polynomial:
    total: Polynomial = {}
    for monomial, coefficient in terms:
        total[monomial] = total.get(monomial, 0.0) + coefficient
    return {monomial: coefficient for monomial, coefficient in total.items() if coefficient}
