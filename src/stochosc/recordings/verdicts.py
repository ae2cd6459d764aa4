"""What a record's result may be trusted for: its status, and the words that go with it."""

from collections.abc import Iterator

import numpy as np

from stochosc.errors import Flag, Status
from stochosc.estimation.samples import Samples
from stochosc.recordings.drift import Drift, goes_one_way, swelling
from stochosc.recordings.lags import duration, longest_lag
from stochosc.recordings.memory import Verdict
from stochosc.recordings.rates import Rate
from stochosc.recordings.search import Found

FEWEST_PERIODS = 15  # about one in each block of the jackknife
FEWEST_DECAY_TIMES = 6  # in fewer, the interval of mu_1 is about as wide as mu_1
MANY_DECAY_TIMES = 50  # in fewer, chance looks like a real mode, or like a drifting amplitude
POWERFUL = 100  # decay times; in fewer, the tests miss most hidden drifts
FEWEST_IN_A_PERIOD = 3  # samples; in fewer, a mode is hard to tell from its conjugate
SAFE_IN_A_PERIOD = 6  # with more, an alias would need fewer than 1.2
MOST_DECAY_IN_A_STEP = 1.0
NEGLIGIBLE = 0.1  # a drift of the level, in standard deviations of what is left
SWELLING = 0.3  # the spread of the logarithm of a drifting amplitude that matters
NATURAL_SWELLING = 1.0  # a damped linear oscillator's own stays below this
CLOCKWORK = 100  # a quality factor that suggests a periodic drive
FAR_SLOWER = 4  # a line's rough decay rate is seldom too low by this factor
REJECTED = 0.05
FEW_SAMPLES = 500  # in fewer, a missing correlation says little about the sampling


def record_flags(
    found: list[Found], lines: list[complex], verdict: Verdict, samples: Samples, drift: Drift
) -> list[Flag]:
    """The most basic fault comes first, since it sets the status."""
    level = list(_level(drift, found))
    if not found:
        return level if drift.level > NEGLIGIBLE else [_nothing_found(samples), *level]
    first, length = found[0], duration(samples)
    return [
        *_periods(first.rate, length),
        *level,
        *_sampling(first.rate, lines, samples.interval),
        *_changes(first, samples),
        *_decay_times(first.rate, length),
        *_convergence(first.rate, lines),
        (Status.GOOD, _on_other_modes(found)),
        (Status.GOOD, " ".join(_on_tests(first, verdict, length))),
    ]


def _nothing_found(samples: Samples) -> Flag:
    if len(samples.ticks) < FEW_SAMPLES or longest_lag(samples) < 2:
        return Status.RECORD_TOO_SHORT, (
            "No oscillation or other slow mode stands out from chance. The record, or its "
            "unbroken stretches, may be too short: record for longer."
        )
    return Status.RECORD_TOO_COARSE, (
        "No oscillation or other slow mode was found: one sample says nothing about the next. "
        "The record is white noise, or its sampling is too coarse; sample faster."
    )


def _periods(rate: Rate, length: float) -> Iterator[Flag]:
    if rate.turns and (periods := length * rate.value.imag / (2 * np.pi)) < FEWEST_PERIODS:
        message = (
            f"The record is too short: {periods:.2g} periods, of at least {FEWEST_PERIODS}. "
            "Record for longer, or add trials."
        )
        yield Status.RECORD_TOO_SHORT, message


def _level(drift: Drift, found: list[Found]) -> Iterator[Flag]:
    oscillates = any(one.rate.turns for one in found)
    if drift.level > NEGLIGIBLE and not (oscillates or drift.is_one_way):
        message = (
            "The record is too short for its slowest change, or it drifts: its level moves as "
            "slowly as the record is long. Record for longer, or take out the trend."
        )
        yield Status.RECORD_TOO_SHORT, message
    elif drift.level > NEGLIGIBLE:
        message = (
            f"The record has a trend: its level drifts by {drift.level:.2g} standard deviations. "
            "Any values are of the record less a cubic. Detrend or high-pass it; if it is an "
            "unwrapped angle, name it under 'periodic'."
        )
        yield Status.NOT_STATIONARY, message
    elif drift.level:
        yield Status.GOOD, f"A slight trend ({drift.level:.1g} standard deviations) was taken out."


def _sampling(rate: Rate, lines: list[complex], interval: float) -> Iterator[Flag]:
    # At two samples in a period, a line shows but no mode turns.
    frequency = rate.value.imag if rate.turns else max((line.imag for line in lines), default=0)
    in_a_period = 2 * np.pi / (frequency * interval) if frequency else np.inf
    if in_a_period < FEWEST_IN_A_PERIOD:
        message = (
            f"The sampling is too coarse: {in_a_period:.2g} samples in a period, so omega_1 may be "
            "an alias. Sample faster."
        )
        yield Status.RECORD_TOO_COARSE, message
    elif -rate.value.real * interval > MOST_DECAY_IN_A_STEP:
        message = "The sampling is too coarse: the mode decays within one step. Sample faster."
        yield Status.RECORD_TOO_COARSE, message
    elif rate.turns and in_a_period < SAFE_IN_A_PERIOD:
        message = (
            f"The sampling is coarse: at {in_a_period:.2g} samples in a period, a faster "
            "oscillation would look the same."
        )
        yield Status.GOOD, message


