"""The rightmost eigenpairs of a generator."""

import numpy as np

from stochosc.spectral.krylov import Ritz, Subspace
from stochosc.spectral.operator import Operator

# Residuals, relative to the mode's own decay rate.
FIRST_RESIDUAL = 1e-6
HIGHER_RESIDUAL = 5e-5
HARMLESS_CONDITION, WORST_CONDITION = 10, 1e7  # between them a residual counts as amplified
ROUNDING = 1e-12  # of an eigenvalue of T: no residual gets below it

REAL = 1e-7  # Im over Re: the noise of a real eigenvalue in complex arithmetic
# A limit cycle's isostable has a twin at the unstable focus inside, with almost the same rate.
# Where the density is nil a grid does not resolve the two, and may pair them.
NEARLY_REAL = 5e-3
NEAR_ZERO = 1e-3  # of sigma: so slow a rate may come out with the wrong sign, and not be false
SUSPECT_SHARE = 0.7  # of a mode's power on the suspect unknowns, at which it is their artefact

# Sigma over the frequency of the motion. Slow modes then lie on the rim of T's spectrum. At 1.5 the
# sixth harmonic converges no sooner, and the first takes half as long again.
SIGMA_SHARE = 0.65
STIFFNESS = 1e3  # a ratio of the probes' rates beyond which the slowest no longer lowers sigma
FIRST_SIZE, SIZE_PER_MODE = 14, 3  # of a Krylov space with one start, before the first look
GROWTH = 1.2  # of that space from one look to the next
SETTLING = 10  # times an eigenvalue's change over such a growth: all that is still to come
PATIENCE, PATIENCE_PER_MODE = 65, 9  # the size at which another factorisation is cheaper
SPARE_CANDIDATES = 24  # looked at beyond those wanted, since some will be artefacts
MAX_SHIFTS = 8
BESIDE = 0.05  # of a decay rate: how far to the right of an eigenvalue a new shift is put
HOMING_STEPS = 10
HOMING_WEIGHT = 10  # of the wanted vector in the start, against each of the others
NEAREST_SIZES = (6, 8, 12, 24)  # for each start; the shift is so close that few steps do


def is_real(values: np.ndarray) -> np.ndarray:
    return np.abs(values.imag) <= REAL * np.abs(values.real)


def is_nearly_real(values: np.ndarray) -> np.ndarray:
    return np.abs(values.imag) <= NEARLY_REAL * np.abs(values.real)


def is_real_within(values: np.ndarray, errors: np.ndarray) -> np.ndarray:
    return is_nearly_real(values) & (np.abs(values.imag) <= errors)


def shift_for(operator: Operator, probes: np.ndarray) -> float:
    """A little below the root-mean-square frequency of functions such as the coordinates."""
    changes = (operator.matrix @ probes.T).T / operator.volumes
    rates = np.sqrt((changes**2 @ operator.weights) / (probes**2 @ operator.weights))
    return SIGMA_SHARE * float(np.sqrt(max(rates.min(), rates.max() / STIFFNESS) * rates.max()))


