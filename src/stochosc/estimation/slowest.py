"""Finds the slowest mode of sampled states, real or complex, with no hint.

A fit alone is not believed. It makes slow modes of states that few paths visit, and knows a
frequency only up to whole turns in its lag. So each mode is measured again on other samples.
"""

from typing import NamedTuple

import numpy as np

from stochosc.estimation.decay import Measured, measure, winding
from stochosc.estimation.dictionary import Dictionary
from stochosc.estimation.edmd import Fit, Moments, decompose
from stochosc.estimation.samples import Samples

DECAY_IN_A_LAG = 0.25  # |mu_1| lag: faster modes have faded, and the slowest has not
CANDIDATES = 8  # modes of a fit that are measured; false ones may come first
MOST_PAIRS = 100_000  # in a fit; beyond that, the dictionary limits its accuracy
RIDGE = 0.01  # of one pair's weight. Without it, Gaussians in a tail blow up beyond the last sample
LAG_GROWTH = 8  # in one round, since a fit at a far shorter lag knows mu_1 only roughly
ROUNDS = 8
CLEAR = 0.5  # |sin(omega lag)| that keeps a mode apart from its conjugate


class Candidate(NamedTuple):
    """A fitted mode with Im >= 0, and its eigenvalue on samples that the fit has not seen."""

    right: np.ndarray
    left: np.ndarray
    fitted: complex
    measured: Measured

    @property
    def eigenvalue(self) -> complex:
        return self.measured.value

    @property
    def is_real(self) -> bool:
        return not self.right.imag.any()

    @property
    def assured_rate(self) -> float:
        """It decays no faster than this, by the fit and by the measurement."""
        rate = max(-self.fitted.real, self.measured.radius - self.eigenvalue.real)
        return rate if np.isfinite(self.measured.radius) else np.inf


def candidates(dictionary: Dictionary, fit: Fit, held_out: Samples, lag: int) -> list[Candidate]:
    """A fit's modes, with the one that is most surely slow first."""
    found, time = [], lag * held_out.interval
    values = dictionary.evaluate(np.array([fit.right, fit.left]), held_out.states)
    for multiplier, right, left, q, w in zip(*fit, *values, strict=True):
        frequency = winding(held_out, q, lag) if multiplier.imag else 0.0
        if frequency < 0:
            multiplier, right, left, q, w = map(np.conj, (multiplier, right, left, q, w))
        measured = measure(held_out, q, w, (0, lag), abs(frequency))
        turn = np.exp(-1j * abs(frequency) * time)
        fitted = np.log(multiplier * turn) / time + 1j * abs(frequency)
        found.append(Candidate(right, left, complex(fitted), measured))
    return sorted(found, key=lambda candidate: candidate.assured_rate)


def modes_at(
    dictionary: Dictionary, training: Samples, held_out: Samples, lag: int, count: int = CANDIDATES
) -> list[Candidate]:
    moments = Moments.of(dictionary, training.states, training.spaced(lag, most=MOST_PAIRS))
    gaussians = np.arange(1 + len(dictionary.origin), len(dictionary))
    moments.equal_time[gaussians, gaussians] += RIDGE
    return candidates(dictionary, decompose(moments, count), held_out, lag)


def lag_for(
    eigenvalue: complex, interval: float, longest: float = np.inf, decay: float = DECAY_IN_A_LAG
) -> int:
    """The ticks in which the mode decays by about `decay`, and turns by no multiple of pi."""
    wanted = int(max(1, min(longest, decay / max(-eigenvalue.real * interval, 1e-12))))
    lags = np.arange(wanted, wanted // 2, -1)
    angles = abs(eigenvalue.imag) * interval * lags
    clear = (np.abs(np.sin(angles)) >= CLEAR) | (angles < np.pi / 2)
    return int(lags[clear.argmax()])


def search(
    dictionary: Dictionary, training: Samples, held_out: Samples, longest: int, lag: int = 1
) -> tuple[list[Candidate], int]:
    """The modes at the lag that suits the slowest of them, and that lag, of `longest` at most.

    The lag grows from one tick, where only what the samples themselves alias is aliased.
    """
    found = modes_at(dictionary, training, held_out, lag)
    for _ in range(ROUNDS):
        if not found or not np.isfinite(found[0].assured_rate):
            break
        slowest = complex(-found[0].assured_rate, found[0].eigenvalue.imag)
        wanted = lag_for(slowest, training.interval, min(longest, LAG_GROWTH * lag))
        if wanted < 1.5 * lag:
            break
        found, lag = modes_at(dictionary, training, held_out, wanted), wanted
    return found, lag