def _changes(found: Found, samples: Samples) -> Iterator[Flag]:
    is_long = -found.rate.value.real * duration(samples) > MANY_DECAY_TIMES
    spread = max(map(swelling, [*samples.states, found.mode.values - found.mode.values.mean()]))
    if spread > (SWELLING if is_long else NATURAL_SWELLING):
        message = (
            "The amplitude has a trend: it changes as slowly as the record is long. Cut off any "
            "transient, or take a part in which the rhythm is steady."
        )
        yield Status.NOT_STATIONARY, message
    elif found.rate.turns and goes_one_way(found.rate.measured.replicas.imag):
        message = (
            "The frequency has a trend, which widens the line and so lowers the quality factor. "
            "Take a part in which the rhythm is steady."
        )
        yield Status.NOT_STATIONARY, message


def _decay_times(rate: Rate, length: float) -> Iterator[Flag]:
    decay, margin = -rate.value.real, rate.half_width(np.real)
    if not rate.turns and rate.error < decay < MANY_DECAY_TIMES / length:
        message = (
            f"The record is too short to tell whether it oscillates: {decay * length:.2g} decay "
            f"times, of at least {MANY_DECAY_TIMES}. Record for longer, or add trials."
        )
        yield Status.RECORD_TOO_SHORT, message
    elif decay < max(FEWEST_DECAY_TIMES / length, margin):
        bound = abs(decay) + margin
        message = (
            f"The record is too short to measure the decay: |mu_1| is below {bound:.2g}. Record "
            "for longer, or add trials."
        )
        if not rate.turns:
            message += " If trials differ in their level, subtract each one's mean."
        elif rate.value.imag > CLOCKWORK * bound:
            message += " A line that is driven periodically, such as mains hum, never decays."
        yield Status.RECORD_TOO_SHORT, message


def _convergence(rate: Rate, lines: list[complex]) -> Iterator[Flag]:
    if not rate.settled:
        message = (
            "The correlation does not decay as one exponential, so lambda_1 depends on the lag. "
            "The frequency may drift, or two modes lie close; record further variables."
        )
        yield Status.NOT_CONVERGED, message
    line = max(lines, key=np.real, default=rate.value)
    if rate.error > abs(rate.value):
        yield Status.NOT_CONVERGED, "The variables show the mode too faintly; record further ones."
    elif rate.value.real + rate.error < FAR_SLOWER * min(line.real, 0):
        message = (
            f"The record has a narrower line than lambda_1 explains, near omega = {line.imag:.3g}: "
            "a slower mode shows too faintly to be measured. Record for longer, or further "
            "variables."
        )
        yield Status.NOT_CONVERGED, message


def _on_other_modes(found: list[Found]) -> str:
    first = found[0].rate
    for number, (_, other, _) in enumerate(found[1:], 2):
        name = f"Mode {number}, at {other.value.real:.3g} + {other.value.imag:.3g}i,"
        if other.turns and not first.turns:
            return (
                f"lambda_1 is real. {name} oscillates; high-pass the record to make it the first."
            )
        if not first.is_slower_than(other) and other.error < abs(other.value.real):
            return f"{name} decays as slowly within the errors, so either may be lambda_1."
    if first.turns:
        return ""
    mode = found[0].mode
    caveat = " In one variable alone, a quality factor below about 1.5 can look the same."
    is_single = len(mode.samples.states) == max(mode.delays, 1)
    return "No oscillation was found: lambda_1 is real, within its error." + caveat * is_single


def _on_tests(found: Found, verdict: Verdict, length: float) -> Iterator[str]:
    lorentzian, markov = verdict
    if found.markov_p is not None and markov < REJECTED:
        yield (
            f"The test says that the variables are not a Markov state (p = {markov:.1g}): one is "
            "hidden, a parameter drifts, or they carry measurement noise."
        )
    if found.mode.delays:
        tests = "the tests judge" if found.markov_p is None else "lorentzian_p judges"
        yield f"Q* is a function of delayed values, so {tests} that embedding and not the system."
    if lorentzian < REJECTED:
        yield f"The spectrum of the fitted Q* is not a Lorentzian (p = {lorentzian:.1g})."
    decay_times = max(-found.rate.value.real * length, 0)
    if np.isnan(verdict).any():
        yield "The record has too few steps for the tests, which have no power."
    elif decay_times < POWERFUL and max(verdict) >= REJECTED:
        yield (
            f"The tests have little power in so short a record ({decay_times:.0f} decay times), so "
            "passing one says little."
        )