class ModeSearch:
    """`starts` are rows of coefficients that hold some of every mode. It takes as many of them
    as an eigenvalue has copies to find them all."""

    def __init__(
        self,
        operator: Operator,
        starts: np.ndarray,
        sigma: float | None = None,
        suspect: np.ndarray | None = None,
        patience: int = PATIENCE,
    ) -> None:
        """Modes that live on the `suspect` unknowns, such as those at a cut, are discarded."""
        self.operator, self.starts, self.patience = operator, starts, patience
        self.sigma = sigma or shift_for(operator, starts)
        self._suspect = np.zeros(starts.shape[1], bool) if suspect is None else suspect
        self._subspace: Subspace | None = None

    @property
    def subspace(self) -> Subspace:
        self._subspace = self._subspace or Subspace(self.operator, self.sigma, self.starts)
        return self._subspace

    def forward_subspace(self, starts: np.ndarray) -> Subspace:
        """It takes over the factors of the backward one, and its place in memory."""
        solver, self._subspace = self._subspace.solver if self._subspace else None, None
        return Subspace(self.operator, self.sigma, starts, True, solver)

    def grow_like(self, other: "ModeSearch") -> None:
        """To the size that a similar search has needed, without looking on the way."""
        self.subspace.grow_to(other.subspace.krylov_size)

    def release(self) -> None:
        """Free the factorisations, which are most of the memory."""
        self._subspace = None
        self.operator.release()

    def rightmost(
        self, count: int, first: float = FIRST_RESIDUAL, higher: float = HIGHER_RESIDUAL
    ) -> tuple[Ritz, np.ndarray]:
        """The `count` slowest modes with Im >= 0, and which of them converged.

        `first` and `higher` are the residuals allowed to the first mode and from the third on.
        """
        tolerance = np.array([first, HIGHER_RESIDUAL, *[higher] * count])
        subspace, shifts = self.subspace, 0
        subspace.grow_to((FIRST_SIZE + SIZE_PER_MODE * count) * (1 + len(self.starts)) // 2)
        while True:
            modes = self._slowest_credible(count)
            done = self.converged(modes, tolerance[: len(modes)])
            out_of_means = shifts == min(MAX_SHIFTS, count + 2) or subspace.is_spent
            if out_of_means and not len(modes):
                return subspace.ritz(lambda values: self.order(values)[:1]), np.zeros(1, bool)
            if out_of_means or (len(modes) == count and done.all()):
                slow = modes.residuals[0] > first * abs(modes.values[0].real)
                if slow and not (out_of_means or shifts):
                    modes.residuals[0] = self._uncertainty(modes[:1])
                return modes, done
            # Grow while that is cheap, or while no unconverged value shows where to look.
            cheap = not shifts and subspace.size < self.patience + PATIENCE_PER_MODE * count
            grew = (cheap or done.all()) and subspace.grow_to(round(GROWTH * subspace.size))
            if done.all():
                shifts += 1
            elif not grew:
                shifts += 1
                self.home_in(subspace, modes.values, modes.vectors, int(np.argmin(done)))

    def _slowest_credible(self, count: int) -> Ritz:
        def among(most: int) -> Ritz:
            candidates = self.subspace.ritz(lambda values: self.order(values)[:most])
            return candidates[self._credible(candidates)][:count]

        modes = among(count)
        return modes if len(modes) == count else among(count + SPARE_CANDIDATES)

    def _uncertainty(self, mode: Ritz) -> float:
        """Rounding keeps a very slow mode's residual up long after its eigenvalue has settled."""
        if not self.subspace.grow_to(round(GROWTH * self.subspace.size)):
            return float(mode.residuals[0])
        later = self.subspace.ritz(lambda values: np.argsort(np.abs(values - mode.values))[:1])
        return float(min(mode.residuals[0], SETTLING * abs(later.values - mode.values)[0]))

    def nearest(self, guess: complex, residual: float = FIRST_RESIDUAL) -> Ritz:
        """The eigenpair nearest to a guess, whatever it is like."""
        shift = guess if not is_nearly_real(np.array(guess)) else guess.real
        subspace = Subspace(self.operator, shift - BESIDE * guess.real, self.starts)
        for size in NEAREST_SIZES:
            subspace.grow_to(size * len(self.starts))
            mode = subspace.ritz(lambda values: np.argsort(np.abs(values - guess))[:1])
            if self.converged(mode, residual).all():
                break
        return mode

    def order(self, values: np.ndarray) -> np.ndarray:
        """The indices of those with Im >= 0, rightmost first. No generator has growing modes."""
        plausible = values.real < NEAR_ZERO * self.sigma
        upper = np.flatnonzero(((values.imag >= 0) | is_real(values)) & plausible)
        return upper[np.argsort(-values.real[upper], kind="stable")]

    def converged(self, modes: Ritz, tolerance: np.ndarray | float) -> np.ndarray:
        rounding = ROUNDING * np.abs(modes.values - self.sigma) ** 2 / self.sigma
        conditions = modes.conditions.clip(HARMLESS_CONDITION, WORST_CONDITION)
        amplified = modes.residuals * conditions / HARMLESS_CONDITION
        return amplified < tolerance * np.abs(modes.values.real) + rounding

    def _credible(self, modes: Ritz) -> np.ndarray:
        """Not growing, not on the suspect unknowns, and not uncertain by more than their size."""
        sizes, zero = np.abs(modes.values), NEAR_ZERO * self.sigma
        growing = (modes.values.real > modes.residuals + ROUNDING * self.sigma) & (sizes > zero)
        power, weights = np.abs(modes.vectors) ** 2, self.operator.weights
        artefact = power @ (weights * self._suspect) > SUSPECT_SHARE * (power @ weights)
        return ~(growing | artefact | (modes.residuals > sizes + zero))

    def home_in(
        self, subspace: Subspace, values: np.ndarray, vectors: np.ndarray, index: int
    ) -> None:
        """Factorise next to one unconverged value, and add the modes that lie around it."""
        start = vectors.sum(axis=0) + HOMING_WEIGHT * vectors[index]
        shift = values[index] + BESIDE * abs(values[index].real)
        if is_nearly_real(values[index]):
            shift, start = shift.real, start.real + start.imag
        subspace.explore(self.operator.solver(shift), start, HOMING_STEPS)
