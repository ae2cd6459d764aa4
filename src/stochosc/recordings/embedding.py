"""A stand-in for the state where the variables are not one: windows of their recent values."""

import numpy as np

from stochosc.estimation.dictionary import whitening
from stochosc.estimation.samples import Samples, thinned

DELAYS = 12  # of one variable; they resolve the first few harmonics of a period
MOST_INPUTS = 36  # delays times variables
BRIDGED = 0.3  # of the window: a gap up to so long is interpolated
AXES = 3  # canonical coordinates: the phase plane, and room for what else is slow
MOST_WINDOWS = 30_000  # that choose those


def embedded(samples: Samples, window: int) -> tuple[Samples, int]:
    """Delay vectors over about `window` ticks, and the ticks that one of their own stands for.

    Each entry is a mean over those ticks, which thins the measurement noise and misses no spike.
    The newest entries come first, and a vector has their tick.
    """
    delays = int(np.clip(MOST_INPUTS // len(samples.states), 2, DELAYS))
    stride = max(1, round(window / delays))
    delays = max(2, round(window / stride))
    coarse = _bridged(averaged(samples, stride), max(1, int(BRIDGED * delays)))
    ticks = coarse.ticks
    newest = delays - 1 + np.flatnonzero(ticks[delays - 1 :] - ticks[: 1 - delays] == delays - 1)
    table = np.empty((delays, len(coarse.states), len(newest)))
    for delay in range(delays):
        table[delay] = coarse.states[:, newest - delay]
    states = table.reshape(delays * len(coarse.states), len(newest))
    return Samples(states, ticks[newest], coarse.blocks[newest], coarse.interval), stride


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


def predictive_metric(samples: Samples, pairs: np.ndarray) -> np.ndarray:
    """(axis, input): the combinations of a state that say most about its partner."""
    before, after = (samples.states[:, index] for index in thinned(pairs, MOST_WINDOWS))
    white = whitening(before)
    covariance = (before - before.mean(axis=1, keepdims=True)) @ after.T
    axes, strengths, _ = np.linalg.svd(white @ covariance @ white.T)
    return (axes[:, :AXES] * (strengths[:AXES] / strengths[0])).T @ white
