"""A generator as a matrix pair, with its stationary density and its factorisations."""

import numpy as np
from scipy.sparse import csr_array, eye_array

from stochosc.errors import NumericalFailure, Status
from stochosc.spectral.factor import Pencil, Solver
from stochosc.spectral.work import Meter

ALMOST_ZERO = 1e-13  # of a typical rate: a shift that just keeps the factors regular
WEIGHT_FLOOR = 1e-13  # lets the tails converge too, where the density is nil
# A mode whose variance is a smaller share of its norm lives on that floor. Scaling it to unit
# variance would only magnify its residual.
FAINT = 1e-6
INVERSE_ITERATIONS = 4  # each gains the ratio of the shift, or of a leak, to the slowest rate
SETTLED, MOST_STEPS = 1e-10, 80  # of GMRES; more steps would cost as much as a factorisation
KEPT_FACTORS, KEPT_MEGABYTES = 5, 40  # larger factors are held one at a time


class Operator:
    """L u = lambda u as A c = lambda M c, where constants have the coefficients 1.

    Norms are weighted by P0. The generator is dissipative there, so Ritz values do not stray
    to the right, and modes that live where the density is nil are hardly seen.
    """

    def __init__(
        self,
        matrix: csr_array,
        mass: csr_array | None = None,
        weights: np.ndarray | None = None,
        positions: np.ndarray | None = None,
        leaks: bool = False,
        meter: Meter | None = None,
        floor: float = WEIGHT_FLOOR,
        shift: float | None = None,
    ) -> None:
        """`positions` (axis, unknown) guide the elimination. A matrix that `leaks` loses a little
        probability, so that its stationary mode is not quite constant. The factors at a `shift`
        that a search will need anyway serve for the density too, if they can."""
        size = matrix.shape[0]
        self.matrix, self.meter = matrix, meter or Meter()
        self.mass = mass = eye_array(size, format="csr") if mass is None else mass
        positions = np.arange(size)[None] if positions is None else positions
        self.pencil = Pencil(matrix, mass, positions, self.meter)
        self.volumes = mass @ np.ones(size)
        self._kept: dict[complex, Solver] = {}
        density = self._density_from(shift) if shift and not leaks else None
        if density is None:
            rate = np.median(abs(matrix) @ np.ones(size) / self.volumes)
            solver = self.solver(ALMOST_ZERO * float(rate))
            density = self._null_vector(solver, self.volumes, transposed=True)
        self.density = density
        if not np.isfinite(self.density).all():
            raise NumericalFailure(Status.NOT_CONVERGED, "No stationary density could be computed.")
        self.stationary = mass @ self.density  # the integrals of P0 times each basis function
        self.constant = np.ones(size)  # the stationary mode's Q*
        if leaks:
            self.constant = self._null_vector(solver, self.stationary, transposed=False)
        self.loss = -float(self.density @ (matrix @ self.constant)) * leaks  # of probability
        if weights is None:
            weights = mass @ np.abs(self.density)
        self.floor = floor / self.volumes.max()  # of the weights, for a unit of volume
        self.weights = weights / weights.sum() + self.floor * self.volumes

    def _density_from(self, shift: float) -> np.ndarray | None:
        """By GMRES on (A - shift M)^-T A^T p = 0, which keeps the total probability."""
        from scipy.sparse.linalg import LinearOperator, gmres  # slow to import

        solver, flat = self.solver(shift), np.full(self.pencil.size, 1 / self.volumes.sum())
        decayed = LinearOperator(
            self.mass.shape, lambda p: solver((p @ self.matrix)[:, None], True)[:, 0], dtype=float
        )
        change, failed = gmres(decayed, decayed @ flat, rtol=SETTLED, restart=MOST_STEPS, maxiter=1)
        return None if failed else (flat - change) / (self.volumes @ (flat - change))

    def _null_vector(self, solver: Solver, dual: np.ndarray, transposed: bool) -> np.ndarray:
        vector = np.ones(len(dual))
        for _ in range(INVERSE_ITERATIONS):
            vector = solver((self.mass @ vector)[:, None], transposed)[:, 0]
            vector /= dual @ vector
        return vector

    def solver(self, shift: complex) -> Solver:
        """Of A - shift M."""
        if shift not in self._kept:
            if self.pencil.megabytes > KEPT_MEGABYTES or len(self._kept) == KEPT_FACTORS:
                self.release()
            self._kept[shift] = self.pencil.factor(shift)
        return self._kept[shift]

    def release(self) -> None:
        self._kept.clear()
