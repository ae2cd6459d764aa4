"""The paper's test: given the present, the past must say nothing about the future of Q*.

With Q* alone as the present, that is a Lorentzian spectrum. With the whole state, it is the
Markov property. Both regress the next Q* and summaries of the past on the present, and ask whether
what is left of them is correlated.
"""

from typing import NamedTuple

import numpy as np
from scipy import signal, special

from stochosc.estimation.edmd import orthonormal
from stochosc.estimation.samples import thinned
from stochosc.recordings.fitting import Mode
from stochosc.recordings.lags import ticks_for

STEP_DECAY = 0.2  # |mu_1| times a step
LORENTZIAN_DECAY = 0.4  # in shorter steps, that test sees the noise of the fit of Q*
WANTED_STEPS = 200  # a short record takes shorter steps, to have as many
MOST_STEPS = 50_000
FEWEST_STEPS = 60  # beyond the number of regressors; with fewer, the statistic is no chi-square
MEMORIES = (0.5, 2.0)  # of the fading means of Q*, in decay times
TERMS = 25  # of such a mean
SPEED_MEMORIES = (3.0, 15.0)  # of the fading means of the phase's speed, which outlast the phase
LONGEST_MEMORY = 0.04  # of the record; the mean speed is known from the record alone


class Verdict(NamedTuple):
    lorentzian_p: float
    markov_p: float


class Steps:
    """The record in steps that do not overlap, so that their innovations are uncorrelated."""

    def __init__(self, mode: Mode, eigenvalue: complex, decay: float = STEP_DECAY) -> None:
        samples, self._mode = mode.samples, mode
        step = ticks_for(samples, complex(eigenvalue.real), decay)
        self._step = max(1, min(step, len(samples.ticks) // WANTED_STEPS))
        self._exponent = eigenvalue * samples.interval  # by tick
        pairs = samples.spaced(self._step)
        self._now, then = thinned(pairs[:, samples.ticks[pairs[0]] % self._step == 0], MOST_STEPS)
        self._present, self._future = mode.values[self._now], mode.values[then]
        self._past = self._fading_means()

    def lorentzian_p(self) -> float:
        if len(self._now) < FEWEST_STEPS:
            return np.nan
        basis = np.linalg.qr(np.c_[np.ones(len(self._now)), self._present])[0]
        series = np.c_[self._future, self._past]
        residuals = series - basis @ (basis.conj().T @ series)
        products = residuals[:, :1] * residuals[:, 1:].conj()
        return _p_value(np.c_[products.real, products.imag], basis)

    def markov_p(self) -> float:
        if len(self._now) < FEWEST_STEPS + len(self._mode.dictionary):
            return np.nan
        table = self._mode.dictionary.table(self._mode.samples.states[:, self._now])
        basis = table @ orthonormal(table.T @ table)

        def unexplained(series: np.ndarray) -> np.ndarray:
            parts = np.ascontiguousarray(series).view(float)
            return (parts - basis @ (basis.T @ parts)).view(complex)

        innovation = unexplained(self._future[:, None])
        products = innovation * unexplained(self._past).conj()
        expected = self._future[:, None] - innovation
        speeds = self._past_speeds((innovation * expected.conj()).imag[:, 0])
        drifts = (innovation * unexplained(1j * expected * speeds).conj()).real
        return _p_value(np.c_[products.real, products.imag, drifts], basis)

    def _fading_means(self) -> np.ndarray:
        """(step, summary): the last Q* before any window of delays, and means that turn along."""
        ticks, q = self._mode.samples.ticks, self._mode.values
        rate = max(-self._exponent.real, 1 / len(q))
        ages = max(self._step, round(STEP_DECAY / rate)) * np.arange(TERMS)
        lags = max(self._step, self._mode.delays) + ages
        weights = [ages == 0, *(np.exp(-rate * ages / memory) for memory in MEMORIES)]
        earlier = np.zeros((TERMS, len(self._now)), complex)
        for lag, row in zip(lags, earlier, strict=True):
            wanted = ticks[self._now] - lag
            found = np.searchsorted(ticks, wanted)
            row[:] = np.where(ticks[found] == wanted, q[found], 0)
        return earlier.T @ (np.array(weights) * np.exp(1j * self._exponent.imag * lags)).T

    def _past_speeds(self, advances: np.ndarray) -> np.ndarray:
        """(step, summary): how far the phase has run ahead of its forecasts, before each step."""
        steps = np.array(SPEED_MEMORIES) / (-self._exponent.real * self._step)
        fading = np.exp(-1 / np.unique(steps.clip(1, LONGEST_MEMORY * len(advances))))
        return np.array([signal.lfilter([0, 1 - f], [1, -f], advances) for f in fading]).T


def _p_value(products: np.ndarray, basis: np.ndarray) -> float:
    """That the columns have mean 0. Their variance allows for noise that depends on the state."""
    # A step that the regression has fitted in part has a residual that is too small by as much.
    leverage = (np.abs(basis) ** 2).sum(axis=1, keepdims=True)
    spread = products / np.sqrt(np.maximum(1 - leverage, 0.1))
    sizes = np.linalg.norm(spread, axis=0)
    kept = sizes > 1e-9 * sizes.max()  # a real mode has no imaginary parts
    if not kept.any():
        return np.nan
    spread, totals = spread[:, kept] / sizes[kept], products.sum(axis=0)[kept] / sizes[kept]
    scores = totals @ orthonormal(spread.T @ spread, 1e-6)
    return float(special.chdtrc(len(scores), scores @ scores))
