"""Why a model has no answer, in words that name the remedy."""

import numpy as np

from stochosc.dynamics.fields import Fields
from stochosc.errors import NumericalFailure, Status


def without_noise(fields: Fields, variable: int, state: np.ndarray) -> NumericalFailure:
    return NumericalFailure(
        Status.ZERO_NOISE,
        f"Zero noise reaches {fields.model.variables[variable]}, which settles at "
        f"{state[variable]:.4g} and has no density. Add noise that acts there, or make it a "
        "parameter.",
    )


def not_finite(fields: Fields, state: np.ndarray) -> NumericalFailure:
    return NumericalFailure(
        Status.NOT_FINITE,
        f"The drift or the noise is not finite at or next to {fields.model.describe(state)}. "
        "Check the equations, or keep the variables where they are defined with 'bounds'.",
    )


def escaping(fields: Fields, variable: int) -> NumericalFailure:
    return NumericalFailure(
        Status.NO_STATIONARY_DENSITY,
        f"No stationary density: trajectories escape along {fields.model.variables[variable]}, "
        "or spread without limit. Check the signs in the drift, or add 'bounds' or 'periodic'.",
    )
