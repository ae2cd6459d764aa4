"""Text to expression trees. The grammar is arithmetic alone, so a config cannot run code."""

import math
import re
from collections.abc import Collection, Mapping
from functools import lru_cache, partial, reduce
from itertools import islice
from numbers import Real

from stochosc.errors import InputError
from stochosc.models import expression as ex
from stochosc.models import hints
from stochosc.models.expression import Node
from stochosc.models.functions import Function, built_in, library_constant
from stochosc.models.spelling import (
    NUMBER,
    is_number,
    is_word,
    normalise,
    refuse_decimal_comma,
    resolve,
)
from stochosc.models.tree import children

MAX_LENGTH = 10_000
MAX_NODES = 5_000
MAX_DEPTH = 40
MAX_EXPONENT = 1_000

_TOKEN = re.compile(
    rf"\s*({NUMBER}|[^\W\d]\w*(?:\.[^\W\d]\w*)*|\.\.\.|\.[*/^]|\*\*|[<>=!~]=|&&|\|\||\S)"
)
_SAME_SIGN = {"**": "^", ".*": "*", "./": "/", "~=": "!=", "&&": "&", "||": "|"}
_LINE_CONTINUES = "..."
_COMPARISONS = {sign: op for op, sign in ex.COMPARISONS.items()}


def tokens_of(text: str) -> list[str]:
    """The tokens of a normalised text, and then an empty one."""
    typed = _TOKEN.findall(text.rstrip("; "))
    return [_SAME_SIGN.get(token, token) for token in typed if token != _LINE_CONTINUES] + [""]


class _Parser:
    """`known` gives each symbol's meaning. Other symbols are kept, and listed in `unknown`."""

    def __init__(
        self,
        text: str,
        max_depth: int,
        known: Mapping[str, Node],
        functions: Mapping[str, Function],
    ) -> None:
        self.text, self.known, self.functions = text, known, functions
        self.shown = text if len(text) < 80 else text[:77] + "..."
        self.tokens = tokens_of(text)
        self.unknown: list[str] = []
        self.position = 0
        self.levels_left = max_depth

    def take(self, *choices: str) -> str | None:
        if self.tokens[self.position] not in choices:
            return None
        self.position += 1
        return self.tokens[self.position - 1]

    def expect(self, token: str) -> None:
        if self.take(token) is None:
            raise self.unexpected()

    def unexpected(self) -> InputError:
        if self.tokens[self.position] == ",":
            refuse_decimal_comma(self.text)
        return InputError(hints.unexpected(self.tokens, self.position, self.known, self.shown))

    def whole(self) -> Node:
        node = self.expression()
        self.expect("")
        return node

    def expression(self) -> Node:
        alternatives = [[self.comparison(self.sum())]]
        while sign := self.take("&", "and", "|", "or"):
            if sign in ("|", "or"):
                alternatives.append([])
            alternatives[-1].append(self.comparison(self.sum()))
        parts = [part for group in alternatives for part in group]
        if len(parts) > 1 and not all(part.op in ex.CONDITIONS for part in parts):
            raise InputError(f"in '{self.shown}', & and | can only join comparisons.")
        return _joined("or", [_joined("and", group) for group in alternatives])

    def comparison(self, left: Node) -> Node:
        """a < x < b holds where both of its comparisons do."""
        links = []
        while sign := self.take(*_COMPARISONS):
            right = self.sum()
            links.append(ex.apply(_COMPARISONS[sign], left, right))
            left = right
        return _joined("and", links) if links else left

    def sum(self) -> Node:
        terms = [self.product()]
        while sign := self.take("+", "-"):
            term = self.product()
            terms.append(term if sign == "+" else Node("neg", (term,)))
        return Node("add", tuple(terms)) if len(terms) > 1 else terms[0]

    def product(self) -> Node:
        factors = [self.power()]
        while sign := self.take("*", "/"):
            factor = self.power()
            factors.append(factor if sign == "*" else Node("inv", (factor,)))
        return Node("mul", tuple(factors)) if len(factors) > 1 else factors[0]

    def power(self, exponent_of: str | None = None) -> Node:
        self.levels_left -= 1
        if self.levels_left < 0:
            raise _too_deep()
        if sign := self.take("+", "-"):
            node = self.power(exponent_of)
            node = node if sign == "+" else Node("neg", (node,))
        else:
            node = self.operand()
            if sign := self.take("^", ".^"):
                if exponent_of and ".^" in (sign, exponent_of):
                    raise InputError(
                        f"MATLAB reads the powers in '{self.shown}' from the left, and other "
                        "languages from the right; add brackets."
                    )
                node = Node("pow", (node, self.power(sign)))
        self.levels_left += 1
        return node

    def operand(self) -> Node:
        token = self.tokens[self.position]
        if self.take("("):
            node = self.expression()
            self.expect(")")
            return node
        if not (is_number(token) or is_word(token)):
            raise self.unexpected()
        self.position += 1
        if is_number(token):
            return ex.number(float(token))
        return self.call(token) if self.take("(") else self.symbol(token)

    def symbol(self, typed: str) -> Node:
        if meaning := library_constant(typed) or self.known.get(resolve(typed, self.known)):
            return meaning
        self.unknown.append(typed)
        return ex.name(typed)

    def call(self, typed: str) -> Node:
        function = self.functions.get(resolve(typed, self.functions)) or built_in(typed)
        if function is None:
            raise InputError(hints.not_a_function(typed, self.tokens[self.position :], self.known))
        arguments = [self.expression()]
        while self.take(","):
            arguments.append(self.expression())
        self.expect(")")
        if len(arguments) != function.arguments:
            if len(arguments) > function.arguments:
                refuse_decimal_comma(self.text)
            raise InputError(
                f"{typed} takes {function.arguments} argument(s), not {len(arguments)}."
            )
        return _within_limits(function.build(*arguments))


