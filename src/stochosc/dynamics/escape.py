"""Whether paths escape. It is said of a model only when this simulation has seen it."""

import numpy as np

from stochosc.dynamics.failures import escaping
from stochosc.dynamics.fields import Fields
from stochosc.dynamics.stepper import Walkers
from stochosc.dynamics.survey import Survey, follow_flow
from stochosc.errors import NumericalFailure, Status

PATHS = 256
STAGES = (6, 18, 72)  # rounds: each stage ends at four times the steps of the one before
GONE = 1e6  # spreads from the start: beyond any excursion, also of a power-law tail
UNDAMPED = 1e-12  # the flow's divergence over its terms: rounding
SPREADING = 1.4  # growth of the range in a stage; diffusion gives 2, and a settled model 1


def observed_escape(fields: Fields, starts: np.ndarray) -> NumericalFailure | None:
    """From typical states: some paths run away, or all spread on and on."""
    if np.isfinite(fields.high - fields.low).all():
        return None
    random = np.random.default_rng(0)
    centre, jacobian = np.median(starts, axis=1), fields.jacobian(starts)
    # With no damping at all no state is typical, and spreading shows best from a single one.
    damped = np.abs(jacobian.trace()) > UNDAMPED * np.abs(jacobian.diagonal()).sum(axis=1)
    pool = starts if damped.any() else centre[:, None]
    walkers = Walkers.release(fields, random.choice(pool, PATHS, axis=1), random)
    spread = np.where(np.isinf(fields.high - fields.low), starts.std(axis=1), np.inf)
    ranges = []
    for rounds in STAGES:
        for _ in range(rounds):
            walkers.run()
            distances = np.abs(walkers.x.T - centre) / spread
            beyond = (fields.reach[:, 0] > walkers.x.T) | (fields.reach[:, 1] < walkers.x.T)
            if (gone := (distances > GONE) | beyond).any():
                path, variable = np.argwhere(gone)[0]
                return escaping(fields, variable, walkers.x[:, path])
        ranges.append(np.sqrt((distances**2).mean(axis=0)))
    growth = np.nan_to_num(np.divide(ranges[1:], ranges[:-1]).min(axis=0))
    if growth.max() < SPREADING:
        return None
    variable = int(np.argmax(growth))
    return escaping(fields, variable, walkers.x[:, np.argmax(distances[:, variable])])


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
