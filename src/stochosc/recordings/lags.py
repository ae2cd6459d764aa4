"""The lags that suit a mode, and that a record is long enough for."""

import numpy as np

from stochosc.estimation.samples import Samples

WINDOW_PERIODS, WINDOW_DECAY = 1.0, 1.0  # a window of delays is the shorter of these two
LAGS_IN_A_RECORD = 30  # so that a lag is shorter than a jackknife's block
LAGS_IN_A_TRIAL = 4  # so that two windows and a lag fit into it


def duration(samples: Samples) -> float:
    return len(samples.ticks) * samples.interval


def ticks_for(samples: Samples, rough: complex, decay: float, turn: float = np.inf) -> int:
    """In which the mode decays or turns by so much, whichever is sooner."""
    rate = max(-rough.real / decay, rough.imag / turn, 1e-300)
    return max(1, round(min(1 / (rate * samples.interval), longest_lag(samples))))


def window_for(record: Samples, rough: complex) -> int:
    return ticks_for(record, rough, WINDOW_DECAY, 2 * np.pi * WINDOW_PERIODS)


def trial_length(samples: Samples) -> float:
    """The samples in a typical sample's trial."""
    breaks = np.flatnonzero(np.diff(samples.ticks) > len(samples.ticks)) + 1
    lengths = np.diff(breaks, prepend=0, append=len(samples.ticks))
    return (lengths**2).sum() / lengths.sum()


def longest_lag(samples: Samples) -> int:
    return max(
        1, int(min(len(samples.ticks) / LAGS_IN_A_RECORD, trial_length(samples) / LAGS_IN_A_TRIAL))
    )
