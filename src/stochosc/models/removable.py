"""Quotients that are 0/0 at one point, such as x/(1 - exp(-x)), in a form that is safe there.

A function g with a simple zero is written as u times the ratio g/u, and u is cancelled against
the other side of the fraction. Near the zero the ratio is its Taylor series, so that values and
derivatives keep their digits next to the point as well.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import cache, lru_cache
from itertools import product

from stochosc.models.polynomials import expand, quotient, raised, to_node, whole_exponent
from stochosc.models.tree import Node, add, apply, children, multiply, name, number, walk

SERIES_RANGE = 0.1  # beyond it, the plain quotient's second derivative still has 13 digits
SERIES_TERMS = 18  # enough for the slowest series here, whose terms are SERIES_RANGE^n/n
NEGLIGIBLE = 1e-18  # a term that is this small at the end of the range is left out

ARGUMENT = "u"
Factor = tuple[Node, int]  # a base and its power
_MINUS_ONE = number(-1)


@cache
def _tan(n: int) -> float:
    """The coefficient of u^(2n + 1), from tan' = 1 + tan^2."""
    return sum(_tan(k) * _tan(n - 1 - k) for k in range(n)) / (2 * n + 1) if n else 1.0


def _asin(n: int) -> float:
    return math.comb(2 * n, n) / (4**n * (2 * n + 1))


def _distance(function: str, argument: Node) -> Node:
    """How far the argument is from the function's zero."""
    return add(argument, _MINUS_ONE) if function == "log" else argument


def _ratio(function: str, step: int, coefficient: Callable[[int], float]) -> Node:
    """g/u as an expression in ARGUMENT, given the coefficient of u^(step n) in its series."""
    u = _distance(function, name(ARGUMENT))
    series = [
        number(coefficient(n))
        for n in range(SERIES_TERMS)
        if abs(coefficient(n)) * SERIES_RANGE ** (step * n) > NEGLIGIBLE
    ]
    return apply(
        "where",
        apply("lt", apply("abs", u), number(SERIES_RANGE)),
        apply("polynomial", raised(u, step), *series),
        multiply(apply(function, name(ARGUMENT)), apply("inv", u)),
    )


_SERIES: dict[str, tuple[int, Callable[[int], float]]] = {
    "expm1": (1, lambda n: 1 / math.factorial(n + 1)),
    "log": (1, lambda n: (-1) ** n / (n + 1)),
    "log1p": (1, lambda n: (-1) ** n / (n + 1)),
    "sin": (2, lambda n: (-1) ** n / math.factorial(2 * n + 1)),
    "sinh": (2, lambda n: 1 / math.factorial(2 * n + 1)),
    "tan": (2, _tan),
    "tanh": (2, lambda n: (-1) ** n * _tan(n)),
    "asin": (2, _asin),
    "asinh": (2, lambda n: (-1) ** n * _asin(n)),
    "atan": (2, lambda n: (-1) ** n / (2 * n + 1)),
    "atanh": (2, lambda n: 1 / (2 * n + 1)),
    "erf": (2, lambda n: 2 / math.sqrt(math.pi) * (-1) ** n / (math.factorial(n) * (2 * n + 1))),
}
RATIOS = {f"{function}_ratio": _ratio(function, *series) for function, series in _SERIES.items()}


@lru_cache(maxsize=4096)
def cancelled(node: Node) -> Node:
    """The same function, with RATIOS in place of its 0/0. Other expressions stay as typed."""
    if not children(node):
        return node
    node = Node(node.op, tuple(map(cancelled, node.args)))
    if node.op == "mul" and any(part.op in ("inv", "pow") for part in walk(node)):
        # Coefficients beyond the range of floats, or hundreds of factors: the product stays.
        with suppress(ArithmeticError, RecursionError):
            return _cancelled_product(node)
    return node


def _cancelled_product(node: Node) -> Node:
    factors = _factors(node, 1)
    for index, (base, power) in enumerate(factors):
        if not (split := _with_zero_exposed(base, power)):
            continue
        others = factors[:index] + factors[index + 1 :]
        # The zero may meet a plain factor, or the zero of another function: sin(3*x)/sin(x).
        choices = [others] + [
            others[:k] + exposed + others[k + 1 :]
            for k, other in enumerate(others)
            if other[1] * power < 0 and (exposed := _with_zero_exposed(*other))
        ]
        for choice in choices:
            if reduced := _cancel(split, choice, power):
                return _cancelled_product(multiply(*(raised(*factor) for factor in reduced)))
    return node


def _factors(node: Node, power: int) -> list[Factor]:
    if node.op == "mul":
        return [factor for part in node.args for factor in _factors(part, power)]
    if node.op == "neg":
        return [(_MINUS_ONE, power), *_factors(node.args[0], power)]
    if own := -1 if node.op == "inv" else whole_exponent(node):
        return _factors(node.args[0], own * power)
    return [(node, power)]


def _cancel(own: list[Factor], others: list[Factor], sign: int) -> list[Factor] | None:
    """All the factors, with what vanishes in `own` cancelled against `others`; None if nothing."""
    for (i, (zero, power)), (k, (other, opposite)) in product(enumerate(own), enumerate(others)):
        if not power * sign > 0 > opposite * sign:
            continue
        shared = sign * min(abs(power), abs(opposite))
        own_left = [*own[:i], (zero, power - shared), *own[i + 1 :]]
        others_left = [*others[:k], (other, opposite + shared), *others[k + 1 :]]
        if rest := quotient(other, zero):
            others_left += _factors(rest, -shared)
        elif rest := quotient(zero, other):
            own_left += _factors(rest, shared)
        else:
            continue
        remaining = [factor for factor in own_left + others_left if factor[1]]
        return _cancel(own_left, others_left, sign) or remaining
    return None


def _with_zero_exposed(base: Node, power: int) -> list[Factor]:
    """base^power as a product of ratios and their arguments; empty if it has no known zero."""
    factors = _factors(_as_product(base), power)
    exposed = []
    for part, own in factors:
        if part.op in _SERIES:
            exposed += [(Node(f"{part.op}_ratio", part.args), own)]
            exposed += _factors(_distance(part.op, *part.args), own)
        else:
            exposed += [(part, own)]
    return exposed if exposed != factors else []


def _as_product(base: Node) -> Node:
    """c*f - c as c*(f - 1), in terms of the function that vanishes where f is 1."""
    if base.op != "add" or len(terms := expand(base)) != 2:
        return base
    (plain, constant), (monomial, coefficient) = sorted(terms.items(), key=lambda t: len(t[0]))
    extra = set(monomial) - set(plain)
    if constant != -coefficient or len(extra) != 1 or not set(plain) <= set(monomial):
        return base
    less_one = _less_one(*extra.pop())
    return multiply(to_node({plain: coefficient}), less_one) if less_one else base


def _less_one(atom: Node, power: int) -> Node | None:
    """atom^power - 1 without the subtraction."""
    if atom.op == "exp":
        return apply("expm1", multiply(number(power), *atom.args))
    if atom.op == "pow" and atom.args[0].op == "number" and (base := atom.args[0].args[0]) > 0:
        return apply("expm1", multiply(number(power * math.log(base)), atom.args[1]))
    if atom.op in ("cos", "cosh") and power == 1:
        sine, sign = ("sin", -1) if atom.op == "cos" else ("sinh", 1)
        return multiply(number(2 * sign), raised(apply(sine, multiply(number(0.5), *atom.args)), 2))
    return None
