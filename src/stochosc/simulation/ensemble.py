"""Blocks of paths, each with its own random streams, stepped by the model's compiled kernel."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from copy import copy
from functools import lru_cache
from typing import Any, TypeVar

import numpy as np

from stochosc.cache import cached_source, compiled
from stochosc.code_hash import code_digest
from stochosc.errors import NumericalFailure, Status
from stochosc.files import digest
from stochosc.models.model import UNBOUNDED, Model, Structure
from stochosc.simulation.layout import LANES, SIGNATURE, Edge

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
def kernel_text(structure: Structure, edges: tuple[Edge, ...]) -> str:
    def generate() -> str:
        from stochosc.simulation.scheme import kernel_source  # sympy loads on a cache miss only

        return kernel_source(structure, edges)

    code = code_digest("stochosc.simulation.scheme")
    return cached_source(digest("kernel", structure, edges, code), generate)


def kernel_of(model: Model) -> Any:
    """One kernel serves all parameter values."""
    source = kernel_text(model.structure, edges_of(model))
    return compiled(source, SIGNATURE)


class Block:
    """LANES paths. What they do depends on their starts and their seed alone."""

    def __init__(self, model: Model, starts: np.ndarray, seed: np.random.SeedSequence) -> None:
        self.model = model
        self.states = np.array(starts, float, order="C")  # (variable, lane)
        self._kernel = kernel_of(model)
        self._streams = seed.generate_state(2 * LANES, np.uint64)
        self._constants = np.array([*model.structure_values, *np.ravel(model.limits)])

    def twin(self) -> "Block":
        """A copy that will feel the very same noise."""
        other = copy(self)
        other.states, other._streams = self.states.copy(), self._streams.copy()
        return other

    def advance(self, dt: float, steps: int, samples: int = 1) -> np.ndarray:
        """The states after every `steps` steps, (sample, variable, lane)."""
        out = np.empty((samples, self.states.size))
        self._kernel(self.states.ravel(), self._streams, self._constants, dt, steps, out)
        return out.reshape(samples, *self.states.shape)

    def require_finite(self, dt: float) -> None:
        if not (np.abs(self.states) < 1e100).all():
            raise NumericalFailure(Status.SIMULATION_DIVERGED, divergence_message(dt))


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
        blocks.append(Block(model, pool[:, picks], streams))
    return blocks


def in_threads(work: Callable[[Item], Result], items: Sequence[Item], threads: int) -> list[Result]:
    """Kernels release the interpreter's lock, so plain threads run them side by side."""
    if threads == 1:
        return [work(item) for item in items]
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(work, items))
