"""A stand-in for the state where the variables are not one: their recent past."""

import numpy as np

from stochosc.estimation.dictionary import whitening
from stochosc.estimation.samples import Samples

DELAYS = 12  # of one variable; they resolve the first few harmonics of a period
MOST_INPUTS = 36  # delays times variables
BRIDGED = 0.3  # of the window: a gap up to so long is interpolated
AXES = 3  # canonical coordinates: the phase plane, and room for what else is slow


def embedded(samples: Samples, window: int) -> tuple[Samples, int]:
    """Delay vectors over about `window` ticks, and the ticks that one of their own stands for.

    Each entry is a mean over those ticks, which thins the measurement noise and misses no spike.
    """
    delays = int(np.clip(MOST_INPUTS // len(samples.states), 2, DELAYS))
    stride = max(1, round(window / delays))
    delays = int(np.clip(round(window / stride), 2, delays + delays // 2))
    coarse = _bridged(averaged(samples, stride), max(1, int(BRIDGED * delays)))
    found = coarse.spaced(*range(1, delays))[::-1]
    states = coarse.states[:, found].swapaxes(0, 1).reshape(delays * len(samples.states), -1)
    return Samples(states, coarse.ticks[found[0]], coarse.blocks[found[0]], coarse.interval), stride


def averaged(samples: Samples, stride: int) -> Samples:
    ticks = samples.ticks // stride
    firsts = np.flatnonzero(np.diff(ticks, prepend=-1))
    means = np.add.reduceat(samples.states, firsts, axis=1) / np.diff(firsts, append=len(ticks))
    return Samples(means, ticks[firsts], samples.blocks[firsts], stride * samples.interval)


def _bridged(samples: Samples, longest: int) -> Samples:
    """Without it, a few missing values would leave hardly a window whole."""
    steps = np.diff(samples.ticks, append=samples.ticks[-1] + 1)
    steps[steps > longest + 1] = 1
    before = np.repeat(np.arange(len(steps)), steps)
    ticks = samples.ticks[before] + np.arange(len(before)) - (np.cumsum(steps) - steps)[before]
    states = np.array([np.interp(ticks, samples.ticks, row) for row in samples.states])
    return Samples(states, ticks, samples.blocks[before], samples.interval)


def predictive_metric(samples: Samples, lag: int) -> np.ndarray:
    """(axis, input): the combinations of the inputs that say most about them `lag` ticks later."""
    white = whitening(samples.states)
    before, after = samples.spaced(lag, most=50_000)
    centred = samples.states - samples.states.mean(axis=1, keepdims=True)
    axes, correlations, _ = np.linalg.svd(white @ centred[:, before] @ centred[:, after].T @ white.T)
    return (axes[:, :AXES] * (correlations[:AXES] / correlations[0])).T @ white
