"""The rightmost eigenpairs of one discrete generator."""

import numpy as np

from stochosc.spectral.krylov import Operator, Ritz, Subspace

MAX_EXTRA_SHIFTS = 8
HIGHER_MODE_RESIDUAL = 5e-5
ISOSTABLE_RESIDUAL = 2e-4


def is_real(values: np.ndarray) -> np.ndarray:
    return np.abs(values.imag) <= 1e-7 * np.abs(values.real)


def is_nearly_real(values: np.ndarray) -> np.ndarray:
    """A limit cycle's isostable has a twin at the unstable focus inside, with almost the same
    rate. Where the density is nil the grid does not resolve the two, and may pair them."""
    return np.abs(values.imag) <= 5e-3 * np.abs(values.real)


class ModeSearch:
    def __init__(
        self,
        operator: Operator,
        sigma: float,
        starts: np.ndarray,
        rtol: float,
        remote: np.ndarray,
        dimension: int,
    ) -> None:
        """One start vector is faster, but finds only one of two equal eigenvalues."""
        self.operator, self.sigma, self._starts, self._remote = operator, sigma, starts, remote
        self.block, self.dimension = len(starts), dimension
        self.residual = min(1e-6, 1e-2 * rtol)
        self.weights = operator.weights
        self._backward: Subspace | None = None
        # How far a Krylov space grows before another factorisation is the cheaper way.
        self._patience = 150 if dimension == 3 else 45

    def release(self) -> None:
        """Free the factorisations, which are most of the memory."""
        self._backward = None
        self.operator.release()

    def backward(self) -> Subspace:
        if self._backward is None:
            self._backward = Subspace(self.operator, self.sigma, self._starts)
        return self._backward

    def _rightmost_first(self, values: np.ndarray) -> np.ndarray:
        """The indices of those with Im >= 0. No generator has growing modes; a cut can add some."""
        plausible = values.real < 1e-3 * self.sigma
        upper = np.flatnonzero(((values.imag >= 0) | is_real(values)) & plausible)
        return upper[np.argsort(-values.real[upper], kind="stable")]

    def _converged(self, ritz: Ritz, tolerance: np.ndarray | float) -> np.ndarray:
        rounding = 1e-12 * np.abs(ritz.values - self.sigma) ** 2 / self.sigma
        amplified = ritz.residuals * np.clip(ritz.conditions / 10, 1, 1e6)
        return amplified < tolerance * np.abs(ritz.values.real) + rounding

    def _spurious(self, ritz: Ritz) -> np.ndarray:
        """Modes that grow, or live at the cut, belong to the grid."""
        power = np.abs(ritz.vectors) ** 2 * self.weights
        growing = ritz.values.real > ritz.residuals + 1e-9 * self.sigma
        growing &= np.abs(ritz.values) > 1e-3 * self.sigma  # a rate near zero may come out positive
        return growing | (power[:, self._remote].sum(axis=1) > 0.7 * power.sum(axis=1))

    def track(self, guess: complex) -> Ritz | None:
        """The rightmost mode near a guess: far cheaper than a search."""
        oscillating = abs(guess.imag) > 0.1 * abs(guess.real)
        subspace = Subspace(
            self.operator,
            (guess if oscillating else guess.real) - 0.05 * guess.real,
            self._starts[:1],
        )
        for size in (6, 8, 12, 24):
            subspace.grow_to(size)
            ritz = subspace.ritz(lambda values: self._rightmost_first(values)[:8])
            near = np.abs(ritz.values - guess) < 0.5 * abs(guess.real)
            ritz = ritz[near & ~self._spurious(ritz)][:1]
            if self._converged(ritz, self.residual).any():
                return ritz
        return None

    def rightmost(
        self, count: int, rough: bool = False, higher: float = HIGHER_MODE_RESIDUAL
    ) -> tuple[Ritz, np.ndarray]:
        """The `count` slowest modes with Im >= 0, and which of them converged.

        `higher` is the residual allowed from the third mode on.
        """
        tolerance = np.full(count, max(higher, 10 * self.residual))
        tolerance[:2] = HIGHER_MODE_RESIDUAL
        if self.dimension < 3:
            tolerance[0] = 1e-4 if rough else self.residual
        subspace, shifts = self.backward(), 0
        subspace.grow_to((12 + 3 * count) * (1 + self.block) // 2 + 8 * (not rough))
        while True:
            candidates = subspace.ritz(
                lambda values: self._rightmost_first(values)[: 2 * count + 16 * self.dimension - 14]
            )
            # A value that is uncertain by more than its own size says nothing yet.
            vague = candidates.residuals > np.abs(candidates.values) + 1e-3 * self.sigma
            ritz = candidates[~(self._spurious(candidates) | vague)][:count]
            done = self._converged(ritz, tolerance[: len(ritz)])
            exhausted = (
                shifts == min(MAX_EXTRA_SHIFTS, 2 + count) or subspace.size == subspace.capacity
            )
            if exhausted and not len(ritz):
                return candidates[:1], np.zeros(1, bool)
            if exhausted or (len(done) == count and done.all()):
                return ritz, done
            size = subspace.size
            if (size < self._patience + 9 * count and not shifts) or done.all():
                subspace.grow_to(size + size // 5)
            if subspace.size == size or done.all():
                shifts += 1
            if subspace.size == size and not done.all():
                self._home_in(subspace, ritz.values, ritz.vectors, int(np.argmin(done)))

    def _home_in(
        self, subspace: Subspace, values: np.ndarray, vectors: np.ndarray, index: int
    ) -> None:
        """Factorise next to one unconverged value, and add the modes that lie around it."""
        start = vectors.sum(axis=0) + 10 * vectors[index]
        shift = values[index] + 0.05 * abs(values[index].real)
        if is_nearly_real(values[index]):
            shift, start = shift.real, start.real + start.imag
        subspace.explore(self.operator.solver(shift), start, 10)

    def real_modes(self) -> Ritz:
        """Candidates for the slowest real mode; shifts walk down the real axis to find some.

        A cycle's twins may both be vast at the hole inside it, and so look spurious. Only a
        second grid can tell them from those that are.
        """

        def on_real_axis(values: np.ndarray) -> np.ndarray:
            order = self._rightmost_first(values)
            return order[is_nearly_real(values[order]) & (values.real[order] < 0)][:10]

        subspace, shift = self.backward(), -self.sigma / 3
        for attempts_left in range(2 if self.dimension == 3 else 4, -1, -1):
            ritz = subspace.ritz(on_real_axis)
            ritz = ritz[ritz.residuals < 0.05 * np.abs(ritz.values)]
            done = ritz.residuals < ISOSTABLE_RESIDUAL * np.abs(ritz.values)
            close = np.abs(ritz.values[:, None] - ritz.values) < 0.06 * np.abs(ritz.values)
            likely = (
                (close.sum(axis=1) > 1) | ~is_real(ritz.values) | (self.visibility(ritz) > 1e-3)
            )
            if done[likely][:1].any() or not attempts_left or subspace.size == subspace.capacity:
                break
            if likely.any():
                self._home_in(subspace, ritz.values, ritz.vectors, int(np.argmax(likely)))
            else:
                shift *= 3
                subspace.explore(self.operator.solver(shift), self._starts.sum(axis=0), 16)
        return ritz[ritz.residuals < 10 * ISOSTABLE_RESIDUAL * np.abs(ritz.values)]

    def visibility(self, ritz: Ritz) -> np.ndarray:
        """The share of each mode's power that lies where the paths mostly are."""
        power = np.abs(ritz.vectors) ** 2 * self.weights
        return power @ (self.weights > 1e-2 * self.weights.max()) / power.sum(axis=1)

    def forward(self, values: np.ndarray, vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For these backward modes, the coefficients of P, and which of them converged."""

        def partners(found: np.ndarray) -> np.ndarray:
            distances = np.abs(values[:, None] - found)
            chosen = []
            for row in distances:
                chosen.append(int(np.argmin(row)))
                distances[:, chosen[-1]] = np.inf
            return np.array(chosen)

        guesses = vectors.conj() * self.weights
        mixes = np.random.default_rng(0).normal(size=(2, len(guesses)))
        starts = mixes @ (guesses.real + guesses.imag)
        gaps = np.abs(values[:, None] - values) + np.diag(np.full(len(values), np.inf))
        block = 2 if (gaps < 0.01 * np.abs(values.real)).any() else 1
        subspace = Subspace(self.operator, self.sigma, starts[:block], forward=True)
        subspace.grow_to(8 + 4 * block * len(values))
        shifts = 0
        for attempt in range(24):
            ritz = subspace.ritz(partners)
            ritz.residuals += np.abs(ritz.values - values) / 30
            ritz.conditions = np.minimum(ritz.conditions, ritz.conditions[0])
            done = self._converged(ritz, np.where(np.arange(len(values)), 1e-3, 1e-5))
            if done.all() or subspace.size == subspace.capacity or shifts == MAX_EXTRA_SHIFTS:
                break
            if (
                not shifts
                and subspace.size < min(self._patience + 6 * len(values), subspace.capacity)
                and attempt < 12
            ):
                subspace.grow_to(subspace.size + subspace.size // 5)
            else:
                shifts += 1
                self._home_in(subspace, values, guesses, int(np.argmin(done)))
        # Equal eigenvalues pair up only as a block, so all are made biorthogonal together.
        paired = ~is_real(values)
        right = np.vstack([vectors, vectors[paired].conj()])
        left = np.vstack([ritz.vectors, ritz.vectors[paired].conj()])
        keep = np.concatenate([done, done[paired]])
        left[keep] = np.linalg.solve(left[keep] @ right[keep].T, left[keep])
        # M p = z gives p = (lambda - sigma) (A - sigma M)^-T z, which needs no factors of M.
        moments = left[: len(done)] * (values - self.sigma)[:, None]
        parts = subspace.solver(np.vstack([moments.real, moments.imag]).T, True).T
        return parts[: len(done)] + 1j * parts[len(done) :], done
