"""Writes a network's kernel, which steps each unit with that unit's own kernel.

The lanes are independent copies of the whole network. A unit's inputs are further variables that
stay put during a step, at their value for its middle. That is extrapolated from the last two
steps (Adams and Bashforth), which keeps the weak order 2.
"""

from collections.abc import Sequence
from typing import NamedTuple

from stochosc.dynamics.symbolic import assignments, to_sympy
from stochosc.models.expression import Node
from stochosc.simulation.layout import LANES

SIGNATURE = (
    "void(float64[::1], uint64[::1], float64[::1], float64, int64, int64[::1], "
    "int64[::1], int64[::1], float64[::1], int64[::1], float64[:, ::1], float64[:, ::1])"
)


class Kind(NamedTuple):
    """The units of one group."""

    source: str  # of their kernel
    rows: int  # of a state
    work_rows: int  # of the kernel's x
    constants: int
    felt: tuple[int, ...]  # the signal that each of the first rows receives
    sent: tuple[tuple[int, Node], ...]  # signals, in the rows' names x0, x1, ...


def network_source(kinds: Sequence[Kind], signals: int) -> str:
    """Unit u has the edges from starts[u] on, each from a slot. It sends to slots[u].

    The rows of `sent` are the slots' signals now, a step ago, and half a step ahead.
    """
    width = signals * LANES
    body = ["unit = at = first = 0"]
    for index, kind in enumerate(kinds):
        body += [
            f"for _ in range(sizes[{index}]):",
            *(f"    {line}" for line in _unit(index, kind, width)),
        ]
    body += [
        "for k in range(len(now)):",
        "    ahead[k] = 1.5*now[k] - 0.5*before[k]",
        "    before[k], now[k] = now[k], 0.0",
    ]
    scratch = ", ".join(f"out{k}" for k in range(len(kinds)))
    wiring = "sizes, starts, senders, weights, slots"
    return "\n".join(
        [
            "import numpy as np",
            "from numba import njit",
            "from stochosc.cache import JIT_OPTIONS, define",
            "from stochosc.simulation.streams import draw",  # for the hash of the units' kernels
            "from stochosc.simulation.vector_math import *",
            "jit = njit(**JIT_OPTIONS, _nrt=False)",  # or each slice would count references
            *(f"step{k} = jit(define({kind.source!r}).kernel)" for k, kind in enumerate(kinds)),
            "@jit",
            f"def step(x, streams, constants, dt, {wiring}, now, before, ahead, {scratch}):",
            *(f"    {line}" for line in body),
            f"def kernel(x, streams, constants, dt, steps, {wiring}, sent, out):",
            *(f"    out{k} = np.empty((1, {kind.rows * LANES}))" for k, kind in enumerate(kinds)),
            "    now, before, ahead = sent[0], sent[1], sent[2]",
            "    for sample in range(len(out)):",
            "        for _ in range(steps):",
            f"            step(x, streams, constants, dt, {wiring}, now, before, ahead, {scratch})",
            "        for k in range(len(x)):",
            "            out[sample, k] = x[k]",
            "",
        ]
    )


def _unit(index: int, kind: Kind, width: int) -> list[str]:
    lanes = f"for lane in range({LANES}):"
    lines = [f"own = x[at : at + {kind.work_rows * LANES}]"]
    for row, signal in enumerate(kind.felt):
        lines += [
            f"{lanes} own[{row * LANES} + lane] = 0.0",
            "for edge in range(starts[unit], starts[unit + 1]):",
            f"    weight, source = weights[edge], ahead[senders[edge]*{width} + {signal * LANES} :]",
            f"    {lanes} own[{row * LANES} + lane] += weight*source[lane]",
        ]
    lines.append(
        f"step{index}(own, streams, constants[first : first + {kind.constants}], dt, 1, out{index})"
    )
    if kind.sent:
        names = [f"sent{signal}" for signal, _ in kind.sent]
        each = [f"x{row} = out{index}[0, {row * LANES} + lane]" for row in range(kind.rows)]
        each += assignments(names, [to_sympy(node) for _, node in kind.sent], "shared")
        each += [f"target[{signal * LANES} + lane] += sent{signal}" for signal, _ in kind.sent]
        lines += [f"target = now[slots[unit]*{width} :]", lanes, *(f"    {line}" for line in each)]
    return [
        *lines,
        f"unit, at, first = unit + 1, at + {kind.work_rows * LANES}, first + {kind.constants}",
    ]
