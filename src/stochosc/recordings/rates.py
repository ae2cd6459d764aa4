"""A fitted mode's eigenvalue, from lags late enough that the fit's own faults have faded.

Measurement noise, hidden variables and a poor dictionary all add faster terms to C(t). Starting
at a later lag leaves them out, at the price of a larger statistical error.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from stochosc.estimation.decay import Measured
from stochosc.estimation.samples import BLOCKS
from stochosc.recordings.fitting import Mode, decay_between
from stochosc.recordings.lags import ticks_for

# In decay times 1/|mu_1|: where C is first read, and how much later it is read again.
STARTS = {False: (0, 0.05, 0.15, 0.3, 0.6, 1.0), True: (0, 0.2, 0.4, 0.7, 1.1)}
SPAN = {False: 0.15, True: 0.4}  # without and with delays, whose noise a long span dilutes
SPANS_IN_A_BLOCK = 3  # or neighbouring blocks would share their noise, and the error seem small
DISAGREE = 1.7  # 95% radii of a difference: chance in about one of 300 comparisons
BIAS = 2  # times the shift: what is left of a fading bias, if half of it goes from lag to lag
UNKNOWN = 1.0  # an error of log C(t)/C(s): two correlations of mere chance look like no decay
ROUGH = 3  # the factor by which a rough decay rate may be off
CLEARLY = 2  # half-widths that set a frequency apart from 0, since it is the best of several


class Rate(NamedTuple):
    """An eigenvalue. Its errors are of 95% confidence, and allow for a bias."""

    measured: Measured
    shift: complex  # to the value from the neighbouring lags
    settled: bool  # whether later lags agree with it

    @property
    def value(self) -> complex:
        return self.measured.value

    @property
    def error(self) -> float:
        """Where the mode may be real, this reaches the real axis."""
        radius = np.hypot(self.measured.radius, BIAS * abs(self.shift))
        return float(
            radius
            if self.turns
            else max(radius, np.hypot(self.value.imag, self.half_width(np.real)))
        )

    def half_width(self, part: Callable[[Any], Any]) -> float:
        bias = BIAS * (part(self.value + self.shift) - part(self.value))
        return float(np.hypot(self.measured.half_width(part), bias))

    @property
    def turns(self) -> bool:
        return bool(self.value.imag > CLEARLY * self.measured.half_width(np.imag))

    @property
    def fastest(self) -> float:
        """It decays no faster than this."""
        return abs(self.value.real) + self.error

    @property
    def scale(self) -> complex:
        """A rough eigenvalue that decays, even if no decay was resolved."""
        rate = max(-self.value.real, self.half_width(np.real), 1e-300)
        return complex(-rate, self.value.imag * self.turns)

    def agrees_with(self, other: "Rate") -> bool:
        is_near = abs(self.value - other.value) < self.error + other.error
        return bool(is_near or not (self.turns or other.turns))

    def is_slower_than(self, other: "Rate") -> bool:
        """Beyond doubt."""
        margin = np.hypot(self.half_width(np.real), other.half_width(np.real))
        return bool(self.value.real - other.value.real > margin)


def eigenvalue_of(mode: Mode, rough: complex) -> Rate | None:
    """None if the mode does not stand out from chance at any lag."""
    samples, with_delays = mode.samples, mode.delays > 0

    def between(start: int, span: int, frequency: float) -> Measured | None:
        lags = mode.delays + start, mode.delays + start + span
        measured = decay_between(samples, mode.q, mode.w, lags, frequency)
        is_known = measured.radius * span * samples.interval < UNKNOWN
        return measured if is_known and not (mode.is_real and measured.value.imag) else None

    # The fit's frequency is too rough for lags of many periods, so it is followed up.
    scale, lag = complex(rough.real, mode.frequency), ticks_for(samples, complex(rough.real), 0.3)
    for part in (16, 4, 1):
        if lag >= part and (step := between(0, lag // part, scale.imag)):
            rate = np.clip(step.value.real, ROUGH * rough.real, rough.real / ROUGH)
            scale = complex(rate, step.value.imag)
    decay = complex(scale.real)
    span = ticks_for(samples, decay, SPAN[with_delays])
    span = max(1, min(span, len(samples.ticks) // (BLOCKS * SPANS_IN_A_BLOCK)))
    starts = sorted({start and ticks_for(samples, decay, start) for start in STARTS[with_delays]})
    ladder = [one for start in starts if (one := between(int(start), span, scale.imag))]
    if not ladder:
        return None
    for rung, measured in enumerate(ladder[:-1]):
        if not any(_disagree(measured, later) for later in ladder[rung + 1 :]):
            shift = measured.value - ladder[rung + 1].value
            # A bias that was just seen to fade is still as large as the comparison's own error.
            return Rate(ladder[rung + (rung > 0 or with_delays)], shift, True)
    return Rate(ladder[-1], ladder[-1].value - ladder[0].value, len(ladder) == 1)


def _disagree(one: Measured, other: Measured) -> bool:
    difference = Measured(one.value - other.value, one.replicas - other.replicas)
    return abs(difference.value) > DISAGREE * difference.radius
