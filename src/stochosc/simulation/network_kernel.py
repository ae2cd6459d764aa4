"""Writes a network's kernel, which steps each unit by that unit's own scheme.

The lanes are independent copies of the whole network. A unit's inputs are further variables that
stay put during a step, at their value for its middle. That is extrapolated from the last two
steps (Adams and Bashforth), which keeps the weak order 2.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from stochosc.dynamics.symbolic import assignments, to_sympy
from stochosc.models.expression import Node
from stochosc.models.model import Structure
from stochosc.simulation.layout import LANES, Edge
from stochosc.simulation.scheme import StepWriter

SIGNATURE = (
    "void(float64[::1], uint64[::1], float64[::1], float64, int64, int64[::1], "
    "int64[::1], int64[::1], float64[::1], float64[:, ::1], float64[:, ::1])"
)
_WIRING = "sizes, starts, senders, weights"
_EACH_LANE = f"for lane in range({LANES}):"


class Kind(NamedTuple):
    """The units of one group."""

    structure: Structure
    edges: tuple[Edge, ...]
    jump_source: str  # their own kernel, if they have jumps
    rows: int  # of a state
    work_rows: int  # of their x
    constants: int
    felt: tuple[int, ...]  # the signal that each of the first rows receives
    sent: tuple[tuple[int, Node], ...]  # signals, in the rows' names y0, y1, ...


def network_source(kinds: Sequence[Kind], signals: int, pooled: bool) -> str:
    """Unit u has the edges from starts[u] on. `pooled` units have one edge, from the sum of all.

    The rows of `sent` are scratch, the last signals, and those half a step ahead. A sum is
    extrapolated once it is whole, and a unit's own signal at once, which spares a pass over memory.
    """
    body = ["unit = at = first = 0", "root = sqrt(dt)"]
    slot = "0" if pooled else f"unit*{signals * LANES}"
    for index, kind in enumerate(kinds):
        gathering, sending = _gathering(kind, signals), _sending(kind, pooled)
        each = [
            *([] if pooled else gathering),
            f"own = x[at : at + {kind.work_rows * LANES}]",
            f"mine = constants[first : first + {kind.constants}]",
            f"target, last = now[{slot} :], before[{slot} :]",
            *(_jumping(kind, index, sending) if kind.jump_source else _diffusing(kind, sending)),
            f"unit, at, first = unit + 1, at + {kind.work_rows * LANES}, first + {kind.constants}",
        ]
        body += [
            *(gathering if pooled else []),
            f"for _ in range(sizes[{index}]):",
            *_indented(each),
        ]
    if pooled:
        body += [
            "for k in range(len(now)):",
            "    now[k], before[k], ahead[k] = 1.5*now[k] - 0.5*before[k], now[k], 0.0",
        ]
    arguments = f"x, streams, constants, dt, {_WIRING}, now, before, ahead, felt, moved"
    return "\n".join(
        [
            "import numpy as np",
            "from numba import njit",
            "from stochosc.cache import JIT_OPTIONS, define",
            "from stochosc.simulation.streams import draw, three_point, two_point",
            "from stochosc.simulation.vector_math import *",
            "jit = njit(**JIT_OPTIONS, _nrt=False)",  # or each slice would count references
            *(
                f"jump{index} = jit(define({kind.jump_source!r}).kernel)"
                for index, kind in enumerate(kinds)
                if kind.jump_source
            ),
            "@jit",
            f"def step({arguments}):",
            *_indented(body),
            f"def kernel(x, streams, constants, dt, steps, {_WIRING}, sent, out):",
            f"    felt = np.empty({signals * LANES})",
            f"    moved = np.empty((1, {max(kind.rows for kind in kinds) * LANES}))",
            "    now, before, ahead = sent[0], sent[1], sent[2]",
            "    for sample in range(len(out)):",
            "        for _ in range(steps):",
            f"            step({arguments})",
            "            now, ahead = ahead, now",
            "        for k in range(len(x)):",
            "            out[sample, k] = x[k]",
            "    if steps*len(out) % 2:",
            "        for k in range(len(now)):",
            "            now[k], ahead[k] = ahead[k], now[k]",
            "",
        ]
    )


def _indented(lines: Iterable[str]) -> list[str]:
    return [f"    {line}" for line in lines]


def _at(array: str, row: int) -> str:
    return f"{array}[{row * LANES} + lane]"


def _gathering(kind: Kind, signals: int) -> list[str]:
    adding = (f"{_at('felt', k)} += weight*{_at('source', k)}" for k in kind.felt)
    return [
        *(f"{_EACH_LANE} {_at('felt', k)} = 0.0" for k in kind.felt),
        "for edge in range(starts[unit], starts[unit + 1]):",
        f"    weight, source = weights[edge], ahead[senders[edge]*{signals * LANES} :]",
        *(f"    {_EACH_LANE} {line}" for line in adding),
    ]


def _sending(kind: Kind, pooled: bool) -> list[str]:
    names = [f"signal{k}" for k, _ in kind.sent]
    lines = assignments(names, [to_sympy(node) for _, node in kind.sent], "shared")
    for k, _ in kind.sent:
        target, last = _at("target", k), _at("last", k)
        at_once = f"{target}, {last} = 1.5*signal{k} - 0.5*{last}, signal{k}"
        lines.append(f"{target} += signal{k}" if pooled else at_once)
    return lines


def _diffusing(kind: Kind, sending: list[str]) -> list[str]:
    """One loop, and x holds no inputs, since memory limits a large network."""
    writer, streams = (
        StepWriter(kind.structure, kind.edges),
        f"{_at('streams', 0)}, {_at('streams', 1)}",
    )
    own = list(enumerate(range(len(kind.felt), kind.rows)))
    each = [
        *(f"x{row} = {_at('felt', k)}" for row, k in enumerate(kind.felt)),
        *(f"x{row} = {_at('own', place)}" for place, row in own),
        f"a, b = {streams}",
        *writer.whole_step(),
        f"{streams} = a, b",
        *(f"{_at('own', place)} = y{row}" for place, row in own),
        *sending,
    ]
    constants = [f"{name} = mine[{k}]" for k, name in enumerate(writer.constants)]
    return [*constants, _EACH_LANE, *_indented(each)]


def _jumping(kind: Kind, index: int, sending: list[str]) -> list[str]:
    each = [*(f"y{row} = {_at('own', row)}" for row in range(kind.rows)), *sending]
    return [
        *(f"{_EACH_LANE} {_at('own', row)} = {_at('felt', k)}" for row, k in enumerate(kind.felt)),
        f"jump{index}(own, streams, mine, dt, 1, moved)",
        _EACH_LANE,
        *_indented(each),
    ]
