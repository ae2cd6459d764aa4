"""The least coupling strength at which det(1 - epsilon chi W) vanishes at some frequency.

chi is that of the units under their mean input, and so depends on epsilon itself.
"""

from typing import NamedTuple

import numpy as np

from stochosc.errors import NumericalFailure
from stochosc.theory.network.gain import Feedback
from stochosc.theory.network.mean_field import SHORTEST_STEP, MeanField, State

SETTLED = 2e-4  # the gain's distance from 1, from which a last step is taken on trust
MOST_GAIN = 30  # |epsilon chi W| of the uncoupled units: beyond, coupling is all that a unit feels
MOST_DRIVE = 1000  # likewise for the mean input, in widths of a unit's line
MOST_STEPS = 25
NEAR_FOLD = 0.8  # the gain at omega = 0, which reaches 1 only as the root of the way still to go
PHASE_ERROR = 2  # an error of chi changes a crossing through its size, and again through its phase


class Onset(NamedTuple):
    """In |epsilon|. Up to `stable_until` the asynchronous state is known to be stable."""

    stable_until: float
    epsilon: float = np.nan
    error: float = np.nan
    frequency: float = np.nan
    obstacle: str = ""  # why the search ended early


class _Trial(NamedTuple):
    state: State
    feedback: Feedback

    @property
    def epsilon(self) -> float:
        return abs(self.state.epsilon)

    @property
    def gain(self) -> float:
        return self.epsilon * self.feedback.crossing.value


def find_onset(field: MeanField, sign: int) -> Onset:
    """By the secant method on the gain, in steps that at most double epsilon."""
    if not (field.signals and (field.wiring.uniform or field.wiring.recurrent().matrix.data.any())):
        return Onset(np.inf)
    last = below = _Trial(field.uncoupled, Feedback(field, field.uncoupled, sign))
    slope, radius, above = last.feedback.crossing.value, last.feedback.crossing.radius, np.inf
    if not (radius or field.drive):  # no loop is closed, and no mean input could close one
        return Onset(np.inf)
    first, furthest = (
        1 / max(radius, field.drive),
        1 / max(radius / MOST_GAIN, field.drive / MOST_DRIVE),
    )
    for _ in range(MOST_STEPS):
        epsilon = last.epsilon + (1 - last.gain) / slope if slope > 0 else np.inf
        if not below.epsilon < epsilon < above:
            epsilon = (below.epsilon + above) / 2
        epsilon = min(epsilon, max(2 * below.epsilon, first), furthest)
        start = min(below, last, key=lambda trial: abs(trial.epsilon - epsilon)).state
        try:
            state = field.follow(start, sign * epsilon)
        except NumericalFailure as failure:
            return Onset(below.epsilon, obstacle=str(failure))
        trial = _Trial(state, Feedback(field, state, sign))
        if trial.epsilon != last.epsilon:
            slope = (trial.gain - last.gain) / (trial.epsilon - last.epsilon)
        last = trial
        if abs(trial.gain - 1) < max(SETTLED, state.error) and slope > 0:
            return _concluded(trial, slope)
        if trial.gain > 1:
            above = trial.epsilon
        elif trial.epsilon != epsilon:
            return _at_end_of_branch(trial)
        elif epsilon == furthest:
            return Onset(epsilon)
        else:
            below = trial
    if above == np.inf:
        return Onset(below.epsilon)
    middle = (below.epsilon + above) / 2
    return Onset(below.epsilon, middle, above - middle, last.feedback.crossing.omega)


def _concluded(trial: _Trial, slope: float) -> Onset:
    crossing = trial.feedback.confirmed()
    gain = trial.epsilon * crossing.value
    epsilon = trial.epsilon + (1 - gain) / slope
    error = (abs(gain - trial.gain) + abs(1 - gain) / 2 + PHASE_ERROR * trial.state.error) / slope
    return Onset(epsilon, epsilon, error, crossing.omega)


def _at_end_of_branch(trial: _Trial) -> Onset:
    """At a fold the asynchronous state meets an unstable one, and both vanish."""
    if trial.gain > NEAR_FOLD and not trial.feedback.crossing.omega:
        return Onset(trial.epsilon, trial.epsilon, 2 * SHORTEST_STEP * trial.epsilon, 0.0)
    return Onset(trial.epsilon, obstacle="The mean inputs could not be made consistent.")
