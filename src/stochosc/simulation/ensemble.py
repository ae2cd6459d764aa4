"""Blocks of paths, each with its own random streams, stepped by the model's compiled kernel."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from copy import copy
from functools import cached_property, lru_cache
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np

from stochosc.cache import cached_source, compiled
from stochosc.code_hash import code_digest
from stochosc.dynamics import faults
from stochosc.dynamics.fields import evaluate_direction
from stochosc.dynamics.jumps import JumpFields
from stochosc.errors import NumericalFailure, Status
from stochosc.files import digest
from stochosc.models.jumps import JumpStructure
from stochosc.models.model import UNBOUNDED, Model, Structure
from stochosc.simulation.layout import JUMP_STREAMS, LANES, SIGNATURE, Edge, Slot, jump_rows

# Counts have exploded beyond so many of their steps, which takes seconds to simulate; rates,
# beyond so many jumps in a time step. Either limit lies at least GROWTH times above the start.
MOST_COUNT, MOST_JUMPS_IN_A_STEP, GROWTH = 1e7, 1e5, 30
MOST_RATE = 1e100  # without a time step: before it overflows

Item = TypeVar("Item")
Result = TypeVar("Result")


def edges_of(model: Model) -> tuple[Edge, ...]:
    return tuple(
        Edge.PERIODIC
        if variable in model.periodic
        else Edge.FREE
        if ends == UNBOUNDED
        else Edge.WALL
        for variable, ends in zip(model.variables, model.limits, strict=True)
    )


@lru_cache(maxsize=64)
def kernel_text(
    structure: Structure, edges: tuple[Edge, ...], jumps: JumpStructure | None = None
) -> str:
    def generate() -> str:  # sympy loads on a cache miss only
        from stochosc.simulation.jump_scheme import jump_kernel_source
        from stochosc.simulation.scheme import kernel_source

        if jumps:
            return jump_kernel_source(structure, jumps, edges)
        return kernel_source(structure, edges)

    code = code_digest("stochosc.simulation.jump_scheme")
    return cached_source(digest("kernel", structure, edges, jumps, code), generate)


def source_of(model: Model) -> str:
    """One kernel serves all parameter values."""
    jumps = model.jump_structure if model.jumps else None
    return kernel_text(model.structure, edges_of(model), jumps)


def kernel_of(model: Model) -> Any:
    return compiled(source_of(model), SIGNATURE)


class Equations(NamedTuple):
    model: Model
    constants: np.ndarray  # as its kernel takes them


def equations_of(model: Model) -> Equations:
    limits = np.array(model.limits)
    for wall in filter(None, (jump.wall(model.variables) for jump in model.jumps)):
        # A wall behind a threshold must not mirror paths back before they have fired.
        side = np.inf if wall.upper else -np.inf
        limits[model.variables.index(wall.variable), int(wall.upper)] = side
    return Equations(model, np.array([*model.structure_values, *limits.flat, *model.jump_values]))


class Block:
    """LANES paths. What they do depends on their starts and their seed alone."""

    def __init__(self, model: Model, starts: np.ndarray, seed: np.random.SeedSequence) -> None:
        self.states = np.array(starts, float, order="C")  # (variable, lane)
        self.streams = seed.generate_state(2 * LANES, np.uint64)
        self.equations = equations_of(model)  # may be swapped for those with other parameters

    @cached_property
    def _kernel(self) -> Any:
        return kernel_of(self.model)

    @property
    def model(self) -> Model:
        return self.equations.model

    @property
    def work(self) -> np.ndarray:
        """The kernel's x, (row, lane): the states, and then any rows of its own."""
        return self.states

    def limits(self, dt: float) -> list[float]:
        """The kernel's constants after those of the equations."""
        return []

    def twin(self) -> Self:
        """A copy that will feel the very same noise."""
        other = copy(self)
        vars(other).update({k: v.copy() for k, v in vars(self).items() if type(v) is np.ndarray})
        return other

    def advance(self, dt: float, steps: int, samples: int = 1) -> np.ndarray:
        """The states after every `steps` steps, (sample, variable, lane)."""
        out = np.empty((samples, self.states.size))
        self._kernel(self.states.ravel(), self.streams, self.equations.constants, dt, steps, out)
        return out.reshape(samples, *self.states.shape)

    def require_finite(self, dt: float, lanes: int = LANES) -> None:
        """Raises NumericalFailure if one of the first paths has broken down."""
        if not (np.abs(self.states[:, :lanes]) < 1e100).all():
            raise NumericalFailure(Status.SIMULATION_DIVERGED, divergence_message(dt))

    def missed_jumps(self) -> np.ndarray:
        """How many the step was too long for, and how many there were where that can happen."""
        return np.zeros(2)

    def is_at_fault(self) -> bool:
        """Whether the model has broken a path, so that a shorter step would not help."""
        return False


