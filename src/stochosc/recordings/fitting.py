"""Q* of a record's slowest modes, fitted at the time scale of a rough eigenvalue."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from stochosc.estimation.decay import Measured, log_ratio, winding
from stochosc.estimation.dictionary import Dictionary
from stochosc.estimation.edmd import Moments, decompose
from stochosc.estimation.samples import Samples, thinned
from stochosc.recordings.embedding import embedded, predictive_metric
from stochosc.recordings.lags import duration, ticks_for, window_for
from stochosc.recordings.realisation import Fitted, folds_of, realise

FIT_TURN, FIT_DECAY = 1.2, 0.25  # a fit's lag is the shorter; no low harmonics meet in this turn
TICKS_IN_A_LAG = 4  # of a fit; closer samples tell nothing new
MOST_PAIRS = 25_000  # that overlap
GAUSSIANS = 2.5  # times the root of the record's length in decay times
MOST_GAUSSIANS = 80  # the cost grows as their square
FEWEST_GAUSSIANS, PAIRS_FOR_A_GAUSSIAN = 24, 15  # for a state, or the tests would see their lack
WIDTH = 2.0  # in spacings; wider ones are so alike that the cutoff leaves few
CUTOFF = 1e-9  # combinations with less of the largest variance are left out
CANDIDATES = 8  # modes of a fit that are checked; false ones may come first
CHECK_DECAY = 0.5  # the lag at which they are checked, in decay times
CONTENDER = 2.0  # a mode that decays so much faster than the best is not pursued
FEWEST_PAIRS = 30  # or some of the jackknife's blocks would be empty
ALIAS_SAMPLES = 200_000  # that settle how many turns lie between two of a fit's samples


@dataclass(frozen=True)
class Mode:
    """A fitted mode along the states that it was fitted on."""

    samples: Samples
    stride: int  # the record's ticks in one of these samples'
    delays: int  # 0 if the states are the record's own
    dictionary: Dictionary
    coefficients: np.ndarray  # of Q*
    values: np.ndarray  # of Q*, at the samples
    q: np.ndarray  # C(t) = <w(0) q(t)> decays as the mode does, from t = `delays`
    w: np.ndarray
    frequency: float

    @property
    def is_real(self) -> bool:
        return not self.coefficients.imag.any()


def decay_between(
    samples: Samples, q: np.ndarray, w: np.ndarray, lags: tuple[int, int], frequency: float
) -> Measured:
    """As estimation.decay.measure, but with all blocks, so that two results can be compared."""
    start, *later = samples.spaced(*lags)
    products = (w[start] - w.mean()) * (q[later] - q.mean())
    sums = _by_block(products, samples, start)
    return log_ratio(sums, (lags[1] - lags[0]) * samples.interval, frequency)


def _by_block(products: np.ndarray, samples: Samples, start: np.ndarray) -> np.ndarray:
    edges = np.searchsorted(samples.blocks[start], np.arange(samples.blocks[-1] + 2))
    return np.array([products[:, a:b].sum(axis=1) for a, b in pairwise(edges)]).T


def fit_modes(record: Samples, rough: complex, with_delays: bool) -> list[Mode]:
    """The complex mode and the real one that are most surely slow, as far as there are any."""
    if with_delays:
        samples, stride = embedded(record, window_for(record, rough))
    else:
        stride = max(1, ticks_for(record, rough, FIT_DECAY, FIT_TURN) // TICKS_IN_A_LAG)
        kept = record.where(record.ticks % stride == 0)
        samples = Samples(kept.states, kept.ticks // stride, kept.blocks, stride * kept.interval)
    if len(samples.ticks) < FEWEST_PAIRS:
        return []
    delays = with_delays * len(samples.states) // len(record.states)
    lag = ticks_for(samples, rough, FIT_DECAY, FIT_TURN)
    most = max(MOST_PAIRS, len(samples.ticks) // (lag + delays))  # no stretch goes unused
    triples = samples.spaced(delays, delays + lag, most=most)
    check = samples.spaced(delays, delays + ticks_for(samples, rough, CHECK_DECAY), most=MOST_PAIRS)
    if min(triples.shape[1], check.shape[1]) < FEWEST_PAIRS:
        return []
    dictionary = _dictionary(samples, triples, check, -rough.real * duration(record), delays)
    fitted = (realise if delays else _plain_edmd)(dictionary, samples, triples)
    if not len(multipliers := fitted.multipliers):
        return []
    rates = -np.log(np.abs(multipliers) + 1e-300) / lag
    first = np.argsort(rates)[:CANDIDATES]
    assured = np.full(len(rates), np.inf)
    assured[first] = _assured_rates(dictionary, samples, check, fitted.pairs[:, :, first])
    rates = np.maximum(rates, assured)
    fastest = CONTENDER * max(rates.min(), -rough.real * samples.interval)
    modes = []
    for kind in (multipliers.imag > 0, (multipliers.imag == 0) & (multipliers.real > 0)):
        best = np.where(kind, rates, np.inf).argmin()
        is_sought = rough.imag and multipliers[best].imag and len(samples.states) > 1
        if not (kind[best] and rates[best] < (np.inf if is_sought else fastest)):
            continue
        shown, pair = fitted.shown[best], fitted.pairs[:, :, best]
        functions = np.array([[shown, *own] for own in pair])
        if not multipliers[best].imag:
            functions = functions.real + 0j
        values, q, w = _by_fold(dictionary, functions, samples.states, samples.blocks)
        frequency = winding(samples, values, lag) if multipliers[best].imag else 0.0
        if frequency and stride > 1:
            frequency = _unaliased(record, samples, stride, w, frequency)
        if frequency < 0:
            functions, values, q, w = map(np.conj, (functions, values, q, w))
        modes.append(
            Mode(samples, stride, delays, dictionary, functions[0, 0], values, q, w, abs(frequency))
        )
    return modes


def _dictionary(
    samples: Samples, triples: np.ndarray, check: np.ndarray, decay_times: float, delays: int
) -> Dictionary:
    """As large as the record can fit, and spread over the directions that the future depends on."""
    count = min(MOST_GAUSSIANS, int(GAUSSIANS * np.sqrt(decay_times)))
    metric = None
    if delays:
        metric = predictive_metric(samples, triples[:2])
    else:
        fewest = min(FEWEST_GAUSSIANS, triples.shape[1] // PAIRS_FOR_A_GAUSSIAN)
        count = max(count, fewest) if len(samples.states) > 1 else fewest  # plenty along a line
        if len(samples.states) > 2:  # so few Gaussians cannot fill more than a plane
            metric = predictive_metric(samples, check[1:])
    return Dictionary.covering(samples.states, count, metric, WIDTH)


def _plain_edmd(dictionary: Dictionary, samples: Samples, triples: np.ndarray) -> Fitted:
    fit = decompose(Moments.of(dictionary, samples.states, triples[1:]), CANDIDATES, CUTOFF)
    return Fitted(fit.multipliers, fit.right, np.array([[fit.right, fit.left]]))


def _by_fold(
    dictionary: Dictionary, functions: np.ndarray, states: np.ndarray, blocks: np.ndarray
) -> np.ndarray:
    """(..., sample), each part of the record by its own `functions` (fold, ..., function)."""
    parts = zip(functions, folds_of(blocks, len(functions)), strict=True)
    return np.concatenate([dictionary.evaluate(f, states[:, part]) for f, part in parts], axis=-1)


def _unaliased(
    record: Samples, samples: Samples, stride: int, w: np.ndarray, frequency: float
) -> float:
    """Of all that look alike at the stride, the one with which the record follows w."""
    chosen = thinned(np.arange(len(w)), max(ALIAS_SAMPLES // stride, MOST_PAIRS // 10))
    wanted = (samples.ticks[chosen, None] + 1) * stride + np.arange(stride)
    found = np.searchsorted(record.ticks, wanted).clip(max=len(record.ticks) - 1)
    turned = np.exp(-1j * frequency * record.interval * np.arange(stride))
    known = record.ticks[found] == wanted
    following = np.array([w[chosen] @ (row[found] * known) for row in record.states])
    power = (np.abs(np.fft.fft(following * turned)) ** 2).sum(axis=0)
    return frequency + 2 * np.pi * np.fft.fftfreq(stride, record.interval)[power.argmax()]


def _assured_rates(
    dictionary: Dictionary, samples: Samples, triples: np.ndarray, pairs: np.ndarray
) -> np.ndarray:
    """By tick: no faster than this do the modes decay, at a lag that the fit has not seen.

    A fit also makes slow modes of chance, and of rare states. Those fade at once, or are unsure.
    """
    used, where = np.unique(triples, return_inverse=True)
    start, *later = where.reshape(3, -1)
    ticks = samples.ticks[triples[2, 0]] - samples.ticks[triples[1, 0]]
    rates = []
    values = _by_fold(dictionary, pairs, samples.states[:, used], samples.blocks[used])
    for q, w in zip(*values, strict=True):
        sums = _by_block(w[start] * q[later], samples, triples[0])
        measured = Measured.jackknife(sums, lambda a, b: -np.log(np.abs(b / a)) / ticks)
        rates.append(measured.value.real + measured.half_width())
    return np.nan_to_num(rates, nan=np.inf)
