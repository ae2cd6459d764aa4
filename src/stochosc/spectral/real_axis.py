"""The slowest real modes, which may lie far to the left of the leading complex ones."""

import numpy as np

from stochosc.spectral.krylov import Ritz
from stochosc.spectral.search import ModeSearch, is_nearly_real, is_real

CANDIDATES = 10
ROUGH, USABLE, CONVERGED = 0.05, 2e-3, 2e-4  # residuals, relative to the eigenvalue
STRIDE = 3  # each shift lies this many times further down the axis
EXPLORING_STEPS = 16
TWINS = 0.06  # relative distance of a cycle's isostable from that of the focus inside, at most
BULK = 1e-2  # of the largest weight: where the paths mostly are
FAINT = 1e-3  # the least visibility of a mode that has no twin and is yet worth a shift


def real_modes(search: ModeSearch, max_shifts: int) -> Ritz:
    """Candidates for the slowest real mode; shifts walk down the real axis to find some.

    A cycle's twins may both be vast at the hole inside it, and so look like artefacts. None is
    discarded for that here: it takes a second discretisation to tell.
    """

    def on_real_axis(values: np.ndarray) -> np.ndarray:
        order = search.order(values)
        return order[is_nearly_real(values[order]) & (values.real[order] < 0)][:CANDIDATES]

    subspace, shift = search.subspace, -search.sigma
    for shifts_left in range(max_shifts, -1, -1):
        modes = subspace.ritz(on_real_axis)
        modes = modes[modes.residuals < ROUGH * np.abs(modes.values)]
        sizes = np.abs(modes.values)
        has_twin = (np.abs(modes.values[:, None] - modes.values) < TWINS * sizes).sum(axis=1) > 1
        likely = has_twin | ~is_real(modes.values) | (visibility(search, modes) > FAINT)
        done = modes.residuals < CONVERGED * sizes
        if done[likely][:1].any() or not shifts_left or subspace.is_spent:
            break
        if likely.any():
            search.home_in(subspace, modes.values, modes.vectors, int(np.argmax(likely)))
        else:
            solver = search.operator.solver(shift)
            subspace.explore(solver, search.starts.sum(axis=0), EXPLORING_STEPS)
            shift *= STRIDE
    return modes[modes.residuals < USABLE * sizes]


def visibility(search: ModeSearch, modes: Ritz) -> np.ndarray:
    """The share of each mode's power that lies where the paths mostly are."""
    weights = search.operator.weights
    power = np.abs(modes.vectors) ** 2 * weights
    return power @ (weights > BULK * weights.max()) / power.sum(axis=1)
