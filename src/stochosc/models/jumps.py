"""Jumps as data: when they happen, and what they do to the state."""

from collections.abc import Callable, Collection, Iterator, Mapping
from typing import Any, NamedTuple

from stochosc.models import expression as ex
from stochosc.models.expression import Node

ROUNDING = 1e-9  # what arithmetic may leave of a rate that vanishes, or beside a whole number


def is_whole(value: Any) -> Any:
    """For a number or an array."""
    return abs((value + 0.5) % 1 - 0.5) <= ROUNDING


class Law(NamedTuple):
    """The distribution of a random size. Its mean is its first argument."""

    arguments: tuple[str, ...]
    variance: Callable[..., Node]


LAWS = {
    # On 0, 1, 2, ...: P(k) = mean^k / (1 + mean)^(k + 1).
    "geometric": Law(("mean",), lambda mean: ex.multiply(mean, ex.add(ex.ONE, mean))),
    "exponential": Law(("mean",), lambda mean: ex.multiply(mean, mean)),
    "normal": Law(("mean", "sd"), lambda _, sd: ex.multiply(sd, sd)),
}


class Change(NamedTuple):
    """A jump adds offset + factor * law(arguments) to a variable, or sets it to that.

    All of it reads the state before the jump. Each change has a draw of its own.
    """

    variable: str
    sets: bool
    offset: Node
    factor: Node = ex.ZERO
    law: str | None = None
    arguments: tuple[Node, ...] = ()

    @property
    def fixed_target(self) -> Node:
        """The variable after the jump, without the random part."""
        return self.offset if self.sets else ex.add(ex.name(self.variable), self.offset)

    @property
    def mean_step(self) -> Node:
        drawn = ex.multiply(self.factor, self.arguments[0]) if self.law else ex.ZERO
        before = ex.apply("neg", ex.name(self.variable)) if self.sets else ex.ZERO
        return ex.add(self.offset, drawn, before)

    @property
    def variance(self) -> Node:
        if self.law is None:
            return ex.ZERO
        return ex.multiply(self.factor, self.factor, LAWS[self.law].variance(*self.arguments))

    def __str__(self) -> str:
        drawn = Node(self.law, self.arguments) if self.law else ex.ZERO
        size = ex.add(self.offset, ex.multiply(self.factor, drawn))
        return f"{self.variable} {'=' if self.sets else '+='} {ex.to_text(size)}"


class Wall(NamedTuple):
    """A threshold at a fixed level of one variable, which is reached from below if `upper`."""

    variable: str
    level: Node
    upper: bool


class Jump(NamedTuple):
    """It happens at a `rate`, or else as soon as the comparison `when` holds.

    For the time `refractory`, the variables that it sets are held and it cannot happen again.
    """

    rate: Node | None
    when: Node | None
    changes: tuple[Change, ...]
    refractory: Node = ex.ZERO

    @property
    def excess(self) -> Node:
        """How far a state is beyond the threshold: negative until it is reached."""
        assert self.when is not None
        high, low = self.when.args if self.when.op in ("gt", "ge") else self.when.args[::-1]
        return ex.add(high, ex.apply("neg", low))

    @property
    def held(self) -> tuple[str, ...]:
        pauses = self.refractory != ex.ZERO
        return tuple(change.variable for change in self.changes if change.sets and pauses)

    def wall(self, variables: Collection[str]) -> Wall | None:
        """None unless `when` compares one variable with a constant."""
        if self.when is None:
            return None
        for side in (0, 1):
            own, level = self.when.args[side], self.when.args[1 - side]
            is_variable = own.op == "name" and own.args[0] in variables
            if is_variable and not set(ex.names(level)) & set(variables):
                return Wall(own.args[0], level, (self.when.op in ("gt", "ge")) == (side == 0))
        return None

    def nodes(self) -> Iterator[Node]:
        yield from (node for node in (self.rate, self.when, self.refractory) if node is not None)
        for change in self.changes:
            yield from (change.offset, change.factor, *change.arguments)

    def substituted(self, replacements: Mapping[str, Node]) -> "Jump":
        """A variable that it changes can only be replaced by another name."""

        def new(node: Node) -> Node:
            return ex.substitute(node, replacements)

        changes = tuple(
            change._replace(
                variable=new(ex.name(change.variable)).args[0],
                offset=new(change.offset),
                factor=new(change.factor),
                arguments=tuple(map(new, change.arguments)),
            )
            for change in self.changes
        )
        rate, when = (node and new(node) for node in (self.rate, self.when))
        return Jump(rate, when, changes, new(self.refractory))

    def __str__(self) -> str:
        cause = self.rate or self.when
        assert cause is not None
        text = f"{'at rate' if self.rate else 'when'} {ex.to_text(cause)}: "
        pause = f", held for {ex.to_text(self.refractory)}" if self.held else ""
        return text + ", ".join(map(str, self.changes)) + pause

    @classmethod
    def from_plain(cls, plain: list[Any], tree: Callable[[Any], Any]) -> "Jump":
        """From its fields as nested lists, in which `tree` reads the expressions."""
        rate, when = (None if text is None else tree(text) for text in plain[:2])
        changes = tuple(
            Change(variable, sets, tree(offset), tree(factor), law, tree(arguments))
            for variable, sets, offset, factor, law, arguments in plain[2]
        )
        return cls(rate, when, changes, tree(plain[3]))


class JumpStructure(NamedTuple):
    """Jumps in the names x0, x1, ... and q0, q1, ...: all that their compiled code depends on."""

    jumps: tuple[Jump, ...]
    counts: int  # how many of the last variables
    parameter_count: int


def label(index: int, jump: Jump) -> str:
    """How a message names a jump."""
    text = str(jump)
    return f"jumps[{index}] ({text if len(text) < 100 else text[:97] + '...'})"