def _joined(op: str, conditions: list[Node]) -> Node:
    return reduce(partial(ex.apply, op), conditions)


def _too_deep() -> InputError:
    return InputError(f"the expression is nested more than {MAX_DEPTH} deep; simplify it.")


def _within_limits(node: Node) -> Node:
    if next(islice(ex.walk(node), MAX_NODES, None), None):
        raise InputError(f"written out, the expression has over {MAX_NODES} terms; simplify it.")
    level, depth = [node], 0
    while level := [child for part in level for child in children(part)]:
        depth += 1
    if depth > 3 * MAX_DEPTH + 1:  # a bracket is up to three levels of the tree
        raise _too_deep()
    return node


@lru_cache(maxsize=4096)
def parse(text: str, max_depth: int = 4 * MAX_DEPTH) -> Node:
    """The tree of a normalised text, with its symbols unchecked."""
    return _Parser(text, max_depth, {}, {}).whole()


def text_of(value: object) -> str:
    """The normalised text of an expression or a number."""
    if isinstance(value, bool) or not isinstance(value, str | Real):
        raise InputError(f"expected an expression or a number, but got {value!r}.")
    if isinstance(value, Real) and not math.isfinite(value):
        raise InputError(f"expected a finite number, but got {value}.")
    text = value if isinstance(value, str) else repr(float(value))
    if len(text) > MAX_LENGTH:
        raise InputError(f"the expression is longer than the limit of {MAX_LENGTH} characters.")
    return normalise(text)


def read_expression(
    value: object,
    symbols: Collection[str],
    definitions: Mapping[str, Node | Function] | None = None,
    more_functions: Mapping[str, Function] | None = None,
) -> Node:
    """The checked tree of what a user typed, with `definitions` written out."""
    known = {"pi": ex.number(math.pi), **{symbol: ex.name(symbol) for symbol in symbols}}
    functions = dict(more_functions or {})
    for key, definition in (definitions or {}).items():
        if isinstance(definition, Function):
            functions[key] = definition
        else:
            known[key] = definition
    parser = _Parser(text_of(value), MAX_DEPTH, known, functions)
    node = parser.whole()
    if parser.unknown:
        raise InputError(hints.unknown_symbol(parser.unknown, known, functions))
    _check_constants(_within_limits(node))
    return node


def _check_constants(node: Node) -> None:
    """Refuse constants that are not finite and real, and runaway powers."""
    parts = children(node)
    if node.op == "where" and not ex.names(parts[0]):
        parts = (parts[0], parts[1 if ex.value_of(parts[0], {}) else 2])
    for part in parts:
        _check_constants(part)
    if not ex.names(node) and not math.isfinite(ex.value_of(node, {})):
        is_root = node.op in ("sqrt", "pow") and ex.value_of(parts[0], {}) < 0
        advice = hints.COMPLEX if is_root else "correct it."
        raise InputError(f"'{ex.to_text(node)}' is not a finite real number; {advice}")
    exponent = ex.value_of(parts[1], {}) if node.op == "pow" and not ex.names(parts[1]) else 0
    if abs(exponent) > MAX_EXPONENT:
        raise InputError(f"the exponent in '{ex.to_text(node)}' is over the limit, {MAX_EXPONENT}.")
