"""Why a jump model has no modes, in words that name the remedy."""

import numpy as np

from stochosc.dynamics import faults
from stochosc.dynamics.failures import LISTED
from stochosc.errors import NumericalFailure, Status
from stochosc.models.jumps import label
from stochosc.models.model import Model

INFLUX = "For a stationary state, add a jump that leads away from there, such as immigration."


def _listed(model: Model, states: np.ndarray) -> str:
    return "; ".join(model.describe(state[: model.dimension]) for state in states.T[:LISTED])


def deterministic(model: Model) -> NumericalFailure:
    return NumericalFailure(
        Status.ZERO_NOISE,
        f"Zero noise: nothing about {', '.join(model.variables)} is random, so there is no "
        "density. Add noise, or a jump with a rate.",
    )


def standstill(model: Model, state: np.ndarray) -> NumericalFailure:
    return NumericalFailure(
        Status.NO_STATIONARY_DENSITY,
        "Extinction is certain, with no quasi-stationary state before it: paths come to an "
        f"absorbing state, such as {_listed(model, state[:, None])}, where no jump can happen. "
        f"Check the counts' starting values. {INFLUX}",
    )


def runaway(model: Model, variable: int, state: np.ndarray) -> NumericalFailure:
    if model.variables[variable] in model.counts:
        return faults.exploding(model, variable, state)
    return NumericalFailure(
        Status.NO_STATIONARY_DENSITY,
        f"No stationary density: trajectories escape along {model.variables[variable]}, or spread "
        "without limit. Check the signs in the drift and the jumps, or add 'bounds' or 'periodic'.",
    )


def accumulating(model: Model, variable: int, jumps: np.ndarray) -> NumericalFailure:
    """`jumps` marks those that go on, although nothing undoes them."""
    name, index = model.variables[variable], int(np.argmax(jumps))
    return NumericalFailure(
        Status.NO_STATIONARY_DENSITY,
        f"Exploding counts: {name} grows without limit, since no jumps undo "
        f"{label(index, model.jumps[index])}. Add a loss; or remove {name}, if it is only a tally.",
    )


def several_classes(model: Model, states: np.ndarray) -> NumericalFailure:
    """`states` has one of each class."""
    return NumericalFailure(
        Status.NO_STATIONARY_DENSITY,
        "No single stationary density: paths end in one of several closed classes of states, "
        f"which no jump joins, such as those of {_listed(model, states)}. Start the counts "
        "inside one of them, or add jumps between them.",
    )


def rare_switching(model: Model, states: np.ndarray) -> NumericalFailure:
    return NumericalFailure(
        Status.NOT_CONVERGED,
        f"The model has several attractors, near {_listed(model, states)}, and switches between "
        "them too rarely for that rate to be computed. Make the system smaller or noisier, or "
        "pick one with 'box'.",
    )


def unsupported(what: str) -> NumericalFailure:
    return NumericalFailure(Status.TOO_MANY_VARIABLES, f"No grid can be laid for {what}")
