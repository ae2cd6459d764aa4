"""A mesh's generator with its factors, if memory and the budget allow them."""

import math

import numpy as np

from stochosc.eigen.grid.level import LINE_FLOOR
from stochosc.eigen.grid.refinement import BASE_MB
from stochosc.eigen.jumps.generator import Generator
from stochosc.eigen.jumps.mesh import Mesh
from stochosc.eigen.jumps.problem import Problem
from stochosc.errors import NumericalFailure, Status
from stochosc.spectral import work
from stochosc.spectral.factor import Solver
from stochosc.spectral.operator import WEIGHT_FLOOR, Operator

# Peak memory in MB, measured: for each matrix entry, node, and function (the Krylov bases).
ENTRY_MB, NODE_MB, FUNCTION_MB = 1.3e-4, 3e-4, 3e-3
HELD_ENTRY_MB = 9e-5  # what stays of an entry after its assembly
WITH_SHIFTS = 2.2  # times one real factorisation: a complex one is twice as large
FACTORISATIONS = 4  # real ones that a level may cost, with the modes that follow on the last
MOST_ITERATIONS, SETTLED = 400, 1e-13  # of inverse iteration, where probability leaks


class BeyondMeans(NumericalFailure):
    """A mesh is too dear."""


def require_means(megabytes: float, seconds: float, memory_mb: float, meter: work.Meter) -> None:
    if BASE_MB + megabytes > memory_mb:
        raise BeyondMeans(
            Status.NOT_CONVERGED,
            f"A finer or wider grid would need more than {memory_mb:g} MB. Raise rtol or the "
            "memory limit, or narrow the domain with 'box'.",
        )
    if meter.spent + seconds > meter.limit:
        raise BeyondMeans(
            Status.NOT_CONVERGED,
            f"A finer or wider grid would exceed the budget of work, max_work = {meter.limit:g}. "
            "Raise that, or rtol.",
        )


def require_means_to_assemble(
    mesh: Mesh, problem: Problem, entries: float = 0, seconds: float = 0
) -> None:
    """`entries` and `seconds` are those of a row, as far as an earlier mesh tells."""
    stencil = math.prod(2 * line.degree + 2 for line in mesh.lines)
    entries = mesh.size * max(entries, stencil / 2 if len(mesh.lines) == 3 else stencil)  # pruned
    nodes = mesh.shape[0] * math.prod(line.cells * (line.degree + 1) for line in mesh.lines)
    megabytes = ENTRY_MB * entries + NODE_MB * nodes + FUNCTION_MB * mesh.size
    seconds = seconds * mesh.size + work.MATRIX_ENTRY * entries
    require_means(megabytes, seconds, problem.memory_mb, problem.meter)


class JumpOperator(Operator):
    """Raises BeyondMeans before a first factorisation that would be too dear."""

    def __init__(
        self, generator: Generator, meter: work.Meter | None = None, memory_mb: float = math.inf
    ) -> None:
        meter, mesh = meter or work.Meter(), generator.mesh
        meter.spent += generator.work
        self._memory_mb, self._leaks = memory_mb, generator.leaks
        matrices = generator.operator, generator.mass
        floor = LINE_FLOOR if len(mesh.frame.pivots) == 1 or not mesh.lines else WEIGHT_FLOOR
        super().__init__(*matrices, None, _positions(generator), self._leaks, meter, floor)

    def _megabytes(self, factors: float) -> float:
        held = FUNCTION_MB * self.pencil.size + HELD_ENTRY_MB * self.matrix.nnz
        return held + factors * self.pencil.megabytes

    @property
    def has_room_for_shifts(self) -> bool:
        return BASE_MB + self._megabytes(WITH_SHIFTS) <= self._memory_mb

    def solver(self, shift: complex) -> Solver:
        if not hasattr(self, "density"):  # the first factorisation, whose size is now known
            seconds = FACTORISATIONS * work.FLOP * self.pencil.flops
            require_means(self._megabytes(1), seconds, self._memory_mb, self.meter)
        return super().solver(shift)

    def _null_vector(self, solver: Solver, dual: np.ndarray, transposed: bool) -> np.ndarray:
        """Extinction may be nearly as fast as the slowest mode, and so take many iterations."""
        vector = super()._null_vector(solver, dual, transposed)
        for _ in range(MOST_ITERATIONS * self._leaks):
            before, vector = vector, solver((self.mass @ vector)[:, None], transposed)[:, 0]
            vector /= dual @ vector
            if not np.abs(vector - before).max() > SETTLED * np.abs(vector).max():
                break
        return vector


def _positions(generator: Generator) -> np.ndarray:
    """(axis, function), in units of how far a row reaches, so that the thinnest cuts come first."""
    mesh, matrix = generator.mesh, generator.operator
    indices = mesh.product([np.arange(line.size) for line in mesh.lines]).reshape(-1, mesh.size)
    rows = np.flatnonzero(np.diff(matrix.indptr))[:: mesh.size // 200 + 1]
    sample = matrix[rows]
    reach = [
        np.median(
            [len(np.unique(part)) for part in np.split(axis[sample.indices], sample.indptr[1:-1])]
        )
        for axis in indices
    ]
    return indices * 6 / np.maximum(np.array(reach)[:, None] - 1, 1)
