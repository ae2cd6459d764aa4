"""Calculus on a model's equations with sympy, and their translation to Python source."""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache, reduce
from typing import Any, NamedTuple

import sympy as sp
from sympy.printing.str import StrPrinter

from stochosc.models import expression as ex
from stochosc.models.model import Structure


# sympy's own Abs, Max and sign differentiate into complex parts and delta functions.
class sign(sp.Function):
    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return sp.S.Zero


class fabs(sp.Function):
    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return sign(self.args[0])


class maximum(sp.Function):
    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return (1 + sign(self.args[argindex - 1] - self.args[2 - argindex])) / 2


class _Comparison(sp.Function):
    """Worth 0 or 1. sympy's own relations are not numbers."""

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return sp.S.Zero


class less(_Comparison):
    pass


class at_most(_Comparison):
    pass


class equal(_Comparison):
    pass


class where(sp.Function):
    def _eval_derivative(self, x: sp.Symbol) -> sp.Expr:
        """Branch by branch, so that the branch not taken may be undefined."""
        condition, chosen, other = self.args[0], self.args[1].diff(x), self.args[2].diff(x)
        return chosen if chosen == other else where(condition, chosen, other)


class mod(sp.Function):
    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return sp.S.One if argindex == 1 else (self - self.args[0]) / self.args[1]


# sympy would rewrite these, or their derivatives, into forms that overflow or lose digits.
class expm1(sp.Function):
    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return sp.exp(self.args[0])


class log1p(sp.Function):
    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return 1 / (1 + self.args[0])


class erfc(sp.Function):
    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return -sp.erf(self.args[0], evaluate=False).fdiff()


class sech(sp.Function):
    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return -self * sp.tanh(self.args[0])


class polynomial(sp.Function):
    """Of its first argument. The others are the constant coefficients, from the lowest."""

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        x, _, *series = self.args
        return polynomial(x, *(n * c for n, c in enumerate(series, 1))) if series else sp.S.Zero


class power(sp.Function):
    """With a constant exponent. sympy differentiates x^n to n x^n/x, which is 0/0 at 0."""

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        base, exponent = self.args
        return exponent * power(base, exponent - 1)


def derivative(expression: sp.Expr, x: sp.Symbol) -> sp.Expr:
    def has_symbolic_exponent(part: sp.Expr) -> bool:
        return part.is_Pow and not part.exp.is_Number and part.base.has(x) and not part.exp.has(x)

    return expression.replace(has_symbolic_exponent, lambda part: power(*part.args)).diff(x)


def _number(value: float) -> sp.Expr:
    """Floats, so that no power of a coefficient turns into a huge exact integer."""
    return sp.Integer(int(value)) if value in (0, 1) else sp.Float(value, 17)


def _power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    if exponent.is_Number and float(2 * exponent).is_integer():
        exponent = sp.Rational(int(2 * exponent), 2)
    return base**exponent


_OPERATIONS = {
    **{name: getattr(sp, name, None) for name in ex.FUNCTIONS},
    **ex.ARITHMETIC,
    "add": sp.Add,
    "number": _number,
    "pow": _power,
    "abs": fabs,
    "sign": sign,
    "max": maximum,
    "min": lambda a, b: -maximum(-a, -b),
    "heaviside": lambda x: (1 + sign(x)) / 2,
    "log10": lambda x: sp.log(x) / _number(math.log(10)),
    "log2": lambda x: sp.log(x) / _number(math.log(2)),
    **{own.__name__: own for own in (where, mod, expm1, log1p, erfc, sech, polynomial)},
    **ex.comparisons(less, at_most, equal),
}


def to_sympy(node: ex.Node) -> sp.Expr:
    """Its symbols must be generated ones, such as x0 and q1."""
    return ex.fold(node, {name: sp.Symbol(name) for name in ex.names(node)}, _OPERATIONS)


class ItoEquations(NamedTuple):
    state: list[sp.Symbol]
    drift: list[sp.Expr]
    noise: list[list[sp.Expr]]


