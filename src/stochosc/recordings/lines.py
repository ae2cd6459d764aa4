"""A first look at a record: the time scales of its narrowest spectral lines.

A line is as narrow as the longest windows between which its phase is still remembered. That does
not depend on its height, so neither a strong harmonic nor white noise can hide a slow mode.
"""

from collections.abc import Iterator
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage, special

from stochosc.estimation.samples import Samples

FALSE_LINES = 1e-3  # the chance, at one length of the windows, that noise passes for a line
CONFIRMING = 5.0  # a score that chance seldom reaches at a frequency that is given
FEWEST_PAIRS = 16  # of successive windows; fewer can show nothing beyond chance
MOST_VALUES = 1 << 17  # of a variable that are transformed at one length, unless that leaves
ENOUGH_WINDOWS = 1000  # fewer windows than this
SHORTEST_WINDOW = 4  # samples that can show a peak
PADDING = 2  # frequencies in a window's resolution
SIDE_LOBES, SIDE_LOBE = 5, 3e-3  # within so many resolutions of a peak, up to so much is its own
LEAKAGE = 1e-4  # weaker than this, beside the highest peak, is what the window's edges let in
TIE = 0.85  # of the best score: lines that are as sharp as far as the record can tell
MOST_PEAKS = 3
RIVALS = 2  # a peak that needs windows shorter by more than this factor decays faster
HARMONIC = 0.08  # relative: so near to a multiple of another peak, one is its harmonic
HARMONICS = 6


class Windows(NamedTuple):
    """For one length of the windows, over (variable, frequency)."""

    time: float
    pairs: int
    power: np.ndarray
    coherence: np.ndarray  # of successive windows, complex
    score: np.ndarray  # by chance, above s with the probability exp(-s)

    def score_near(self, frequency: float) -> float:
        nearest = round(frequency * self.time * PADDING / (2 * np.pi))
        return float(self.score[:, max(nearest - 1, 0) : nearest + 2].max(initial=0))

    def rate(self, place: tuple[int, int]) -> float:
        return -np.log(np.clip(abs(self.coherence[place]), 1e-3, 1 - 1 / self.pairs)) / self.time


def narrowest_lines(samples: Samples) -> list[complex]:
    """Rough eigenvalues, to a factor of about two in their real parts.

    A real one comes last. It stands for the line around frequency 0, which may also be a mode
    that is too damped to make a peak.
    """
    peaks: list[complex] = []
    at_rest: list[complex] = []
    shortest = 0.0
    for windows, shorter in pairwise(chain(_by_length(samples), [None])):
        if windows is None or windows.time < shortest:
            break
        # Unlike chance, a line shows in the next shorter windows too.
        if not (at_rest or peaks) and (shorter is None or _at_rest(shorter)):
            at_rest = _at_rest(windows)
        if windows.time < SHORTEST_WINDOW * samples.interval:
            continue
        for peak in _peaks(windows):
            is_new = not any(_is_harmonic(peak, other, windows.time) for other in peaks)
            if is_new and (shorter is None or shorter.score_near(peak.imag) > CONFIRMING):
                peaks.append(peak)
                shortest = shortest or windows.time / RIVALS
    return peaks[:MOST_PEAKS] + at_rest


def _by_length(samples: Samples) -> Iterator[Windows]:
    """At falling powers of two, down to a single sample."""
    states = samples.states - samples.states.mean(axis=1, keepdims=True)
    tiny = np.finfo(float).tiny
    for exponent in reversed(range((len(samples.ticks) // FEWEST_PAIRS).bit_length())):
        spectra, follows = _window_spectra(states, samples.ticks, 1 << exponent)
        if len(follows) < FEWEST_PAIRS:
            continue
        products = spectra[:, follows + 1] * spectra[:, follows].conj()
        power, total = (np.abs(spectra) ** 2).mean(axis=1) + tiny, products.sum(axis=1)
        score = np.abs(total) ** 2 / ((np.abs(products) ** 2).sum(axis=1) + tiny)
        score[power < LEAKAGE * power.max(axis=1, keepdims=True)] = 0
        time = (1 << exponent) * samples.interval
        yield Windows(time, len(follows), power, total / len(follows) / power, score)


def _window_spectra(
    states: np.ndarray, ticks: np.ndarray, length: int
) -> tuple[np.ndarray, np.ndarray]:
    """(variable, window, frequency), and the windows that the next one follows without a break."""
    most = max(MOST_VALUES, ENOUGH_WINDOWS * length)
    states, ticks = states[:, :most], ticks[:most]
    windows, places = np.divmod(ticks, length)
    opens = np.diff(windows, prepend=-1) > 0
    follows = np.flatnonzero(np.diff(windows[opens]) == 1)
    if len(follows) < FEWEST_PAIRS or opens.sum() * length > 16 * len(ticks):  # nearly all gaps
        return np.empty(0), follows[:0]
    table = np.zeros((len(states), opens.sum(), length))
    table[:, np.cumsum(opens) - 1, places] = states
    table *= np.sin(np.pi * (np.arange(length) + 0.5) / length) ** 2
    return fft.rfft(table, PADDING * length), follows


def _at_rest(windows: Windows) -> list[complex]:
    score = windows.score[:, 0] * (windows.coherence[:, 0].real > 0)
    if special.ndtr(-np.sqrt(score.max())) * len(score) > FALSE_LINES:  # the products are real
        return []
    # Noise raises the rate, but the line is remembered over these windows.
    return [complex(-min(windows.rate((int(score.argmax()), 0)), 1 / windows.time))]


def _peaks(windows: Windows) -> Iterator[complex]:
    """The sharpest first; of those that tie, the lowest, since the others may be its harmonics."""
    power = windows.power * np.abs(windows.coherence)  # a broad neighbour drops out of this
    beside, around = (
        ndimage.maximum_filter1d(power, 2 * reach * PADDING + 1, mode="mirror")
        for reach in (1, SIDE_LOBES)
    )
    score = np.where((power == beside) & (power > SIDE_LOBE * around), windows.score, 0)
    score[:, 0] = 0
    score[:, -PADDING:] /= 2  # at the highest frequency the products are real, and spread more
    best = score.max(axis=0)
    found = np.flatnonzero(best > np.log(score.size / PADDING / FALSE_LINES))
    for frequency in sorted(found, key=lambda k: -min(best[k], TIE * best.max())):
        place = int(score[:, frequency].argmax()), int(frequency)
        turn = 2 * np.pi * frequency / PADDING
        turn += np.angle(windows.coherence[place] * np.exp(-1j * turn))
        yield complex(-windows.rate(place), abs(turn) / windows.time)


def _is_harmonic(peak: complex, other: complex, time: float) -> bool:
    """Or the same line."""
    multiple = np.clip(round(peak.imag / max(other.imag, 1e-300)), 1, HARMONICS) * other.imag
    return bool(abs(peak.imag - multiple) < max(HARMONIC * multiple, 2 * np.pi / time))
