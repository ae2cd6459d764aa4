"""Why a model has no answer, in words that name the remedy."""

import numpy as np

from stochosc.dynamics.fields import Fields
from stochosc.dynamics.orbit import Attractor
from stochosc.errors import NumericalFailure, Status
from stochosc.models import expression as ex

LISTED = 6  # attractors in a message, at most


def without_noise(fields: Fields, variable: int, state: np.ndarray) -> NumericalFailure:
    """Paths have collapsed onto one value of a variable."""
    model, value = fields.model, fields.chart.to_model(state)[variable]
    if any(variable_name in model.variables for variable_name in ex.names(*model.noise[variable])):
        return absorbed(fields, variable, value)
    return NumericalFailure(
        Status.ZERO_NOISE,
        f"Zero noise reaches {model.variables[variable]}, which settles at {value:.4g} and has "
        "no density. Add noise that acts there, or make it a parameter.",
    )


def absorbed(fields: Fields, variable: int, value: float) -> NumericalFailure:
    return NumericalFailure(
        Status.NO_STATIONARY_DENSITY,
        f"Extinction: paths end up at the absorbing state {fields.model.variables[variable]} = "
        f"{round(value, 9) + 0.0:.4g}, where the drift and the noise both vanish. Add an influx "
        "that leads away from it, such as immigration.",
    )


def not_finite(fields: Fields, state: np.ndarray) -> NumericalFailure:
    return NumericalFailure(
        Status.NOT_FINITE,
        f"The equations are undefined where paths go: the drift or the noise is not finite at "
        f"or next to {fields.describe(state)}. Check them, or keep the variables where they are "
        "defined with 'bounds'.",
    )


def escaping(fields: Fields, variable: int, state: np.ndarray) -> NumericalFailure:
    """Simulated paths have run away, as far as `state`."""
    if (edge := fields.chart[variable].edge(upper=state[variable] > 0)) is not None:
        return absorbed(fields, variable, edge)
    return NumericalFailure(
        Status.NO_STATIONARY_DENSITY,
        f"No stationary density: trajectories escape along {fields.model.variables[variable]}, "
        "or spread without limit. Check the signs in the drift, or add 'bounds' or 'periodic'.",
    )


def fading(fields: Fields, variable: int) -> NumericalFailure:
    return NumericalFailure(
        Status.NOT_CONVERGED,
        f"The spectrum is continuous up to 0: far out along {fields.model.variables[variable]} "
        "the drift fades, and paths take ever longer to return. Add 'bounds'.",
    )


def repeating(fields: Fields, variable: int, period: float) -> NumericalFailure:
    name = fields.model.variables[variable]
    return NumericalFailure(
        Status.NO_STATIONARY_DENSITY,
        f"No stationary density: the equations repeat without end along {name}. If it is an "
        f"angle, add 'periodic: {{{name}: [0, {period:.12g}]}}'.",
    )


def several_attractors(fields: Fields, attractors: list[Attractor]) -> NumericalFailure:
    entries = []
    for attractor in attractors[:LISTED]:
        state = fields.chart.to_model(attractor.states[:, np.argmax(attractor.states[0])])
        size = np.abs(fields.chart.to_model(attractor.states)).max()
        state = np.where(np.abs(state) < 1e-12 * size, 0, state)  # rounding, not a coordinate
        values = (f"{v}: {x:.7g}" for v, x in zip(fields.model.variables, state, strict=True))
        silent = not (fields.noise(attractor.states) ** 2 > np.finfo(float).tiny).any()
        kind = "an absorbing state (extinction)" if silent else attractor.kind
        entries.append(f"{kind} at {{{', '.join(values)}}}")
    remedy = "" if fields.model.initial else ", or pick one by giving its state as 'initial'"
    return NumericalFailure(
        Status.NOT_CONVERGED,
        f"The model has {len(attractors)} attractors, and the noise switches between them too "
        f"rarely for that rate to be computed: {'; '.join(entries)}. Raise the noise{remedy}.",
    )