@lru_cache(maxsize=32)
def ito_equations(structure: Structure, fold: Callable[..., Any] = ex.fold) -> ItoEquations:
    """f and g, where a Stratonovich source k adds (1/2) sum_j g_jk d_j g_ik to f_i."""
    state = [sp.Symbol(f"x{i}") for i in range(len(structure.drift))]
    parameters = [sp.Symbol(f"p{i}") for i in range(structure.parameter_count)]
    symbols = {symbol.name: symbol for symbol in state + parameters}
    drift = [fold(node, symbols, _OPERATIONS) for node in structure.drift]
    noise = [[fold(node, symbols, _OPERATIONS) for node in row] for row in structure.noise]
    for k in (k for k, converted in enumerate(structure.stratonovich) if converted):
        for i, row in enumerate(noise):
            drift[i] += sum(noise[j][k] * derivative(row[k], x) for j, x in enumerate(state)) / 2
    return ItoEquations(state, drift, noise)


def diffusion_matrix(equations: ItoEquations) -> list[list[sp.Expr]]:
    return [
        [sp.Add(*(a * b for a, b in zip(row, other, strict=True))) / 2 for other in equations.noise]
        for row in equations.noise
    ]


def _is_negated(term: sp.Expr) -> bool:
    return bool(term.is_Mul and term.args[0].is_Number and float(term.args[0]) == -1)


class _Printer(StrPrinter):
    """Prints small powers as products, which NumPy and LLVM both do far faster."""

    def _print_Float(self, expr: Any) -> str:
        value = float(expr)
        return repr(value) if abs(value) < float("inf") else "nan"

    _print_Integer = _print_Rational = _print_Float
    _print_Exp1 = _print_Pi = _print_Zero = _print_Float

    def _print_NaN(self, expr: Any) -> str:
        return "nan"

    _print_ComplexInfinity = _print_ImaginaryUnit = _print_NaN
    _print_Infinity = _print_NegativeInfinity = _print_NaN

    def _print_Add(self, expr: Any, order: Any = None) -> str:
        """With subtractions, which spare an array its product with -1."""
        terms = sorted(self._as_ordered_terms(expr, order=order), key=_is_negated)
        later = [
            f" - ({self._print(-term)})" if _is_negated(term) else f" + ({self._print(term)})"
            for term in terms[1:]
        ]
        return f"({self._print(terms[0])}{''.join(later)})"

    def _print_Mul(self, expr: Any) -> str:
        factors = [factor for factor in expr.args if not (factor.is_Number and float(factor) == 1)]
        return "(" + "*".join(f"({self._print(factor)})" for factor in factors) + ")"

    def _print_polynomial(self, expr: Any) -> str:
        x, *series = map(self._print, expr.args)
        return reduce(lambda rest, c: f"({rest}*({x}) + {c})", reversed(series))

    def _print_Pow(self, expr: Any, rational: bool = False) -> str:
        base, exponent = f"({self._print(expr.base)})", expr.exp
        if not (exponent.is_Rational and exponent.q <= 2 and abs(exponent) <= 12):
            return f"power({base}, {self._print(exponent)})"
        product = "*".join([base] * int(abs(exponent)) + [f"sqrt{base}"] * (exponent.q - 1))
        return f"({product})" if exponent > 0 else f"(1.0/({product}))"


def assignments(targets: Iterable[str], expressions: Sequence[sp.Expr], scratch: str) -> list[str]:
    """Lines of Python that set the targets; shared parts get names that start with `scratch`."""
    shared, reduced = sp.cse(list(expressions), sp.numbered_symbols(scratch))
    pairs = [*shared, *zip(targets, reduced, strict=True)]
    return [f"{target} = {_Printer().doprint(value)}" for target, value in pairs]


def field_source(structure: Structure) -> str:
    """Source of functions of (x0, ..., p0, ...) that return flat tuples of components."""
    equations = ito_equations(structure)
    state = equations.state
    fields = {
        "drift": equations.drift,
        "noise": [entry for row in equations.noise for entry in row],
        "jacobian": [derivative(f, x) for f in equations.drift for x in state],
        "diffusion_divergence": [
            sp.Add(*(derivative(entry, x) for entry, x in zip(row, state, strict=True)))
            for row in diffusion_matrix(equations)
        ],
    }
    fields["together"] = [*fields["drift"], *fields["jacobian"], *fields["noise"]]
    arguments = [*map(str, state), *(f"p{i}" for i in range(structure.parameter_count))]
    lines = ["from stochosc.dynamics.array_math import *"]
    for name, components in fields.items():
        targets = [f"out{i}" for i in range(len(components))]
        body = [*assignments(targets, components, "t"), f"return [{', '.join(targets)}]"]
        lines += [f"def {name}({', '.join(arguments)}):", *(f"    {line}" for line in body)]
    return "\n".join(lines) + "\n"
