"""Rayleigh-Ritz on a rational Krylov space, for the pencil A c = lambda M c.

T = (A - sigma M)^-1 M is projected on one basis. With sigma real and near the oscillation's
frequency, T maps the slow modes, however fast they turn, to the rim of its spectrum, where
Krylov spaces find them first. Further shifts only add vectors to the basis.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from stochosc.spectral import work
from stochosc.spectral.factor import Solver
from stochosc.spectral.operator import Operator

MAX_BASIS = 420  # bounds the memory, and the dense eigenproblem
DEPENDENT = 1e-13  # what is left of a vector that the basis already holds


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
        self,
        operator: Operator,
        sigma: complex,
        starts: np.ndarray,
        forward: bool = False,
        solver: Solver | None = None,
    ) -> None:
        self.mass, self.sigma, self.forward = operator.mass, sigma, forward
        self.meter = operator.meter
        self.solver = solver or operator.solver(sigma)
        self.scale = operator.weights ** (-0.5 if forward else 0.5)
        self._null: np.ndarray = operator.stationary if forward else operator.constant
        self._dual: np.ndarray = operator.constant if forward else operator.stationary
        self._scaled_null, self._scaled_dual = self._null * self.scale, self._dual / self.scale
        self.capacity = min(MAX_BASIS, len(self.scale) - 1)
        self._basis = np.empty((self.capacity, len(self.scale)), np.result_type(sigma, float))
        self._images = np.empty_like(self._basis)
        self._inner = np.empty((self.capacity,) * 2, self._basis.dtype)  # of those two
        self._decomposition: tuple[np.ndarray, np.ndarray, np.ndarray] | None = None
        self.size = self._projected_size = 0
        self._frontier = self._append(self._deflate(starts) * self.scale)

    @property
    def is_full(self) -> bool:
        return self.size == self.capacity

    @property
    def krylov_size(self) -> int:
        """Without what `explore` has added."""
        return self._frontier.stop

    @property
    def is_spent(self) -> bool:
        return self.is_full or self.meter.has_run_out

    def _deflate(self, vectors: np.ndarray) -> np.ndarray:
        return vectors - (vectors @ self._dual)[..., None] * self._null

    def resolve(self, solver: Solver, vectors: np.ndarray) -> np.ndarray:
        """Apply the T of any shift to rows of coefficients that hold no stationary mode."""

        def times_mass(rows: np.ndarray) -> np.ndarray:
            if rows.dtype.kind == "c":  # SciPy would make a complex copy of the matrix
                return times_mass(rows.real) + 1j * times_mass(rows.imag)
            return np.array([self.mass @ row for row in rows])

        if self.forward:
            return self._deflate(times_mass(solver(vectors.T, True).T))
        return self._deflate(solver(times_mass(vectors).T, False).T)

    def _append(self, vectors: np.ndarray) -> slice:
        """Add what is new in these rows, which are scaled as the basis is."""
        if vectors.dtype.kind == "c" != self._basis.dtype.kind:
            vectors = np.vstack([vectors.real, vectors.imag])
        start, self._decomposition = self.size, None
        self._projected_size = min(self._projected_size, start)
        for vector in vectors:
            length = _length(vector)
            if self.is_full or not 0 < length < np.inf:
                continue
            basis = self._basis[: self.size]
            self.meter.spent += work.NUMBER_READ * (2 * basis.size + 2 * self.mass.nnz)
            vector = vector - (basis @ vector.conj()).conj() @ basis
            if _length(vector) > DEPENDENT * length:
                vector -= (vector @ self._scaled_dual) * self._scaled_null
                vector -= (basis @ vector.conj()).conj() @ basis
                np.multiply(vector, 1 / _length(vector), out=self._basis[self.size])
                self.size += 1
        added = slice(start, self.size)
        if self.size > start:
            images = self.resolve(self.solver, self._basis[added] / self.scale)
            np.multiply(images, self.scale, out=self._images[added])
        return added

    def grow_to(self, size: int) -> bool:
        """Extend the Krylov space, and return whether that changed its size.

        What `explore` added goes: it would derail the recurrence.
        """
        before = self.size
        while self._frontier.start < self._frontier.stop < size:
            self.size = self._frontier.stop
            self._frontier = self._append(self._images[self._frontier])
        return self.size != before

    def explore(self, solver: Solver, start: np.ndarray, steps: int) -> None:
        """Add the Krylov space of another shift, which finds the modes nearest to that shift."""
        vector, chain = self._deflate(start), np.empty((0, len(start)))
        for _ in range(steps):
            vector = self.resolve(solver, vector[None])[0] * self.scale
            for _ in range(2):
                vector = vector - (chain.conj() @ vector) @ chain
            if not 0 < (length := np.linalg.norm(vector)) < np.inf:
                break
            chain = np.vstack([chain, vector / length])
            vector = self._deflate(chain[-1] / self.scale)
        self._append(chain)

    def _projected(self) -> np.ndarray:
        known, size = self._projected_size, self.size
        basis, images = self._basis[:size].conj(), self._images[:size]
        self.meter.spent += work.FLOP * 2 * len(self.scale) * (size**2 - known**2)
        self._inner[:size, known:size] = basis @ images[known:].T
        self._inner[known:size, :known] = basis[known:] @ images[:known].T
        self._projected_size = size
        return self._inner[:size, :size]

    def _decomposed(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """T's eigenvalues in the subspace, their vectors as rows, and their condition numbers."""
        if self._decomposition is None:
            self.meter.spent += work.SMALL_EIGENPROBLEM * self.size**3
            thetas, mixes = np.linalg.eig(self._projected())
            thetas = np.where(thetas == 0, -np.finfo(np.float32).tiny, thetas).astype(complex)
            self._decomposition = thetas, mixes.T, np.linalg.norm(np.linalg.inv(mixes), axis=1)
        return self._decomposition

    def ritz(self, choose: Callable[[np.ndarray], np.ndarray]) -> Ritz:
        """The approximate eigenpairs whose indices `choose` picks from all the eigenvalues."""
        chosen = choose(self.sigma + 1 / self._decomposed()[0])
        thetas, mixes, conditions = (part[chosen] for part in self._decomposed())
        self.meter.spent += work.FLOP * 8 * self.size * len(self.scale) * len(chosen)
        vectors = _combined(mixes / thetas[:, None], self._images)
        missed = (_combined(mixes, self._basis) - vectors).view(float)
        residuals = np.sqrt(np.einsum("ij,ij->i", missed, missed)) / np.abs(thetas)
        vectors *= 1 / self.scale
        return Ritz(self.sigma + 1 / thetas, vectors, residuals, conditions)

    @property
    def functions(self) -> np.ndarray:
        """The basis, as rows of coefficients."""
        return self._basis[: self.size] / self.scale

    def reduced(self, vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """T in that basis; and rows that lie in the subspace, as columns in that basis."""
        inner = self._basis[: self.size].conj() @ (self._deflate(vectors) * self.scale).T
        return self._projected().copy(), inner

    def resolvent_form(self, left: np.ndarray, right: np.ndarray, points: np.ndarray) -> np.ndarray:
        """left . (z - L)^-1 right for each z, where `right` lies in the subspace."""
        projected, inner = self.reduced(right)
        systems = (points - self.sigma)[:, None, None] * projected - np.eye(self.size)
        return np.linalg.solve(systems, (projected @ inner)[:, None])[..., 0] @ (
            self.functions @ left
        )


def _length(vector: np.ndarray) -> float:
    return math.sqrt(np.vdot(vector, vector).real)


def _combined(mixes: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """mixes @ rows, without a complex copy of real rows."""
    rows = rows[: mixes.shape[1]]
    if np.iscomplexobj(rows):
        return mixes @ rows
    result = np.empty((len(mixes), rows.shape[1]), complex)
    result.real, result.imag = np.split(np.vstack([mixes.real, mixes.imag]) @ rows, 2)
    return result
