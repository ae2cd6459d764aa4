"""Groups of units, the signals that they send, and a unit under the input that it receives."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

from stochosc.models import expression as ex
from stochosc.models.expression import Node
from stochosc.models.model import Model
from stochosc.models.network.products import Products, Splitter
from stochosc.models.pair import OTHER, Force


@dataclass(frozen=True)
class Group:
    """Consecutive units of one model. Its `model` is the typical one among them."""

    name: str
    model: Model
    units: range
    varied: Mapping[str, Sequence[float]]  # each unit's value, by parameter
    direction: Force
    functions: tuple[Node, ...]  # H, by the group of the other unit

    @property
    def rows(self) -> slice:
        return slice(self.units.start, self.units.stop)


def unlike_symbols(model: Model, varied: Collection[str | None]) -> set[str]:
    """Those whose values differ between a group's units."""
    behind = ((key, model.parameters_behind([ex.name(key)])) for key in model.formulas)
    return {*model.variables, *(key for key, used in behind if used.intersection(varied))}


class Signal(NamedTuple):
    """A function of their state that the units of one group send."""

    group: int
    function: Node


@dataclass(frozen=True)
class Coupled:
    """Unit i of a group feels direction times the sum of push[k] input[k].

    Its inputs are, in this order: epsilon sum_j W_ij b(x_j) for each signal b; epsilon sum_j W_ij
    over each group; and epsilon W_ii. The sums leave out j = i.
    """

    groups: tuple[Group, ...]
    signals: tuple[Signal, ...]
    pushes: tuple[tuple[Node, ...], ...]  # by group and input

    @property
    def size(self) -> int:
        return self.groups[-1].units.stop

    @property
    def inputs(self) -> list[str]:
        return [f"_input{k}" for k in range(len(self.pushes[0]))]

    def memberships(self) -> list[list[bool]]:
        """(unit, group)."""
        return [[unit in group.units for group in self.groups] for unit in range(self.size)]

    def driven(self, index: int) -> Model:
        """A group's unit, with its inputs as further parameters."""
        group, names = self.groups[index], map(ex.name, self.inputs)
        force = ex.add(*map(ex.multiply, self.pushes[index], names))
        drift = zip(group.model.drift, group.direction, strict=True)
        return replace(
            group.model,
            drift=tuple(ex.add(f, ex.multiply(e, force)) for f, e in drift),
            formulas={**group.model.formulas, **dict.fromkeys(self.inputs, ex.ZERO)},
            match=None,
        )


def couple(groups: Sequence[Group], approximate: Callable[[int, int, Node], Products]) -> Coupled:
    """`approximate` splits what algebra cannot, given the groups that feel and that send it."""
    felt: list[dict[Signal, Node]] = []
    for index, group in enumerate(groups):
        felt.append({})
        for sender, function in enumerate(group.functions):
            unlike = unlike_symbols(group.model, group.varied)
            split = Splitter(unlike, partial(approximate, index, sender))
            names = {key: ex.number(value) for key, value in group.model.parameters.items()}
            names |= {OTHER + v: ex.name(v) for v in groups[sender].model.variables}
            felt[-1] |= {Signal(sender, ex.substitute(b, names)): a for a, b in split(function)}
    signals = list(dict.fromkeys(s for found in felt for s in found if s.function != ex.ONE))
    constants = [Signal(sender, ex.ONE) for sender in range(len(groups))]
    pushes = tuple(
        (*(found.get(signal, ex.ZERO) for signal in signals + constants), _on_itself(group, index))
        for index, (group, found) in enumerate(zip(groups, felt, strict=True))
    )
    return Coupled(tuple(groups), tuple(signals), pushes)


def _on_itself(group: Group, index: int) -> Node:
    own = {OTHER + variable: ex.name(variable) for variable in group.model.variables}
    return ex.substitute(group.functions[index], own)
