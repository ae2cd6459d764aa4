"""Parameters and definitions, which may use each other in any order."""

from collections.abc import Collection, Mapping
from functools import partial
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import Any, NamedTuple

from stochosc.errors import InputError, at
from stochosc.models import expression as ex
from stochosc.models.expression import Node
from stochosc.models.functions import Function
from stochosc.models.parser import read_expression, text_of, tokens_of
from stochosc.models.spelling import is_word, resolve

Meanings = dict[str, Node | Function]


class Definition(NamedTuple):
    key: str  # as typed
    arguments: tuple[str, ...]
    text: Any


def read_parameters(texts: Mapping[str, Any]) -> dict[str, Node]:
    """Their formulas, each after those that it uses."""
    formulas = {}
    for symbol, text in texts.items():
        with at(symbol):
            formulas[symbol] = read_expression(text, texts)
    uses = {symbol: ex.names(formula) for symbol, formula in formulas.items()}
    return {symbol: formulas[symbol] for symbol in _in_order(uses)}


def read_definitions(definitions: Mapping[str, Definition], symbols: Collection[str]) -> Meanings:
    """Each definition, written out in terms of `symbols`."""
    functions = [symbol for symbol, definition in definitions.items() if definition.arguments]
    plain = dict.fromkeys([*symbols, *(s for s in definitions if s not in functions)])
    uses = {}
    for symbol, definition in definitions.items():
        with at(definition.key):
            uses[symbol] = _definitions_used(definition, plain, functions)
    meanings: Meanings = {}
    for symbol in _in_order({s: [u for u in uses[s] if u in definitions] for s in uses}):
        key, arguments, text = definitions[symbol]
        slots = {argument: ex.name(_slot(argument)) for argument in arguments}
        with at(key):
            body = read_expression(text, plain, {**meanings, **slots})
        call = partial(_call, symbol, arguments, body)
        meanings[symbol] = Function(len(arguments), call) if arguments else body
    return meanings


def _in_order(uses: Mapping[str, list[str]]) -> list[str]:
    try:
        return list(TopologicalSorter({s: [] for s in sorted(uses)} | dict(uses)).static_order())
    except CycleError as error:
        raise InputError(
            f"these are defined by each other: {' -> '.join(error.args[1])}."
        ) from None


def _definitions_used(
    definition: Definition, plain: Collection[str], functions: Collection[str]
) -> list[str]:
    used, symbols = [], [*definition.arguments, *plain, *functions]
    for token, following in pairwise(tokens_of(text_of(definition.text))):
        if is_word(token) and following == "(":
            used += [called] if (called := resolve(token, functions)) in functions else []
        elif is_word(token) and (symbol := resolve(token, symbols)) not in definition.arguments:
            used.append(symbol)
    return used


def _slot(argument: str) -> str:
    """A name that no symbol can have, so that an argument never captures one."""
    return f"({argument})"


def _call(function: str, arguments: tuple[str, ...], body: Node, *values: Node) -> Node:
    given = dict(zip(arguments, values, strict=True))
    for shadowed in (symbol for symbol in ex.names(body) if symbol in given):
        if given[shadowed] not in (ex.name(shadowed), ex.name(_slot(shadowed))):
            raise InputError(
                f"{function} uses a definition that depends on the model's {shadowed}, and is "
                f"called with another {shadowed}. Give that definition the argument too; or, if "
                f"it is to keep the model's, rename the argument of {function}."
            )
    return ex.substitute(body, {_slot(argument): value for argument, value in given.items()})
