"""The paper's test: given the present, the past must say nothing about the future of Q*.

With Q* alone as the present, that is a Lorentzian spectrum. With the whole state, it is the
Markov property. Both regress the next Q* and summaries of the past on the present, and ask whether
what is left of them is correlated.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from stochosc.estimation.edmd import orthonormal
from stochosc.estimation.samples import Samples, thinned
from stochosc.recordings.fitting import Mode, ticks_for

STEP_DECAY = 0.2  # |mu_1| times a step
WANTED_STEPS = 400  # a short record takes shorter steps, to have as many
MOST_STEPS = 25_000
FEWEST_STEPS = 60  # beyond the number of regressors; with fewer, the statistic is no chi-square
MEMORIES = (0.5, 2.0)  # of the summaries, in decay times
TERMS = 32  # of a summary


class Verdict(NamedTuple):
    lorentzian_p: float
    markov_p: float


def memory_tests(mode: Mode, eigenvalue: complex, markov: float | None = None) -> Verdict:
    """`markov` is that test's result, if it is known."""
    now, series = _steps(mode, eigenvalue)
    lorentzian = _p_value(series, np.c_[np.ones(len(now)), mode.values[now]])
    return Verdict(lorentzian, markov_p(mode, eigenvalue) if markov is None else markov)


def markov_p(mode: Mode, eigenvalue: complex) -> float:
    now, series = _steps(mode, eigenvalue)
    return _p_value(series, mode.dictionary.table(mode.samples.states[:, now]))


def _steps(mode: Mode, eigenvalue: complex) -> tuple[np.ndarray, np.ndarray]:
    """The starts of steps that do not overlap; and at each, the next Q* and the summaries."""
    samples, q = mode.samples, mode.values
    step = ticks_for(samples, complex(eigenvalue.real), STEP_DECAY)
    step = max(1, min(step, len(q) // WANTED_STEPS))
    pairs = samples.spaced(step)
    now, then = thinned(pairs[:, samples.ticks[pairs[0]] % step == 0], MOST_STEPS)
    return now, np.c_[q[then], _summaries(samples, q, now, step, mode.delays, eigenvalue)]


def _summaries(
    samples: Samples, q: np.ndarray, now: np.ndarray, step: int, delays: int, eigenvalue: complex
) -> np.ndarray:
    """(step, summary): the last q before the window of delays, and fading means that turn along."""
    rate = max(-eigenvalue.real * samples.interval, 1 / len(q))
    spacing = max(step, round(STEP_DECAY / rate))
    lags = max(step, delays) + spacing * np.arange(TERMS)
    weights = [np.arange(TERMS) == 0]
    weights += [np.exp(-rate * spacing * np.arange(TERMS) / memory) for memory in MEMORIES]
    turned = np.array(weights) * np.exp(1j * eigenvalue.imag * samples.interval * lags)
    summaries = np.zeros((len(now), len(weights)), complex)
    for lag, row in zip(lags, turned.T, strict=True):
        wanted = samples.ticks[now] - lag
        found = np.searchsorted(samples.ticks, wanted)
        summaries += np.where(samples.ticks[found] == wanted, q[found], 0)[:, None] * row
    return summaries


def _p_value(series: np.ndarray, present: np.ndarray) -> float:
    """The first of the series is the future. The variance allows for noise that varies."""
    if len(series) < FEWEST_STEPS + present.shape[1]:
        return np.nan
    if np.iscomplexobj(present):
        basis = np.linalg.qr(present)[0]
        residuals = series - basis @ (basis.conj().T @ series)
    else:
        basis, parts = present @ orthonormal(present.T @ present), series.view(float)
        residuals = (parts - basis @ (basis.T @ parts)).view(complex)
    # A step that the regression has fitted in part has a residual that is too small by as much.
    leverage = (np.abs(basis) ** 2).sum(axis=1, keepdims=True)
    products = residuals[:, :1] * residuals[:, 1:].conj()
    parts = np.c_[products.real, products.imag]
    spread = parts / np.sqrt(np.maximum(1 - leverage, 0.1))
    variances, axes = np.linalg.eigh(spread.T @ spread)
    kept = variances > 1e-9 * variances[-1]
    if not kept.any():
        return np.nan
    statistic = ((parts.sum(axis=0) @ axes[:, kept]) ** 2 / variances[kept]).sum()
    return float(special.chdtrc(kept.sum(), statistic))
