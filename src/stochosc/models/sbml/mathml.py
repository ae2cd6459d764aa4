"""From libsbml's formulas to expression trees."""

import math
from collections.abc import Callable
from functools import partial, reduce
from itertools import pairwise
from typing import Any

from stochosc.errors import InputError
from stochosc.models import expression as ex
from stochosc.models import hints
from stochosc.models.expression import Node, apply
from stochosc.models.functions import built_in
from stochosc.models.parser import within_limits
from stochosc.models.sbml.document import library

Lookup = Callable[[str], Node]
Call = Callable[[str, list[Node]], Node]


def _flat(op: str, *parts: Node) -> Node:
    """libsbml nests a long sum two terms at a time, which would pass for depth."""
    flat = [inner for part in parts for inner in (part.args if part.op == op else (part,))]
    return ex.add(*flat) if op == "add" else ex.multiply(*flat)


def _minus(first: Node, second: Node | None = None) -> Node:
    return _flat("add", first, apply("neg", second)) if second else apply("neg", first)


def quotient(top: Node, bottom: Node) -> Node:
    return _flat("mul", top, apply("inv", bottom))


def _floor(x: Node) -> Node:
    return _minus(x, apply("mod", x, ex.ONE))


def _remainder(a: Node, b: Node) -> Node:
    return ex.multiply(apply("sign", a), apply("mod", apply("abs", a), apply("abs", b)))


def _true(x: Node) -> Node:
    return x if x.op in ex.CONDITIONS else apply("ne", x, ex.ZERO)


def _not(x: Node) -> Node:
    return apply("eq", x, ex.ZERO)


def _joined(op: str, empty: Node, *parts: Node) -> Node:
    return reduce(partial(apply, op), map(_true, parts)) if parts else empty


def _chain(op: str, *parts: Node) -> Node:
    return _joined("and", ex.ONE, *(apply(op, a, b) for a, b in pairwise(parts)))


def _piecewise(value: Node, *rest: Node) -> Node:
    """Where no piece applies the value is undefined, and so a division by 0."""
    if len(rest) < 2:
        return quotient(value, _true(rest[0])) if rest else value
    return apply("where", rest[0], value, _piecewise(*rest[1:]))


def _factorial(x: Node) -> Node:
    if ex.names(x) or ex.value_of(x, {}) not in range(171):
        raise InputError("a factorial cannot be honoured; write it out, as in X*(X - 1).")
    return ex.number(math.factorial(int(ex.value_of(x, {}))))


def _of_reciprocal(function: str) -> Callable[[Node], Node]:
    return lambda x: apply(function, apply("inv", x))


# By the name of libsbml's constant, after AST_. The other functions go by MathML's own names.
_OPERATORS: dict[str, Callable[..., Node]] = {
    "PLUS": partial(_flat, "add"),
    "TIMES": partial(_flat, "mul"),
    "MINUS": _minus,
    "DIVIDE": quotient,
    **dict.fromkeys(("POWER", "FUNCTION_POWER"), lambda x, n: apply("pow", x, n)),
    "FUNCTION_ROOT": lambda n, x: apply("pow", x, apply("inv", n)),
    "FUNCTION_LOG": lambda base, x: quotient(apply("log", x), apply("log", base)),
    "FUNCTION_FLOOR": _floor,
    "FUNCTION_CEILING": lambda x: _minus(_floor(_minus(x))),
    "FUNCTION_REM": _remainder,
    "FUNCTION_QUOTIENT": lambda a, b: quotient(_minus(a, _remainder(a, b)), b),
    "FUNCTION_MIN": lambda *parts: reduce(partial(apply, "min"), parts),
    "FUNCTION_MAX": lambda *parts: reduce(partial(apply, "max"), parts),
    "FUNCTION_FACTORIAL": _factorial,
    "FUNCTION_PIECEWISE": _piecewise,
    **{
        f"FUNCTION_ARC{name.upper()}": _of_reciprocal(f"a{inverse}")
        for name, inverse in zip(
            "sec csc cot sech csch coth".split(), "cos sin tan cosh sinh tanh".split(), strict=True
        )
    },
    **{
        f"RELATIONAL_{name}": partial(_chain, op)
        for name, op in zip("LT LEQ GT GEQ EQ NEQ".split(), ex.COMPARISONS, strict=True)
    },
    "LOGICAL_AND": partial(_joined, "and", ex.ONE),
    "LOGICAL_OR": partial(_joined, "or", ex.ZERO),
    "LOGICAL_XOR": partial(_joined, "ne", ex.ZERO),
    "LOGICAL_NOT": _not,
    "LOGICAL_IMPLIES": lambda a, b: apply("or", _not(a), _true(b)),
    "CONSTANT_TRUE": lambda: ex.ONE,
    "CONSTANT_FALSE": lambda: ex.ZERO,
    "CONSTANT_PI": lambda: ex.number(math.pi),
    "CONSTANT_E": lambda: ex.number(math.e),
    "NAME_AVOGADRO": lambda: ex.number(6.02214179e23),  # as SBML level 3 fixes it
}
_REFUSED = {
    "NAME_TIME": f"it uses the time, but {hints.TIME}",
    "FUNCTION_DELAY": f"it has a delay, but {hints.DELAY}",
    "FUNCTION_RATE_OF": "rateOf cannot be honoured; write that rate out.",
}


class Translator:
    def __init__(self, call: Call) -> None:
        """`call` applies one of the file's function definitions."""
        self._libsbml = libsbml = library()
        self._call = call
        self._operators = {getattr(libsbml, f"AST_{k}"): v for k, v in _OPERATORS.items()}
        self._refused = {getattr(libsbml, f"AST_{k}"): v for k, v in _REFUSED.items()}

    def tree(self, formula: Any, lookup: Lookup) -> Node:
        if formula is None:
            raise InputError("its formula is missing; add one.")
        return within_limits(self._tree(formula, lookup))

    def _tree(self, formula: Any, lookup: Lookup) -> Node:
        kind, name = formula.getType(), formula.getName() or ""
        if kind in self._refused:
            raise InputError(self._refused[kind])
        if kind == self._libsbml.AST_NAME:
            return lookup(name)
        if formula.isNumber():
            if not math.isfinite(value := formula.getValue()):
                raise InputError(f"it holds the number {value}; use a finite one.")
            return ex.number(value)
        parts = [self._tree(child, lookup) for child in self._operands(formula)]
        if kind == self._libsbml.AST_FUNCTION:
            return self._call(name, parts)
        if not formula.hasCorrectNumberArguments():
            operator = name or formula.getCharacter()
            raise InputError(f"'{operator}' has {len(parts)} argument(s); correct the formula.")
        if kind in self._operators:
            return self._operators[kind](*parts)
        if (function := built_in(name)) and function.arguments == len(parts):
            return function.build(*parts)
        raise InputError(f"the function '{name:.64}' cannot be honoured; write it another way.")

    def _operands(self, formula: Any) -> list[Any]:
        """Those of a long sum or product side by side, without recursion."""
        kind, later = formula.getType(), []
        nests = kind in (self._libsbml.AST_PLUS, self._libsbml.AST_TIMES)
        while nests and formula.getNumChildren() == 2 and formula.getChild(0).getType() == kind:
            later.append(formula.getChild(1))
            formula = formula.getChild(0)
        return [*map(formula.getChild, range(formula.getNumChildren())), *reversed(later)]
