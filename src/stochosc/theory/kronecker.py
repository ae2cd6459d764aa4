"""A pair's generator as a sum of Kronecker products, and linear solves with it."""

from functools import cached_property

import numpy as np
from scipy.linalg import lu_factor, lu_solve

DENSE_UP_TO = 800  # unknowns, for which factorising is quicker than iterating
RESIDUAL = 1e-12  # relative; far below the 1e-7 to which spectra are converged
SLOWEST_CONTRACTION = 0.5  # of the residual in a sweep; slower, and factorising is quicker


class ShiftedSolver:
    """Inverts sum_k left_k (x) right_k - shift on the functions other than the constant.

    The first two terms are A (x) 1 and 1 (x) B, the uncoupled pair, whose inverse follows from
    the units' eigenvectors. Weak coupling is then a correction that a few sweeps remove. They are
    judged by the true residual, and where they stall the whole matrix is factorised.
    """

    def __init__(self, lefts: np.ndarray, rights: np.ndarray, shift: complex) -> None:
        self._lefts, self._rights, self._shift = lefts, rights, shift
        self._shape = lefts.shape[1], rights.shape[1]
        self.iterates = lefts.shape[1] * rights.shape[1] > DENSE_UP_TO

    def __call__(self, columns: np.ndarray) -> np.ndarray:
        if self.iterates and (solution := self._iterated(columns)) is not None:
            return solution
        self.iterates = False
        return lu_solve(self._factors, columns, trans=1, check_finite=False)

    @cached_property
    def _factors(self) -> tuple[np.ndarray, np.ndarray]:
        size = self._shape[0] * self._shape[1]
        whole = np.tensordot(self._lefts, self._rights, (0, 0)).transpose(0, 2, 1, 3)
        rest = whole.reshape(size, size)[1:, 1:].astype(np.result_type(whole, self._shift))
        rest[np.diag_indices_from(rest)] -= self._shift
        return lu_factor(rest.T, overwrite_a=True, check_finite=False)

    @cached_property
    def _uncoupled(self) -> tuple[np.ndarray, ...]:
        (a, u), (b, v) = np.linalg.eig(self._lefts[0]), np.linalg.eig(self._rights[1])
        poles = a[:, None] + b - self._shift
        poles[np.abs(a).argmin(), np.abs(b).argmin()] = np.inf  # the constant
        return u, np.linalg.pinv(u), v.T, np.linalg.pinv(v).T, 1 / poles

    def _iterated(self, columns: np.ndarray) -> np.ndarray | None:
        u, from_u, v, from_v, inverse = self._uncoupled
        wanted = np.pad(columns.T, [(0, 0), (1, 0)]).reshape(-1, *self._shape)
        solution, residual = np.zeros(wanted.shape, complex), wanted
        size = start = np.linalg.norm(wanted)
        while size > RESIDUAL * start:
            solution += u @ (from_u @ residual @ from_v * inverse) @ v
            solution[:, 0, 0] = 0
            coupled = self._lefts[2:, None] @ solution @ self._rights[2:, None].mT
            residual = wanted + self._shift * solution - coupled.sum(axis=0)
            residual -= self._lefts[0] @ solution + solution @ self._rights[1].T
            residual[:, 0, 0] = 0
            before, size = size, np.linalg.norm(residual)
            if not size <= SLOWEST_CONTRACTION * before:
                return None
        return solution.reshape(len(wanted), inverse.size)[:, 1:].T
