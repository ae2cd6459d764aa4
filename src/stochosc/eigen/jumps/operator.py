"""A mesh's generator with its factors, if memory and the budget allow them."""

import math

import numpy as np

from stochosc.eigen.grid.level import LINE_FLOOR
from stochosc.eigen.grid.refinement import BASE_MB
from stochosc.eigen.jumps.generator import Generator
from stochosc.eigen.jumps.mesh import Mesh
from stochosc.errors import NumericalFailure, Status
from stochosc.spectral import work
from stochosc.spectral.factor import Solver
from stochosc.spectral.operator import WEIGHT_FLOOR, Operator

# Peak memory in MB, measured: for each matrix entry, node, and function (the Krylov bases).
ENTRY_MB, NODE_MB, FUNCTION_MB = 1.3e-4, 3e-4, 3e-3
FACTOR_COPIES = 2.2  # complex factors are twice as large
FACTORISATIONS = 4  # real ones that a level may cost, with the modes that follow on the last
NODE_WORK, SCATTERED_WORK = 1e-6, 1e-7  # nominal seconds for a node, and an entry of a landing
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
    mesh: Mesh, entries: float, memory_mb: float, meter: work.Meter
) -> None:
    """`entries` are those of a row, as far as they are known."""
    entries = mesh.size * max(entries, math.prod(2 * line.degree + 2 for line in mesh.lines))
    nodes = mesh.shape[0] * math.prod(line.cells * (line.degree + 1) for line in mesh.lines)
    megabytes = ENTRY_MB * entries + NODE_MB * nodes + FUNCTION_MB * mesh.size
    require_means(megabytes, work.MATRIX_ENTRY * entries, memory_mb, meter)


class _Operator(Operator):
    memory_mb = math.inf

    def solver(self, shift: complex) -> Solver:
        if not hasattr(self, "density"):  # the first factorisation, whose size is now known
            megabytes = FACTOR_COPIES * self.pencil.megabytes + FUNCTION_MB * self.pencil.size
            megabytes += ENTRY_MB / 2 * self.matrix.nnz
            seconds = FACTORISATIONS * work.FLOP * self.pencil.flops
            require_means(megabytes, seconds, self.memory_mb, self.meter)
        return super().solver(shift)

    def __init__(self, generator: Generator, meter: work.Meter, memory_mb: float) -> None:
        self.memory_mb = memory_mb
        self._leaks = bool(generator.dying.any() or generator.left_out.any())
        matrices = generator.operator, generator.mass
        floor = LINE_FLOOR if len(generator.mesh.frame.pivots) == 1 else WEIGHT_FLOOR
        super().__init__(*matrices, None, _positions(generator), self._leaks, meter, floor)

    def _null_vector(self, solver: Solver, dual: np.ndarray, transposed: bool) -> np.ndarray:
        """Extinction may be nearly as fast as the slowest mode, and so take many iterations."""
        vector = super()._null_vector(solver, dual, transposed)
        for _ in range(MOST_ITERATIONS * self._leaks):
            before, vector = vector, solver((self.mass @ vector)[:, None], transposed)[:, 0]
            vector /= dual @ vector
            if not np.abs(vector - before).max() > SETTLED * np.abs(vector).max():
                break
        return vector


def factorised(
    generator: Generator, meter: work.Meter | None = None, memory_mb: float = math.inf
) -> Operator:
    meter = meter or work.Meter()
    meter.spent += NODE_WORK * generator.mesh.weights.size + SCATTERED_WORK * generator.entries
    return _Operator(generator, meter, memory_mb)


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
