"""Whether paths escape. It is said of a model only when this simulation has seen it."""

import numpy as np

from stochosc.dynamics.failures import escaping
from stochosc.dynamics.fields import Fields
from stochosc.dynamics.stepper import Walkers, mean_rate
from stochosc.dynamics.survey import Survey, follow_flow
from stochosc.errors import NumericalFailure, Status
from stochosc.models.expression import has_kinks

PATHS = 256
STAGES = (6, 18, 72)  # rounds: each stage ends at four times the steps of the one before
GONE = 1e6  # spreads from the start: beyond any excursion, also of a power-law tail
UNDAMPED = 1e-8  # the flow's divergence over its rates: the accuracy of the Jacobian
SPREADING = 1.4  # growth of the range in a stage; diffusion gives 2, and a settled model 1


def observed_escape(fields: Fields, starts: np.ndarray) -> NumericalFailure | None:
    """From typical states: some paths run away, or all spread on and on."""
    if np.isfinite(fields.high - fields.low).all():
        return None
    random = np.random.default_rng(0)
    jacobian = fields.jacobian(starts)
    # With no damping at all no state is typical, and spreading shows best from the slowest.
    scale = np.abs(jacobian.diagonal()).sum(axis=1) + mean_rate(jacobian)
    damped = np.abs(jacobian.trace()) > UNDAMPED * np.quantile(scale, 0.9)
    speeds = (np.abs(fields.drift(starts)).T / starts.std(axis=1)).max(axis=1)
    pool = starts if damped.any() else starts[:, [np.argmin(speeds)]]
    centre = np.median(pool, axis=1)
    walkers = Walkers.release(fields, random.choice(pool, PATHS, axis=1), random)
    spread = np.where(np.isinf(fields.high - fields.low), starts.std(axis=1), np.inf)
    ranges: list[np.ndarray] = []
    for rounds in STAGES:
        for _ in range(rounds):
            walkers.run()
            distances = np.abs(walkers.x.T - centre) / spread
            beyond = (fields.reach[:, 0] > walkers.x.T) | (fields.reach[:, 1] < walkers.x.T)
            gone = (distances > GONE) | beyond
            lost = gone.any(axis=1)
            if lost.all() or (lost.any() and ranges):
                path, variable = np.argwhere(gone)[0]
                return escaping(fields, variable, walkers.x[:, path])
            if lost.any():  # in the first stage, it may have been on its way out from the start
                walkers.keep(~lost)
        distances = np.abs(walkers.x.T - centre) / spread
        ranges.append(np.sqrt((distances**2).mean(axis=0)))
    growth = np.nan_to_num(np.divide(ranges[1:], ranges[:-1]).min(axis=0))
    if growth.max() < SPREADING:
        return None if damped.any() else _undamped(fields, starts)
    variable = int(np.argmax(growth))
    return escaping(fields, variable, walkers.x[:, np.argmax(distances[:, variable])])


def _undamped(fields: Fields, states: np.ndarray) -> NumericalFailure | None:
    """With even noise a constant density is stationary, and no infinite range holds it."""
    uneven = np.abs(fields.diffusion_divergence(states)).T * states.std(axis=1)
    walled = (fields.limited & ~fields.periodic).any()
    if (
        walled
        or has_kinks(*fields.model.drift)
        or uneven.max() > UNDAMPED * fields.diffusion(states).max()
    ):
        return None
    return NumericalFailure(
        Status.NO_STATIONARY_DENSITY,
        "No stationary density: nothing damps the motion, so the noise widens it without limit. "
        "Add damping, or a limit to growth.",
    )


def runaway(fields: Fields, state: np.ndarray, known: Survey) -> NumericalFailure | None:
    """From a state that paths reach only rarely, the drift alone may take them away for good."""
    path = follow_flow(fields, state[:, None], known, near=0)[0]
    if np.isfinite(path).all():
        return None
    return NumericalFailure(
        Status.NO_STATIONARY_DENSITY,
        f"No stationary density: noise takes paths to {fields.describe(state)} now and then, and "
        "the drift runs away from there. Add 'bounds', or lower the noise.",
    )
