"""A mode, tried on simulated paths. They know nothing of any grid, domain or search.

Q*(X_t) e^(-lambda t) is a martingale, from any start and up to any stopping time. So each path
may have its own steps, and the starts may be put where the mode lives. A thousand short paths
see errors of some tens of per cent: a false mode, not an inaccurate one.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

PAIRS = 256  # of paths with opposite noise, which cancels most of the sampling error
DURATION = 0.5  # decay times
MAX_TURN = 6.0  # radians: over more, the integrator's error in frequency would show
STANDARD_ERRORS = 5.0  # a false alarm in a million
UNSEEN_SWITCHES = 5  # between attractors: a slow mode decays by them, and none may turn up
STEP_BIAS = 0.1  # of |lambda| t, allowed to the integrator
LOST = 0.1  # share of the paths that may leave the domain
VARIANCE_FACTOR = 2.0  # by which the variance on the paths may miss 1

# From starts, a duration, their spread and a generator to the ends and times of two paths each.
Runner = Callable[
    [np.ndarray, float, np.ndarray, np.random.Generator], tuple[np.ndarray, np.ndarray]
]


class Trial(NamedTuple):
    complaint: str  # empty if the mode has passed
    outside: np.ndarray  # states (variable, point) that paths reached, and where it is unknown


def try_on_paths(
    run: Runner,
    mode: Callable[[np.ndarray], np.ndarray],
    eigenvalue: complex,
    states: np.ndarray,
    probability: np.ndarray,
    power: np.ndarray,
) -> Trial:
    """`mode` has unit variance, and is NaN where it is unknown. It has the squared size `power` at
    the `states` (variable, point), which stand for P0 with the weights `probability`."""
    random, importance = np.random.default_rng(0), probability * (1 + power)
    starts = states[:, random.choice(len(power), PAIRS, p=importance / importance.sum())]
    mean = states @ probability / probability.sum()
    spread = np.sqrt(((states.T - mean) ** 2).T @ probability / probability.sum())
    duration = min(DURATION / abs(eigenvalue.real), MAX_TURN / abs(eigenvalue))
    ends, times = run(starts, duration, spread, random)

    before, after = mode(starts), mode(ends).reshape(2, PAIRS)
    known = np.isfinite(after).all(axis=0)
    outside = ends[:, np.isnan(after).ravel() & np.isfinite(ends).all(axis=0)]
    if known.mean() < 1 - LOST:
        return Trial(f"{1 - known.mean():.0%} of them leave its domain", outside)
    before, after, times = before[known], after[:, known], times.reshape(2, PAIRS)[:, known]
    weights = 1 / (1 + np.abs(before) ** 2)

    drifts = weights * before.conj() * ((after * np.exp(-eigenvalue * times)).mean(axis=0) - before)
    presence = weights * np.abs(before) ** 2
    allowed = STEP_BIAS * abs(eigenvalue) * (presence * times.mean(axis=0)).mean()
    if abs(drifts.mean()) > allowed + _sampling_error(drifts) + UNSEEN_SWITCHES / PAIRS:
        rate = eigenvalue + drifts.mean() / (presence * times.mean(axis=0)).mean()
        return Trial(f"it evolves at a rate of about {rate:.2g} on them", outside)

    # Rare arrivals, which so few paths miss, may be what makes up for the decay.
    powers = weights * (np.abs(after) ** 2).mean(axis=0) / weights.mean()
    least = np.exp(2 * eigenvalue.real * duration) / VARIANCE_FACTOR
    if (
        not least - _sampling_error(powers)
        < powers.mean()
        < VARIANCE_FACTOR + _sampling_error(powers)
    ):
        return Trial(f"its variance on them is {powers.mean():.2g}, not 1", outside)
    return Trial("", outside)


def _sampling_error(values: np.ndarray) -> float:
    return float(STANDARD_ERRORS * values.std() / np.sqrt(len(values)))
