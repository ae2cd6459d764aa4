"""A fitted mode's eigenvalue, from lags late enough that the fit's own faults have faded.

Measurement noise, hidden variables and a poor dictionary all add faster terms to C(t). Starting
at a later lag leaves them out, at the price of a larger statistical error.
"""

from typing import NamedTuple

import numpy as np

from stochosc.estimation.decay import Measured, log_ratio
from stochosc.recordings.fitting import Mode, ticks_for

# In decay times 1/|mu_1|: where C is first read, and how much later it is read again.
STARTS = (0, 0.05, 0.15, 0.3, 0.5, 0.8, 1.2)
SPAN = {False: 0.15, True: 0.4}  # without and with delays, whose noise a long span dilutes
FIRST_WITH_DELAYS = 2
DISAGREE = 1.6  # 95% radii of a difference: chance in about one of 200 comparisons
ROUNDS = 2  # of finding the decay time itself


class Rate(NamedTuple):
    measured: Measured
    settled: bool  # whether later lags agree with it


def eigenvalue_of(mode: Mode, rough: complex) -> Rate:
    with_delays = mode.delays > 1
    scale = complex(rough.real, mode.frequency)
    for _ in range(ROUNDS):
        lag = ticks_for(mode.samples, scale, STARTS[3])
        value = _between(mode, lag, 2 * lag, scale.imag).value
        if np.isfinite(value):
            scale = complex(np.clip(value.real, 3 * scale.real, scale.real / 3), value.imag)
    span = ticks_for(mode.samples, scale, SPAN[with_delays])
    starts = [start and ticks_for(mode.samples, scale, start) for start in STARTS]
    starts = sorted(set(starts[FIRST_WITH_DELAYS * with_delays :]))
    ladder = [_between(mode, int(start), int(start) + span, scale.imag) for start in starts]
    for rung, measured in enumerate(ladder[:-1]):
        if not any(_disagree(measured, later) for later in ladder[rung + 1 :]):
            # A bias that was just seen to fade is still as large as the comparison's own error.
            return Rate(ladder[rung + (rung > 0 or with_delays)], True)
    return Rate(ladder[-1], len(ladder) == 1)


def _between(mode: Mode, first: int, second: int, frequency: float) -> Measured:
    samples = mode.samples
    start, *later = samples.spaced(first, second)
    products = (mode.w[start] - mode.w.mean()) * (mode.q[later] - mode.q.mean())
    sums = np.zeros((2, samples.blocks[-1] + 1), complex)
    for total, row in zip(sums, products, strict=True):
        for part, values in ((total.real, row.real), (total.imag, row.imag)):
            part[:] = np.bincount(samples.blocks[start], values, len(total))
    return log_ratio(sums, (second - first) * samples.interval, frequency)


def _disagree(one: Measured, other: Measured) -> bool:
    difference = Measured(one.value - other.value, one.replicas - other.replicas)
    return abs(difference.value) > DISAGREE * difference.radius
