"""The forward eigenfunctions P that belong to known backward ones."""

import numpy as np

from stochosc.spectral.search import GROWTH, MAX_SHIFTS, ModeSearch, is_real

FIRST_RESIDUAL, HIGHER_RESIDUAL = 1e-5, 1e-3  # P is integrated against, so needs less than Q*
MISMATCH = 30  # times the residual allowed, by which the two sides' eigenvalues may differ
TWINS = 0.01  # relative distance of eigenvalues that one start vector does not separate
FIRST_SIZE, SIZE_PER_MODE = 8, 4  # smaller than the search's, since the starts are close
PATIENCE_PER_MODE = 6


def forward_modes(search: ModeSearch, values: np.ndarray, backward: np.ndarray) -> np.ndarray:
    """Coefficients (mode, unknown), biorthogonal to `backward`; NaN if they do not converge."""

    def partners(found: np.ndarray) -> np.ndarray:
        distances = np.abs(values[:, None] - found)
        chosen = []
        for row in distances:
            chosen.append(int(np.argmin(row)))
            distances[:, chosen[-1]] = np.inf
        return np.array(chosen)

    guesses = backward.conj() * search.operator.weights  # exact for a reversible process
    close = np.abs(values[:, None] - values) < TWINS * np.abs(values.real)
    block = 2 if close.sum() > len(values) else 1
    mixes = np.random.default_rng(0).normal(size=(block, len(guesses)))
    subspace = search.forward_subspace(mixes @ (guesses.real + guesses.imag))
    subspace.grow_to(FIRST_SIZE + SIZE_PER_MODE * block * len(values))
    tolerance, shifts = np.where(np.arange(len(values)), HIGHER_RESIDUAL, FIRST_RESIDUAL), 0
    while True:
        modes = subspace.ritz(partners)
        modes.residuals += np.abs(modes.values - values) / MISMATCH
        modes.conditions = np.minimum(modes.conditions, modes.conditions[0])
        done = search.converged(modes, tolerance)
        if (
            done.all()
            or subspace.is_full
            or (done[0] and subspace.is_spent)
            or shifts == MAX_SHIFTS
        ):
            break
        cheap = not shifts and subspace.size < search.patience + PATIENCE_PER_MODE * len(values)
        if not (cheap and subspace.grow_to(round(GROWTH * subspace.size))):
            shifts += 1
            search.home_in(subspace, values, guesses, int(np.argmin(done)))
    # M p = z gives p = (lambda - sigma) (A - sigma M)^-T z, which needs no factors of M.
    moments = (
        _biorthogonal(modes.vectors, backward, values, done) * (values - search.sigma)[:, None]
    )
    real, imaginary = (subspace.solver(part.T, True).T for part in (moments.real, moments.imag))
    return np.where(done[:, None], real + 1j * imaginary * ~is_real(values)[:, None], np.nan)


def _biorthogonal(
    left: np.ndarray, right: np.ndarray, values: np.ndarray, done: np.ndarray
) -> np.ndarray:
    """Equal eigenvalues pair up only as a block, so all are made biorthogonal together."""
    paired = ~is_real(values)
    left, right, keep = (
        np.concatenate([part, part[paired].conj()]) for part in (left, right, done)
    )
    keep = keep.astype(bool)
    left[keep] = np.linalg.solve(left[keep] @ right[keep].T, left[keep])
    return left[: len(values)]
