"""Rayleigh-Ritz on a rational Krylov space, for the pencil A c = lambda M c.

T = (A - sigma M)^-1 M is projected on one basis. With sigma real and near the oscillation's
frequency, T maps the slow modes, however fast they turn, to the rim of its spectrum, where
Krylov spaces find them first. Further shifts only add vectors to the basis.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from stochosc.spectral.factor import Pencil, Solver

MAX_BASIS = 420
WEIGHT_FLOOR = 1e-13  # lets the tails converge too, where the density is nil


class Operator:
    """A generator with its stationary density, and the factorisations that are worth keeping.

    Norms are weighted by P0. The generator is dissipative there, so Ritz values do not stray
    to the right, and modes that live where the density is nil are hardly seen.
    """

    def __init__(
        self, matrix: csr_array, mass: csr_array, positions: np.ndarray, rate: float, leaks: bool
    ) -> None:
        self.matrix = matrix
        self.pencil = Pencil(matrix, mass, positions)
        self.almost_zero = 1e-13 * rate
        self._kept: dict[complex, Solver] = {}
        solver, density = self.solver(self.almost_zero), np.ones((self.pencil.size, 1))
        for _ in range(4 if leaks else 2):
            density = solver(mass @ density, True)
            density /= (mass @ density).sum()
        self.density = density[:, 0]
        self.stationary = mass @ self.density  # the integrals of P0 times each basis function
        self.constant = np.ones(self.pencil.size)  # the stationary mode's Q*
        for _ in range(4 if leaks else 0):
            self.constant = solver((mass @ self.constant)[:, None], False)[:, 0]
            self.constant /= self.stationary @ self.constant
        weights, self.volumes = mass @ np.abs(self.density), mass.sum(axis=1)
        self.weights = weights / weights.sum() + WEIGHT_FLOOR * self.volumes / self.volumes.max()

    def solver(self, shift: complex) -> Solver:
        if shift not in self._kept:
            if self.pencil.megabytes > 40 or len(self._kept) > 4:
                self.release()
            self._kept[shift] = self.pencil.factor(shift)
        return self._kept[shift]

    def release(self) -> None:
        self._kept.clear()


@dataclass
class Ritz:
    values: np.ndarray
    vectors: np.ndarray  # (value, coefficient)
    residuals: np.ndarray  # in units of the eigenvalue
    conditions: np.ndarray  # how much a perturbation of the operator is amplified

    def __getitem__(self, indices: np.ndarray | slice) -> "Ritz":
        return Ritz(*(part[indices] for part in vars(self).values()))

    def __add__(self, other: "Ritz") -> "Ritz":
        return Ritz(*(np.concatenate([part, vars(other)[key]]) for key, part in vars(self).items()))

    def __len__(self) -> int:
        return len(self.values)


class Subspace:
    """Orthonormal under the weights, and free of the stationary mode.

    A forward subspace holds vectors M p, on which T acts as its transpose.
    """

    def __init__(
        self, operator: Operator, sigma: complex, starts: np.ndarray, forward: bool = False
    ) -> None:
        self.mass, self.sigma, self.forward = operator.pencil.mass, sigma, forward
        self.solver = operator.solver(sigma)
        self.scale = operator.weights ** (-0.5 if forward else 0.5)
        self._null: np.ndarray = operator.stationary if forward else operator.constant
        self._dual: np.ndarray = operator.constant if forward else operator.stationary
        self.capacity = min(MAX_BASIS, len(self.scale) - 1)
        self._basis = np.empty((self.capacity, len(self.scale)), np.result_type(sigma, float))
        self._images = np.empty_like(self._basis)
        self.size = 0
        self._frontier = self._append(starts)

    def _deflate(self, vectors: np.ndarray) -> np.ndarray:
        return vectors - (vectors @ self._dual)[..., None] * self._null

    def resolve(self, solver: Solver, vectors: np.ndarray) -> np.ndarray:
        """Apply the T of any shift to rows of coefficients."""

        def times_mass(rows: np.ndarray) -> np.ndarray:
            if np.iscomplexobj(rows):  # SciPy would make a complex copy of the matrix
                return times_mass(rows.real) + 1j * times_mass(rows.imag)
            return np.array([self.mass @ row for row in rows])

        if self.forward:
            return self._deflate(times_mass(solver(self._deflate(vectors).T, True).T))
        return self._deflate(solver(times_mass(self._deflate(vectors)).T, False).T)

    def _append(self, vectors: np.ndarray) -> slice:
        """Add what is new in these rows."""
        if np.iscomplexobj(vectors) and not np.iscomplexobj(self._basis):
            vectors = np.vstack([vectors.real, vectors.imag])
        start = self.size
        for vector in self._deflate(vectors) * self.scale:
            length = np.linalg.norm(vector)
            if self.size == self.capacity or not 0 < length < np.inf:
                continue
            basis = self._basis[: self.size]
            vector = vector - (basis @ vector.conj()).conj() @ basis
            if np.linalg.norm(vector) > 1e-13 * length:
                vector = self._deflate(vector / self.scale) * self.scale
                vector -= (basis @ vector.conj()).conj() @ basis
                self._basis[self.size] = vector / np.linalg.norm(vector)
                self.size += 1
        added = slice(start, self.size)
        if self.size > start:
            images = self.resolve(self.solver, self._basis[added] / self.scale)
            self._images[added] = images * self.scale
        return added

    def grow_to(self, size: int) -> None:
        """Extend the Krylov space. What `explore` added goes: it would derail the recurrence."""
        while self._frontier.start < self._frontier.stop < size:
            self.size = self._frontier.stop
            self._frontier = self._append(self._images[self._frontier] / self.scale)

    def explore(self, solver: Solver, start: np.ndarray, steps: int) -> None:
        """Add the Krylov space of another shift, which finds the modes nearest to that shift."""
        vector, chain = start, np.empty((0, len(start)))
        for _ in range(steps):
            vector = self.resolve(solver, vector[None])[0] * self.scale
            for _ in range(2):
                vector = vector - (chain.conj() @ vector) @ chain
            if not 0 < (length := np.linalg.norm(vector)) < np.inf:
                break
            chain = np.vstack([chain, vector / length])
            vector = chain[-1] / self.scale
        self._append(chain / self.scale)

    def _projected(self) -> np.ndarray:
        return self._basis[: self.size].conj() @ self._images[: self.size].T

    def ritz(self, choose: Callable[[np.ndarray], np.ndarray]) -> Ritz:
        """The approximate eigenpairs whose indices `choose` picks from all the eigenvalues."""
        thetas, mixes = np.linalg.eig(self._projected())
        thetas = np.where(thetas == 0, -1e-100, thetas).astype(complex)
        chosen = choose(self.sigma + 1 / thetas)
        conditions = np.linalg.norm(np.linalg.inv(mixes)[chosen], axis=1)
        thetas, mixes = thetas[chosen], mixes.T[chosen]
        vectors, mapped = (
            mixes.real @ rows[: self.size] + 1j * (mixes.imag @ rows[: self.size])
            for rows in (self._basis, self._images)
        )
        residuals = np.linalg.norm(mapped - thetas[:, None] * vectors, axis=1) / np.abs(thetas) ** 2
        mapped /= thetas[:, None] * self.scale
        return Ritz(self.sigma + 1 / thetas, mapped, residuals, conditions)

    def resolvent_form(self, left: np.ndarray, right: np.ndarray, points: np.ndarray) -> np.ndarray:
        """left . (z - L)^-1 right for each z, where `right` lies in the subspace."""
        basis, projected = self._basis[: self.size], self._projected()
        source = projected @ (basis.conj() @ (self._deflate(right) * self.scale))
        systems = (points - self.sigma)[:, None, None] * projected - np.eye(self.size)
        return np.linalg.solve(systems, source[:, None])[..., 0] @ (basis @ (left / self.scale))
