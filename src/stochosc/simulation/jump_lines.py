"""Pieces of a kernel with jumps: where a path's numbers lie, and what a jump does to them."""

from collections.abc import Sequence

import sympy as sp

from stochosc.dynamics.symbolic import assignments, to_sympy
from stochosc.models import expression as ex
from stochosc.models.expression import Node
from stochosc.models.jumps import ROUNDING, Change, JumpStructure
from stochosc.simulation.layout import LANES, Edge, Slot
from stochosc.simulation.scheme import wrapping

_DRAWS = {
    "geometric": "geometric(size_word{n}, {0})",
    "exponential": "{0}*exponential(size_word{n})",
    "normal": "({0} + {1}*normal(size_word{n}, size_other{n}, 0))",
}


def index_of(variable: str) -> int:
    return int(variable.removeprefix("x"))


def cell(row: int) -> str:
    return f"x[{row * LANES} + lane]"


def stream(number: int) -> str:
    return f"streams[{2 * number * LANES} + lane], streams[{(2 * number + 1) * LANES} + lane]"


def indented(lines: Sequence[str], levels: int = 1) -> list[str]:
    return ["    " * levels + line for line in lines]


class JumpLines:
    """A state is x0, x1, ..., y0, ... or z0, ...; clock3 is the time left after jump 3."""

    def __init__(self, structure: JumpStructure, edges: Sequence[Edge]) -> None:
        self.jumps, self.edges = structure.jumps, edges
        self.variables = range(len(edges))
        self.moving = range(len(edges) - structure.counts)
        self.rated = [k for k, jump in enumerate(self.jumps) if jump.rate]
        self.thresholds = [k for k, jump in enumerate(self.jumps) if jump.when]
        self.clocks = [k for k, jump in enumerate(self.jumps) if jump.held]
        self.held = sorted({index_of(v) for jump in self.jumps for v in jump.held})
        self.rows = len(edges) + len(self.clocks)

    def slot(self, slot: Slot) -> str:
        return cell(self.rows + slot)

    def end(self, variable: int) -> str:
        return cell(self.rows + len(Slot) + variable)

    def met(self, jump: int) -> str:
        return self.end(len(self.moving) + self.thresholds.index(jump))

    def clock(self, jump: int) -> str:
        return cell(len(self.variables) + self.clocks.index(jump))

    def moves(self, node: Node) -> bool:
        """Whether its value changes between jumps."""
        return any(f"x{i}" in ex.names(node) for i in self.moving)

    def load(self) -> list[str]:
        lines = [f"x{i} = {cell(i)}" for i in self.variables]
        return lines + [f"clock{k} = {self.clock(k)}" for k in self.clocks] + self.freedom()

    def freedom(self) -> list[str]:
        """free2 is whether no clock holds variable 2."""
        return [
            f"free{i} = "
            + " & ".join(f"(clock{k} <= 0.0)" for k in self.clocks if f"x{i}" in self.jumps[k].held)
            for i in self.held
        ]

    def evaluate(self, targets: Sequence[str], values: Sequence[sp.Expr], at: str) -> list[str]:
        moved = {sp.Symbol(f"x{i}"): sp.Symbol(f"{at}{i}") for i in self.variables}
        values = [sp.sympify(value).xreplace(moved) for value in values]
        return assignments(targets, values, f"{targets[0]}_t") if targets else []

    def happen(self, jumps: Sequence[int], at: str) -> list[str]:
        """From a state to new0, new1, ..., by that jump k for which chosen{k} holds, if any.

        It draws from the stream (a, b), and sets `unsound` if the jump is at fault.
        """
        randoms = max(sum(bool(c.law) for c in self.jumps[k].changes) for k in jumps)
        lines = [f"a, b, size_word{n}, size_other{n} = draw(a, b)" for n in range(randoms)]
        lines += [f"new{i} = {at}{i}" for i in self.variables]
        changes: dict[int, list[Change]] = {}
        for k in jumps:
            drawn = 0
            for change in self.jumps[k].changes:
                i = index_of(change.variable)
                changes.setdefault(i, []).append(change)
                lines += self._target(change, at, drawn)
                free = f" & free{i}" * (i in self.held)
                lines.append(f"new{i} = select(chosen{k}{free}, target, new{i})")
                drawn += bool(change.law)
        lines.append("unsound = False")
        for i, own in changes.items():
            lines += self._confined(i, own)
        return lines

    def _target(self, change: Change, at: str, draw: int) -> list[str]:
        if not change.law:
            return self.evaluate(["target"], [to_sympy(change.fixed_target)], at)
        arguments = [f"argument{n}" for n in range(len(change.arguments))]
        nodes = (change.fixed_target, change.factor, *change.arguments)
        size = _DRAWS[change.law].format(*arguments, n=draw)
        return [
            *self.evaluate(["target", "factor", *arguments], list(map(to_sympy, nodes)), at),
            f"target = select({arguments[-1]} >= 0.0, target + factor*{size}, nan)",
        ]

    def _confined(self, i: int, changes: list[Change]) -> list[str]:
        lines, new = [], f"new{i}"
        plain = all(not (c.law or ex.names(c.offset)) for c in changes)
        if i in self.moving and not plain:
            lines.append(f"unsound |= not fabs({new}) < np.inf")
        elif not plain:
            lines.append(f"unsound |= not fabs({new} - np.rint({new})) <= {ROUNDING}")
            lines.append(f"{new} = np.rint({new})")
        if self.edges[i] == Edge.PERIODIC and i in self.moving:
            lines.append(wrapping(new, i))
        elif self.edges[i] == Edge.PERIODIC:
            lines.append(f"{new} = low{i} + mod({new} - low{i}, high{i} - low{i})")
        elif self.edges[i] == Edge.WALL:
            lines += [
                f"{new} = select({new} < low{i}, 2.0*low{i} - {new}, {new})",
                f"{new} = select({new} > high{i}, 2.0*high{i} - {new}, {new})",
                f"{new} = maximum({new}, low{i})",
            ]
        elif i not in self.moving:
            lines.append(f"unsound |= ({new} < 0.0) | ({new} > most_count)")
        return lines
