"""From the entries of `jumps` to their data."""

from collections.abc import Collection
from functools import partial

from stochosc.errors import InputError, at
from stochosc.models import expression as ex
from stochosc.models.definitions import Meanings
from stochosc.models.entry import JumpEntry, ModelEntry
from stochosc.models.expression import Node
from stochosc.models.functions import Function
from stochosc.models.jumps import LAWS, Change, Jump
from stochosc.models.parser import read_expression
from stochosc.models.spelling import known_name

MAX_JUMPS = 2_000


def read_jumps(
    entry: ModelEntry, symbols: Collection[str], definitions: Meanings
) -> tuple[Jump, ...]:
    if len(entry.jumps) > MAX_JUMPS:
        raise InputError(f"there are {len(entry.jumps)}; the limit is {MAX_JUMPS}.", ("jumps",))
    if entry.counts and not entry.jumps:
        raise InputError("only jumps change a count; add 'jumps', or use 'drift'.", ("counts",))
    jumps = []
    for index, given in enumerate(entry.jumps):
        with at("jumps", index):
            jumps.append(_jump(given, entry, symbols, definitions))
    return tuple(jumps)


def _jump(
    given: JumpEntry, entry: ModelEntry, symbols: Collection[str], definitions: Meanings
) -> Jump:
    if (given.rate is None) == (given.when is None):
        raise InputError("give either a 'rate', or a threshold under 'when'.")
    rate = when = None
    if given.rate is not None:
        with at("rate"):
            rate = read_expression(given.rate, symbols, definitions)
    else:
        with at("when"):
            when = _threshold(read_expression(given.when, symbols, definitions), entry)
    changes: dict[str, Change] = {}
    for key in ("set", "add"):
        for typed, text in getattr(given, key).items():
            with at(key, typed):
                if (variable := known_name(typed, entry.variables, "variable")) in changes:
                    raise InputError(f"the jump changes '{variable}' twice; remove one.")
                changes[variable] = _change(variable, key == "set", text, symbols, definitions)
                _refuse_fractions(changes[variable], entry)
    if not changes:
        raise InputError("the jump changes nothing; give it 'add' or 'set'.")
    with at("refractory"):
        refractory = _refractory(given, entry, symbols, definitions)
    return Jump(rate, when, tuple(changes[v] for v in entry.variables if v in changes), refractory)


def _threshold(node: Node, entry: ModelEntry) -> Node:
    if node.op not in ("lt", "le", "gt", "ge"):
        raise InputError(
            f"expected one comparison by >=, >, <= or <, as in 'v >= 1', but got "
            f"'{ex.to_text(node):.60}'. Give each threshold a jump of its own."
        )
    if not (involved := set(ex.names(node)) & set(entry.variables)):
        raise InputError("the threshold involves no variable; compare one, as in 'v >= 1'.")
    if periodic := sorted(involved & set(entry.periodic)):
        raise InputError(
            f"{periodic[0]} is periodic, and so has no side beyond a threshold. Remove it from "
            "'periodic', and let this jump set it back."
        )
    return node


def _refractory(
    given: JumpEntry, entry: ModelEntry, symbols: Collection[str], definitions: Meanings
) -> Node:
    if given.refractory is None:
        return ex.ZERO
    if given.when is None:
        raise InputError(
            "only a jump with 'when' has a refractory time. For one with a rate, add a variable "
            "of drift 1 that it sets to 0, and multiply the rate by a condition such as (age > 2)."
        )
    if not given.set:
        raise InputError("what the jump sets is held for this time, but it has no 'set'; add one.")
    node = read_expression(given.refractory, symbols, definitions)
    if set(ex.names(node)) & set(entry.variables):
        raise InputError("the refractory time cannot depend on the state; use parameters alone.")
    return node


def _change(
    variable: str, sets: bool, text: object, symbols: Collection[str], definitions: Meanings
) -> Change:
    # While it is read, a draw is a symbol that no model can have, so that no part is constant.
    draws: list[Node] = []

    def draw(law: str, *arguments: Node) -> Node:
        draws.append(Node(law, arguments))
        return _DRAW

    laws = {name: Function(len(law.arguments), partial(draw, name)) for name, law in LAWS.items()}
    node = read_expression(text, symbols, definitions, laws)
    if not draws:
        return Change(variable, sets, node)
    if len(draws) > 1:
        raise InputError("a size can have one random draw; remove the others.")
    return Change(variable, sets, *_offset_and_factor(node), *draws[0])


_DRAW = ex.name("(draw)")


def _offset_and_factor(node: Node) -> tuple[Node, Node]:
    if node == _DRAW:
        return ex.ZERO, ex.ONE
    parts = (ex.number(-1), *node.args) if node.op == "neg" else node.args
    plain = [part for part in parts if _DRAW not in ex.walk(part)]
    if node.op not in ("add", "mul", "neg") or len(plain) != len(parts) - 1:
        raise InputError(
            "a random size can be shifted and scaled, as in 1 + 2*geometric(4), but no other "
            "function of it can be taken."
        )
    offset, factor = _offset_and_factor(next(part for part in parts if part not in plain))
    if node.op == "add":
        return ex.add(*plain, offset), factor
    return ex.multiply(*plain, offset), ex.multiply(*plain, factor)


def _refuse_fractions(change: Change, entry: ModelEntry) -> None:
    if change.variable in entry.counts and change.law not in (None, "geometric"):
        raise InputError(
            f"{change.variable} is a count, and {change.law} sizes are not whole numbers; use "
            "geometric(mean), or move the variable to 'drift'."
        )
