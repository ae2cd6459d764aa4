"""Eigenvalues that no grid tells apart. Any mix of their modes is then a mode too."""

import numpy as np

from stochosc.eigen.grid.level import Level
from stochosc.eigen.grid.seeding import coordinates
from stochosc.spectral.krylov import Ritz
from stochosc.spectral.search import is_real

CORRELATED = 0.01  # a coordinate with less of its variance in the twins' span picks none of them
SPAN = 1e-7  # singular values below it are rounding, not a second twin


def settled(level: Level, modes: Ritz, uncertainty: float, tolerance: float) -> tuple[Ritz, int]:
    """The modes with the first turned to follow the coordinates best, and the number of twins.

    Without that rule each grid would pick another mix, and beta would have no value. Twins that
    are about to merge have nearly one vector, and mixes of them are no modes: they stay as found.
    """
    first = modes.values[0]
    twins = np.flatnonzero(np.abs(modes.values - first) <= uncertainty)
    own_twin = bool(not is_real(first) and first.imag <= uncertainty)  # a pair with its conjugate
    if len(twins) == 1 and not own_twin:
        return modes, 1
    values, vectors = modes.values[twins], modes.vectors[twins]
    if own_twin:
        values, vectors = np.array([first, first.conj()]), np.array([vectors[0], vectors[0].conj()])
        twins = np.array([0, 0])
    weights = level.operator.weights
    root = np.sqrt(weights)
    for probe in coordinates(level.space, weights):
        mix = np.linalg.lstsq((vectors * root).T, probe * root, rcond=SPAN)[0]
        chosen = mix @ vectors
        if (size := np.abs(chosen) ** 2 @ weights) > CORRELATED:
            break
    else:
        return modes, 1
    if np.abs((mix * (values - values.mean())) @ vectors) ** 2 @ weights > tolerance**2 * size:
        return modes, 1
    # The others become what is left of them beside the chosen one.
    others = vectors - np.outer((vectors * weights) @ chosen.conj(), chosen) / size
    others = np.linalg.svd(others * root, full_matrices=False)[2][: len(vectors) - 1] / root
    result = modes[np.concatenate([twins, np.setdiff1d(np.arange(len(modes)), twins)])]
    result.vectors[: len(twins)] = [chosen / np.sqrt(size), *others]
    if own_twin:
        result.values[:2] = first.real
    return result, len(twins)
