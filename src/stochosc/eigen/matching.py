"""Solve for two parameters, so that lambda_1 takes a given value."""

from dataclasses import replace

import numpy as np

from stochosc.eigen.limits import SOLVES_IN_A_MATCH
from stochosc.eigen.solver import Request, slowest_eigenvalue
from stochosc.errors import InputError, NumericalFailure, Status
from stochosc.models.checks import check_values
from stochosc.models.model import Model

MAX_ITERATIONS = 15
MATCHED = 3  # times rtol: the solver's own error allows no closer match
SMALLEST_VALUE = 0.01  # of the starting value, from which a nudge no longer shrinks
INSENSITIVE = 1e-4  # a direction with a smaller share of the slope is the solver's noise
LONGEST_STEP, SMALLEST_SCALE = 0.6, 0.3  # of a value, so that it keeps its sign unless it is small
DAMPINGS = (1, 0.4, 0.15)
DECREASE = 0.02  # of the distance, that a full step must at least gain


def match_parameters(model: Model, request: Request) -> Model:
    """Damped Newton from the model's own values. Raises NumericalFailure if it finds none."""
    assert model.match is not None
    rtol = request.tolerance(request.samples(model))
    mu, omega, names = model.match
    plain, meters = replace(model, match=None), []

    def varied(values: np.ndarray) -> Model:
        return plain.with_parameters(dict(zip(names, values.tolist(), strict=True)))

    def mismatch(values: np.ndarray) -> np.ndarray:
        meters.append(request.meter(model))
        found = slowest_eigenvalue(varied(values), request, meters[-1])
        return np.array([found.real - mu, abs(found.imag) - omega]) / abs(mu)

    def tried(values: np.ndarray) -> np.ndarray:
        if sum(meter.spent for meter in meters) > SOLVES_IN_A_MATCH * meters[0].limit:
            return np.full(2, np.inf)
        try:
            check_values(varied(values))
            return mismatch(values)
        except (InputError, NumericalFailure):
            return np.full(2, np.inf)

    values = np.array([model.parameters[name] for name in names])
    scales, residual = np.where(values == 0, 1, np.abs(values)), mismatch(values)
    for _ in range(MAX_ITERATIONS):
        if (distance := np.linalg.norm(residual)) <= MATCHED * rtol:
            return varied(values)
        nudges = np.diag(np.maximum(np.abs(values), SMALLEST_VALUE * scales) * np.sqrt(rtol))
        slopes = np.array([(tried(values + n) - residual) / n.sum() for n in nudges]).T
        if not np.isfinite(slopes).all():
            break
        step = -np.linalg.lstsq(slopes * scales, residual, rcond=INSENSITIVE)[0] * scales
        longest = LONGEST_STEP * np.maximum(np.abs(values), SMALLEST_SCALE * scales)
        step /= max(1, (np.abs(step) / longest).max())
        for damping in DAMPINGS:
            trial = tried(values + damping * step)
            if np.linalg.norm(trial) < (1 - DECREASE * damping) * distance:
                values, residual = values + damping * step, trial
                break
        else:
            break
    closest = complex(*(residual * abs(mu) + (mu, omega)))
    raise NumericalFailure(
        Status.NO_MATCH,
        f"No {names[0]} and {names[1]} were found that give lambda_1 = {complex(mu, omega):.5g}. "
        f"The closest was {closest:.5g}, at {names[0]} = {values[0]:.5g}, {names[1]} = "
        f"{values[1]:.5g}. Start from other values, or vary other parameters.",
    )