class JumpBlock(Block):
    """Its states have a further row for each refractory time. A faulty path's samples are NaN."""

    def __init__(self, model: Model, starts: np.ndarray, seed: np.random.SeedSequence) -> None:
        rows, fields = len(model.state_names), JumpFields(model)
        super().__init__(model, np.pad(starts, ((0, rows - len(starts)), (0, 0))), seed)
        self.streams = seed.generate_state(2 * JUMP_STREAMS * LANES, np.uint64)
        size = jump_rows(rows, len(model.continuous), len(fields.thresholds))
        self._work = np.zeros((size, LANES))
        self._slots[Slot.BUDGET] = np.random.default_rng(seed.spawn(1)[0]).exponential(size=LANES)
        x = self.states[: model.dimension]
        steps = [c.mean_step for j in model.jumps for c in j.changes if c.variable in model.counts]
        longest = np.fmax.reduce(np.abs(evaluate_direction(model, steps, x)).ravel(), initial=1)
        largest = x[len(model.continuous) :].max(initial=0)
        self._most_count = max(MOST_COUNT * min(longest, MOST_COUNT), GROWTH * largest)
        self._first_rate = np.fmax.reduce(fields.rates(x).sum(axis=0), initial=0)

    @property
    def work(self) -> np.ndarray:
        return self._work

    def limits(self, dt: float) -> list[float]:
        most_rate = MOST_JUMPS_IN_A_STEP / dt if self.model.continuous else MOST_RATE
        return [self._most_count, max(most_rate, GROWTH * self._first_rate)]

    @property
    def _slots(self) -> np.ndarray:
        return self._work[len(self.states) :]

    def advance(self, dt: float, steps: int, samples: int = 1) -> np.ndarray:
        if not steps * samples * dt > 0:
            return np.repeat(self.states[None], samples, axis=0)
        if not self.model.continuous:  # nothing happens between jumps, so there is no step
            dt, steps = dt * steps, 1
        out, rows = np.empty((samples, self.states.size)), len(self.states)
        self._work[:rows] = self.states
        constants = np.append(self.equations.constants, self.limits(dt))
        self._kernel(self._work.ravel(), self.streams, constants, dt, steps, out)
        self.states = self._work[:rows].copy()
        return out.reshape(samples, *self.states.shape)

    def require_finite(self, dt: float, lanes: int = LANES) -> None:
        for lane in np.flatnonzero(self._slots[Slot.FAULT, :lanes])[:1]:
            state = self.states[: self.model.dimension, lane]
            if (np.abs(state) < 1e100).all():
                self._diagnose(state, int(self._slots[Slot.FAULT, lane]) - 1)
            raise NumericalFailure(Status.SIMULATION_DIVERGED, divergence_message(dt))
        super().require_finite(dt, lanes)

    def _diagnose(self, state: np.ndarray, threshold: int) -> None:
        """`state` is the one before the faulty jump; `threshold` is negative for a rated one."""
        model, first = self.model, len(self.model.continuous)
        if state[first:].max(initial=0) > self._most_count / 2:
            raise faults.exploding(model, first + int(np.argmax(state[first:])), state)
        if threshold >= 0:
            faults.require_sound_targets(model, threshold, state[:, None])
            raise faults.reset_beyond(model, threshold, state)
        faults.require_sound(model, state[:, None])
        raise faults.exploding(model, int(np.argmax(np.abs(state))), state)

    def is_at_fault(self) -> bool:
        return bool(self._slots[Slot.FAULT].any() and (np.abs(self.states) < 1e100).all())

    def missed_jumps(self) -> np.ndarray:
        return self._slots[[Slot.MISSED, Slot.JUMPS]].sum(axis=1)


def divergence_message(dt: float) -> str:
    return (
        f"The simulation diverged or left the range where the equations are defined, at a step "
        f"of {dt:.3g}. Use a smaller dt, or add 'bounds'."
    )


def make_blocks(
    model: Model, pool: np.ndarray, paths: int, seed: np.random.SeedSequence
) -> list[Block]:
    """Blocks for at least `paths` paths, which start from random states (variable, n) of a pool."""
    blocks = []
    for child in seed.spawn(-(-paths // LANES)):
        choice, streams = child.spawn(2)
        picks = np.random.default_rng(choice).integers(pool.shape[1], size=LANES)
        blocks.append((JumpBlock if model.jumps else Block)(model, pool[:, picks], streams))
    return blocks


def in_threads(work: Callable[[Item], Result], items: Sequence[Item], threads: int) -> list[Result]:
    """Kernels release the interpreter's lock, so plain threads run them side by side."""
    if threads == 1:
        return [work(item) for item in items]
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(work, items))
