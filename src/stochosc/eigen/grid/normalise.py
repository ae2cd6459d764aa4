"""From a grid's eigenvectors to modes with unit variance, fixed phases and forward partners."""

from dataclasses import replace
from itertools import combinations_with_replacement

import numpy as np

from stochosc.eigen.grid.modes import GridModes
from stochosc.errors import NumericalFailure, Status
from stochosc.spectral.operator import FAINT

UNCORRELATED = 1e-3  # a smaller correlation with a probe would fix no stable phase
HIGHEST_DEGREE = 8  # of the products of variables that serve as probes


def normalised(modes: GridModes) -> GridModes:
    """`backward` comes with norms of about 1. `forward` is scaled along, to stay biorthogonal."""
    variances = np.maximum(np.abs(modes.covariances().diagonal()), FAINT)
    factors = (_phase_factors(modes) / np.sqrt(variances))[:, None]
    if not np.isfinite(factors).all():
        message = "The modes cannot be normalised; the drift may have a pole where paths go."
        raise NumericalFailure(Status.NOT_FINITE, message)
    backward, forward = modes.backward * factors, modes.forward / factors
    real = modes.eigenvalues.imag == 0
    backward[real], forward[real] = backward[real].real, forward[real].real
    return replace(modes, backward=backward, forward=forward)


def _phase_factors(modes: GridModes) -> np.ndarray:
    """Each mode is turned so that its covariance with the first variable is real and positive.

    Where the two are uncorrelated the next variable serves, and then products of variables.
    """
    model, coordinates = modes.model, []
    for variable, x, (low, high) in zip(model.variables, modes.nodes, model.limits, strict=True):
        if variable in model.periodic:
            angle = 2 * np.pi * (x - low) / (high - low)
            coordinates += [np.cos(angle), np.sin(angle)]
        else:
            centred = x - modes.mean(x)
            coordinates.append(centred / np.abs(centred).max())  # so that no power overflows
    peaks = np.take_along_axis(modes.backward, np.abs(modes.backward).argmax(axis=1)[:, None], 1)
    factors, unfixed = np.exp(-1j * np.angle(peaks[:, 0])), np.ones(len(peaks), bool)
    sizes = np.abs(modes.mean(np.abs(modes.values) ** 2))
    for degree in range(1, HIGHEST_DEGREE + 1):
        for parts in combinations_with_replacement(coordinates, degree):
            probe = np.prod(parts, axis=0)
            covariances = modes.values @ (probe * modes.probability)
            least = UNCORRELATED * np.sqrt(sizes * abs(modes.mean(probe**2)))
            fixed = unfixed & (np.abs(covariances) > least)
            factors[fixed], unfixed[fixed] = np.exp(-1j * np.angle(covariances[fixed])), False
            if not unfixed.any():
                return factors
    return factors
