"""Q* of a record's slowest modes, fitted at the time scale of a rough eigenvalue."""

from dataclasses import dataclass

import numpy as np

from stochosc.estimation.decay import winding
from stochosc.estimation.dictionary import Dictionary
from stochosc.estimation.edmd import Moments, decompose
from stochosc.estimation.samples import Samples, thinned
from stochosc.recordings.embedding import embedded, predictive_metric

WINDOW_PERIODS, WINDOW_DECAY = 1.0, 0.7  # a window of delays is the shorter of these two
FIT_TURN, FIT_DECAY = 1.2, 0.25  # and a fit's lag: in this turn, no low harmonic meets another
TICKS_IN_A_LAG = 4  # of a fit; closer samples tell nothing new
MOST_PAIRS = 25_000
GAUSSIANS = 2.5  # times the root of the record's length in decay times
MOST_GAUSSIANS = 80
WIDTH = 2.0  # in spacings; wider ones are so alike that the cutoff leaves few
CUTOFF = 1e-9
CANDIDATES = 10


@dataclass(frozen=True)
class Mode:
    """A fitted mode along the states that it was fitted on."""

    samples: Samples
    stride: int  # the record's ticks in one of these samples'
    delays: int  # 1 if the states are the record's own
    dictionary: Dictionary
    coefficients: np.ndarray
    q: np.ndarray
    w: np.ndarray
    frequency: float

    @property
    def is_real(self) -> bool:
        return not self.coefficients.imag.any()


def duration(samples: Samples) -> float:
    return len(samples.ticks) * samples.interval


def ticks_for(samples: Samples, rough: complex, decay: float, turn: float = np.inf) -> int:
    """In which the mode decays or turns by so much, whichever is sooner."""
    rate = max(-rough.real / decay, rough.imag / turn, 1e-300)
    return max(1, round(min(1 / (rate * samples.interval), longest_lag(samples))))


def longest_lag(samples: Samples) -> int:
    """A third of a jackknife's block, and a quarter of a typical trial."""
    breaks = np.flatnonzero(np.diff(samples.ticks) > len(samples.ticks)) + 1
    lengths = np.diff(breaks, prepend=0, append=len(samples.ticks))
    typical = (lengths**2).sum() / lengths.sum()
    return max(1, int(min(len(samples.ticks) / 30, typical / 4)))


def fit_modes(record: Samples, rough: complex, with_delays: bool) -> list[Mode]:
    """The complex mode and the real one that are remembered longest, as far as there are any."""
    if with_delays:
        window = ticks_for(record, rough, WINDOW_DECAY, 2 * np.pi * WINDOW_PERIODS)
        samples, stride = embedded(record, window)
    else:
        stride = max(1, ticks_for(record, rough, FIT_DECAY, FIT_TURN) // TICKS_IN_A_LAG)
        kept = record.where(record.ticks % stride == 0)
        samples = Samples(kept.states, kept.ticks // stride, kept.blocks, stride * kept.interval)
    delays = len(samples.states) // len(record.states)
    lag = ticks_for(samples, rough, FIT_DECAY, FIT_TURN)
    count = min(MOST_GAUSSIANS, int(GAUSSIANS * np.sqrt(-rough.real * duration(record))))
    metric = predictive_metric(samples, delays + lag) if with_delays else None
    dictionary = Dictionary.covering(samples.states, count, metric, WIDTH)
    pairs = samples.spaced(lag, most=MOST_PAIRS)
    fit = decompose(Moments.of(dictionary, samples.states, pairs), CANDIDATES, CUTOFF)
    # A fit also makes slow modes of the window itself, and of rare states. Those are soon forgotten.
    far = samples.spaced(delays - 1 + ticks_for(samples, rough, WINDOW_DECAY), most=MOST_PAIRS // 2)
    before, after = (dictionary.evaluate(fit.right, samples.states[:, index]) for index in far)
    memory = np.abs((before.conj() * after).mean(axis=1))
    if len(samples.states) == 1:  # a line has no room to turn in
        memory[fit.multipliers.imag > 0] = 0
    modes = []
    for kind in (fit.multipliers.imag > 0, (fit.multipliers.imag == 0) & (fit.multipliers.real > 0)):
        if not kind.any() or memory[kind].max() < 0.3 * memory.max():
            continue
        best = np.flatnonzero(kind)[memory[kind].argmax()]
        both = np.array([fit.right[best], fit.left[best]])
        q, w = dictionary.evaluate(both, samples.states)
        frequency = winding(samples, q, lag) if fit.multipliers[best].imag else 0.0
        if frequency < 0:
            both, q, w = both.conj(), q.conj(), w.conj()
        modes.append(Mode(samples, stride, delays, dictionary, both[0], q, w, abs(frequency)))
    return modes
