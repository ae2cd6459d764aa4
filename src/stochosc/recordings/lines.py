"""A first look at a record: the time scales of its narrowest spectral lines.

A line is as narrow as the longest windows between which its phase is still remembered. That does
not depend on its height, so neither a strong harmonic nor white noise can hide a slow mode.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from stochosc.estimation.samples import Samples

FALSE_LINES = 1e-3  # the chance, at one length of the windows, that noise passes for a line
FEWEST_PAIRS = 16  # of successive windows; fewer can show nothing beyond chance
MOST_VALUES = 1 << 18  # of a variable that are transformed at one length, unless that leaves
ENOUGH_WINDOWS = 1000  # fewer windows than this
SHORTEST_WINDOW = 4  # samples that can show a peak
PADDING = 2  # frequencies in a window's resolution
SIDE_LOBES, SIDE_LOBE = 5, 3e-3  # within so many resolutions of a peak, up to so much is its own
LEAKAGE = 1e-4  # weaker than this, beside the highest peak, is what the window's edges let in
TIE = 0.85  # of the best score: lines that are as sharp as far as the record can tell


class Lines(NamedTuple):
    """Rough eigenvalues, to a factor of about two in their real parts."""

    oscillating: complex | None
    at_rest: complex | None  # around frequency 0: real, or too damped to make a peak


def narrowest_lines(samples: Samples) -> Lines:
    states = samples.states - samples.states.mean(axis=1, keepdims=True)
    oscillating = at_rest = None
    for length in _lengths(samples):
        spectra, follows = _window_spectra(states, samples.ticks, length)
        if len(follows) < FEWEST_PAIRS:
            continue
        products = spectra[:, follows + 1] * spectra[:, follows].conj()
        power = (np.abs(spectra) ** 2).mean(axis=1) + np.finfo(float).tiny
        total = products.sum(axis=1)
        score = np.abs(total) ** 2 / ((np.abs(products) ** 2).sum(axis=1) + np.finfo(float).tiny)
        score[power < LEAKAGE * power.max(axis=1, keepdims=True)] = 0
        coherence = np.abs(total) / len(follows) / power
        time = length * samples.interval
        rates = -np.log(coherence.clip(1e-3, 1 - 1 / len(follows))) / time
        best = (score[:, 0] * (total[:, 0].real > 0)).argmax()
        # At frequency 0 the products are real, and their score has twice the spread.
        is_line = score[best, 0] > 2 * np.log(len(states) / FALSE_LINES) - 3
        if at_rest is None and is_line and total[best, 0].real > 0:
            at_rest = complex(-min(rates[best, 0], 1 / time))
        if length >= SHORTEST_WINDOW and (peak := _peak(score, power)):
            turn = 2 * np.pi * peak[1] / PADDING
            turn += np.angle(total[peak] * np.exp(-1j * turn))
            oscillating = complex(-rates[peak], abs(turn) / time)
            break  # what is at rest only in shorter windows decays faster
    return Lines(oscillating, at_rest)


def _lengths(samples: Samples) -> Iterator[int]:
    """Falling powers of two, down to a single sample."""
    most = max(1, len(samples.ticks) // FEWEST_PAIRS)
    return (1 << power for power in reversed(range(most.bit_length())))


def _window_spectra(
    states: np.ndarray, ticks: np.ndarray, length: int
) -> tuple[np.ndarray, np.ndarray]:
    """(variable, window, frequency), and the windows that the next one follows without a break."""
    most = max(MOST_VALUES, ENOUGH_WINDOWS * length)
    states, ticks = states[:, :most], ticks[:most]
    windows, places = np.divmod(ticks, length)
    opens = np.diff(windows, prepend=-1) > 0
    follows = np.flatnonzero(np.diff(windows[opens]) == 1)
    if len(follows) < FEWEST_PAIRS or opens.sum() * length > 16 * len(ticks):
        return np.empty(0), follows[:0]
    table = np.zeros((len(states), opens.sum(), length))
    table[:, np.cumsum(opens) - 1, places] = states
    taper = np.sin(np.pi * (np.arange(length) + 0.5) / length) ** 2
    return fft.rfft(table * taper, PADDING * length), follows


def _peak(score: np.ndarray, power: np.ndarray) -> tuple[int, int] | None:
    """The variable and frequency of the sharpest line; of harmonics that tie, the lowest."""
    beside, around = (
        ndimage.maximum_filter1d(power, 2 * reach * PADDING + 1, mode="mirror")
        for reach in (1, SIDE_LOBES)
    )
    score = np.where((power == beside) & (power > SIDE_LOBE * around), score, 0)
    score[:, 0] = 0
    if score.max() <= np.log(score.size / PADDING / FALSE_LINES):
        return None
    frequency = (score >= TIE * score.max()).any(axis=0).argmax()
    return int(score[:, frequency].argmax()), int(frequency)
