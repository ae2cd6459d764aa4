"""Text to expression trees. The grammar is arithmetic alone, so a config cannot run code."""

import math
import re
from collections.abc import Collection, Mapping
from functools import lru_cache
from itertools import islice
from numbers import Real

from stochosc.errors import InputError, suggest
from stochosc.models import expression as ex
from stochosc.models.expression import Node
from stochosc.models.spelling import NUMBER, normalise, refuse_decimal_comma, resolve

MAX_LENGTH = 10_000
MAX_NODES = 5_000
MAX_DEPTH = 40
MAX_EXPONENT = 1_000

_TOKEN = re.compile(rf"\s*({NUMBER}|[^\W\d]\w*(?:\.[^\W\d]\w*)?|\*\*|\S)")
_ALIASES = {"ln": "log", "arcsin": "asin", "arccos": "acos", "arctan": "atan", "arctan2": "atan2"}


def _is_word(token: str) -> bool:
    return bool(re.match(r"[^\W\d]", token))


def _is_number(token: str) -> bool:
    return bool(re.fullmatch(NUMBER, token))


class _Parser:
    def __init__(self, text: str, max_depth: int) -> None:
        self.text = text
        self.tokens = ["^" if token == "**" else token for token in _TOKEN.findall(text)] + [""]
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
        token, before = self.tokens[self.position], self.tokens[self.position - 1]
        shown = self.text if len(self.text) < 80 else self.text[:77] + "..."
        if token == ",":
            refuse_decimal_comma(self.text)
        if not token:
            return InputError(f"'{shown}' ends too early: an operand or a ')' is missing.")
        follows_operand = before == ")" or _is_word(before) or _is_number(before)
        if follows_operand and (token == "(" or _is_word(token) or _is_number(token)):
            return InputError(f"an operator is missing in '{shown}'; write {before}*{token}.")
        return InputError(
            f"unexpected {token!r} in '{shown}'; an expression has only numbers, symbols, "
            "+ - * / ^, brackets and functions."
        )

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

    def power(self) -> Node:
        self.levels_left -= 1
        if self.levels_left < 0:
            raise _too_deep()
        if sign := self.take("+", "-"):
            node = self.power()
            node = node if sign == "+" else Node("neg", (node,))
        else:
            node = self.operand()
            if self.take("^"):
                node = Node("pow", (node, self.power()))
        self.levels_left += 1
        return node

    def operand(self) -> Node:
        token = self.tokens[self.position]
        if self.take("("):
            node = self.sum()
            self.expect(")")
            return node
        if not (_is_number(token) or _is_word(token)):
            raise self.unexpected()
        self.position += 1
        if _is_number(token):
            return ex.number(float(token))
        return self.call(token) if self.take("(") else ex.name(token)

    def call(self, typed: str) -> Node:
        function = _ALIASES.get(typed, typed)
        if function not in ex.FUNCTIONS:
            raise InputError(
                f"'{typed}' is not a function; for a product write {typed}*(...). "
                + suggest(typed, ex.FUNCTIONS)
            )
        arguments = [self.sum()]
        while self.take(","):
            arguments.append(self.sum())
        self.expect(")")
        wanted = 2 if function in ex.TWO_ARGUMENTS else 1
        if len(arguments) != wanted:
            refuse_decimal_comma(self.text)
            raise InputError(f"{function} takes {wanted} argument(s), not {len(arguments)}.")
        return Node(function, tuple(arguments))


def _too_deep() -> InputError:
    return InputError(f"the expression is nested more than {MAX_DEPTH} deep; simplify it.")


@lru_cache(maxsize=4096)
def parse(text: str, max_depth: int = 4 * MAX_DEPTH) -> Node:
    """The tree of a normalised text, with its symbols unchecked."""
    parser = _Parser(text, max_depth)
    node = parser.sum()
    parser.expect("")
    return node


def read_expression(
    value: object, symbols: Collection[str], definitions: Mapping[str, Node] | None = None
) -> Node:
    """The checked tree of what a user typed, with `definitions` written out."""
    if isinstance(value, bool) or not isinstance(value, str | Real):
        raise InputError(f"expected an expression or a number, but got {value!r}.")
    if isinstance(value, Real) and not math.isfinite(value):
        raise InputError(f"expected a finite number, but got {value}.")
    text = value if isinstance(value, str) else repr(float(value))
    if len(text) > MAX_LENGTH:
        raise InputError(f"the expression is longer than the limit of {MAX_LENGTH} characters.")
    node = parse(normalise(text), MAX_DEPTH)
    known = {"pi": ex.number(math.pi), **{s: ex.name(s) for s in symbols}, **(definitions or {})}
    meanings = {}
    for symbol in ex.names(node):
        if (meant := resolve(symbol, known)) not in known:
            raise InputError(
                f"unknown symbol '{symbol}'. {suggest(symbol, known)} "
                "A constant needs a value under 'parameters'."
            )
        meanings[symbol] = known[meant]
    node = ex.substitute(node, meanings)
    if next(islice(ex.walk(node), MAX_NODES, None), None):
        raise InputError(f"written out, the expression has over {MAX_NODES} terms; simplify it.")
    _check_parts(node, 3 * MAX_DEPTH)  # a bracket is up to three levels of the tree
    return node


def _check_parts(node: Node, levels_left: int) -> bool:
    """Refuse constants that overflow and runaway powers. Returns whether `node` is constant."""
    if node.op == "name":
        return False
    if levels_left < 0:
        raise _too_deep()
    parts = [] if node.op == "number" else [_check_parts(a, levels_left - 1) for a in node.args]
    if all(parts) and not math.isfinite(ex.value_of(node, {})):
        raise InputError(f"'{ex.to_text(node)}' is not a finite real number; correct it.")
    if node.op == "pow" and parts[1] and abs(ex.value_of(node.args[1], {})) > MAX_EXPONENT:
        raise InputError(f"the exponent in '{ex.to_text(node)}' is over the limit, {MAX_EXPONENT}.")
    return all(parts)
