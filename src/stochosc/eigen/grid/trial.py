"""A grid's mode on simulated paths."""

from functools import partial

import numpy as np

from stochosc.dynamics.heun import run_until
from stochosc.eigen.grid.level import Mode
from stochosc.eigen.grid.problem import Problem
from stochosc.eigen.paths import Trial, try_on_paths
from stochosc.spectral.real_axis import visibility

PATH_WORK = 0.05  # nominal seconds for a trial
UNSEEN = 0.01  # share of its variance where the paths mostly are, below which a mode is hidden


def try_mode(problem: Problem, mode: Mode, on_attractor: bool = False) -> Trial:
    """Paths start where the density is clear of ripple, unless the mode lives elsewhere and is
    not wanted `on_attractor`."""
    level, space = mode.level, mode.level.space
    problem.meter.spent += PATH_WORK
    clear = mode.is_clear
    cells = level.positive if clear or on_attractor else np.ones(len(level.mass), bool)
    probability = mode.weighting[cells].ravel()
    power = mode.at_nodes
    variance = abs((power * level.probability).sum()) if clear else 1 / level.mass.sum()
    if on_attractor:
        variance = power[cells].ravel() @ probability / probability.sum()
    return try_on_paths(
        partial(run_until, problem.fields),
        lambda states: space.evaluate(mode.vector[None], states)[0] / np.sqrt(variance),
        mode.eigenvalue,
        space.nodes[:, cells].reshape(space.dimension, -1),
        probability,
        power[cells].ravel() / variance,
    )


def is_hidden(mode: Mode) -> bool:
    return bool(visibility(mode.level.search, mode.ritz)[0] < UNSEEN)
