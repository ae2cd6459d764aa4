"""From a grid's eigenvectors to modes with unit variance, fixed phases and forward partners."""

from dataclasses import replace

import numpy as np

from stochosc.eigen.grid.modes import GridModes
from stochosc.eigen.phases import phase_factors
from stochosc.errors import NumericalFailure, Status
from stochosc.spectral.operator import FAINT


def normalised(modes: GridModes) -> GridModes:
    """`backward` comes with norms of about 1. `forward` is scaled along, to stay biorthogonal."""
    variances = np.maximum(np.abs(modes.covariances().diagonal()), FAINT)
    factors = (phase_factors(modes, modes.backward) / np.sqrt(variances))[:, None]
    if not np.isfinite(factors).all():
        message = "The modes cannot be normalised; the drift may have a pole where paths go."
        raise NumericalFailure(Status.NOT_FINITE, message)
    backward, forward = modes.backward * factors, modes.forward / factors
    real = modes.eigenvalues[: len(backward)].imag == 0
    backward[real], forward[real] = backward[real].real, forward[real].real
    result, values = replace(modes, backward=backward, forward=forward), modes.values * factors
    values[real] = values[real].real
    # What is cached at the nodes need not be evaluated again.
    vars(result).update(nodes=modes.nodes, probability=modes.probability, values=values)
    return result
