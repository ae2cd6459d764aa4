"""Solve for two parameters, so that lambda_1 takes a given value."""

from dataclasses import replace

import numpy as np

from stochosc.eigen.grid.solve import converge
from stochosc.errors import InputError, NumericalFailure, Status
from stochosc.models.checks import check_values
from stochosc.models.model import Model

MAX_ITERATIONS = 15


def match_parameters(model: Model, rtol: float, memory_mb: float | None) -> Model:
    """Damped Newton from the model's own values. Raises NumericalFailure if it finds none."""
    assert model.match is not None
    mu, omega, names = model.match
    plain = replace(model, match=None)

    def varied(values: np.ndarray) -> Model:
        return plain.with_parameters(dict(zip(names, values.tolist(), strict=True)))

    def mismatch(values: np.ndarray) -> np.ndarray:
        try:
            check_values(varied(values))
            found = converge(varied(values), rtol, memory_mb).fine.eigenvalue
        except (InputError, NumericalFailure):
            return np.full(2, np.inf)
        return np.array([found.real - mu, abs(found.imag) - omega]) / abs(mu)

    values = np.array([model.parameters[name] for name in names])
    scales = np.where(values == 0, 1, np.abs(values))
    residual = mismatch(values)
    if not np.isfinite(residual).all():
        converge(plain, rtol, memory_mb)  # raises the reason
    for _ in range(MAX_ITERATIONS):
        if (distance := np.linalg.norm(residual)) <= 3 * rtol:
            return varied(values)
        nudges = np.diag(np.maximum(np.abs(values), 0.01 * scales) * np.sqrt(rtol))
        slopes = np.array([(mismatch(values + n) - residual) / n.sum() for n in nudges]).T
        if not np.isfinite(slopes).all():
            break
        step = -np.linalg.lstsq(slopes * scales, residual, rcond=1e-4)[0] * scales
        step /= max(1, (np.abs(step) / (0.6 * np.maximum(np.abs(values), 0.3 * scales))).max())
        for damping in (1, 0.4, 0.15):
            trial = mismatch(values + damping * step)
            if np.linalg.norm(trial) < (1 - 0.02 * damping) * distance:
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
