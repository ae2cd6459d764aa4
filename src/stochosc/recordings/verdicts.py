"""What a record's result may be trusted for: its status, and the words that go with it."""

from collections.abc import Iterator

import numpy as np

from stochosc.errors import Flag, Status
from stochosc.estimation.samples import Samples
from stochosc.recordings.drift import NEGLIGIBLE, Drift
from stochosc.recordings.lags import duration, longest_lag
from stochosc.recordings.memory import Verdict
from stochosc.recordings.search import Found

FEWEST_PERIODS = 15
FEWEST_DECAY_TIMES = 6
FEWEST_WITHOUT_TURNS = 50  # decay times, for a mode that seems real
POWERFUL = 100  # decay times; in fewer, the tests miss most hidden drifts
FEWEST_IN_A_PERIOD = 3  # samples
SAFE_IN_A_PERIOD = 6
MOST_DECAY_IN_A_STEP = 1.0
SWELLING = 0.3  # the spread of the logarithm of a drifting amplitude that matters
CLOCKWORK = 100  # a quality factor that suggests a periodic drive
FAR_SLOWER = 4  # a line's rough decay rate is seldom too low by this factor
REJECTED = 0.05
FEW_SAMPLES = 500  # in fewer, a missing correlation says little about the sampling


def drift_flags(drift: Drift, found: list[Found]) -> Iterator[Flag]:
    oscillates = any(one.rate.turns for one in found)
    if drift.level > NEGLIGIBLE and not (oscillates or drift.is_one_way):
        yield (
            Status.RECORD_TOO_SHORT,
            (
                "The record is too short for its slowest change, or it drifts: its level moves as "
                "slowly as the record is long. Record for longer, or take out the trend."
            ),
        )
    elif drift.level > NEGLIGIBLE:
        yield (
            Status.NOT_STATIONARY,
            (
                f"The record has a trend: its level drifts by {drift.level:.2g} standard deviations. "
                "Any values are of the record less a cubic. Detrend or high-pass it; if it is an "
                "unwrapped angle, name it under 'periodic'."
            ),
        )
    elif drift.level:
        yield Status.GOOD, f"A slight trend ({drift.level:.1g} standard deviations) was taken out."


def result_flags(
    found: list[Found], lines: list[complex], verdict: Verdict, samples: Samples, drift: Drift
) -> Iterator[Flag]:
    if not found:
        yield _nothing_found(samples)
        return
    first = found[0]
    yield from _sampling(first, samples.interval)
    if drift.amplitude > SWELLING:
        yield (
            Status.NOT_STATIONARY,
            (
                "The amplitude has a trend: it changes as slowly as the record is long. Cut off "
                "any transient, or record for longer."
            ),
        )
    yield from _length(first, samples)
    if not first.rate.settled:
        yield (
            Status.NOT_CONVERGED,
            (
                "The correlation does not decay as one exponential, so lambda_1 depends on the lag. "
                "The frequency may drift, or two modes lie close; record further variables."
            ),
        )
    if first.rate.error > abs(first.rate.value):
        yield Status.NOT_CONVERGED, "The variables show the mode too faintly; record further ones."
    yield from _unexplained(lines, first)
    yield Status.GOOD, _on_other_modes(found)
    yield Status.GOOD, _on_tests(first, verdict, duration(samples))


def _unexplained(lines: list[complex], found: Found) -> Iterator[Flag]:
    line = max(lines, key=np.real, default=None)
    if line is not None and found.rate.value.real + found.rate.error < FAR_SLOWER * line.real:
        message = (
            f"The record has a narrower line than lambda_1 explains, near omega = {line.imag:.3g}: "
            "a slower mode shows too faintly to be measured. Record for longer, or further "
            "variables."
        )
        yield Status.NOT_CONVERGED, message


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


def _sampling(found: Found, interval: float) -> Iterator[Flag]:
    value = found.rate.value
    in_a_period = 2 * np.pi / (value.imag * interval) if found.rate.turns else np.inf
    if in_a_period < FEWEST_IN_A_PERIOD or -value.real * interval > MOST_DECAY_IN_A_STEP:
        what = "period" if in_a_period < FEWEST_IN_A_PERIOD else "decay time"
        count = in_a_period if what == "period" else -1 / (value.real * interval)
        yield (
            Status.RECORD_TOO_COARSE,
            (
                f"The sampling is too coarse: {count:.2g} samples in a {what}, so omega_1 may be an "
                "alias. Sample faster."
            ),
        )
    elif in_a_period < SAFE_IN_A_PERIOD:
        yield (
            Status.GOOD,
            (
                f"The sampling is coarse: at {in_a_period:.2g} samples in a period, a faster "
                "oscillation would look the same."
            ),
        )


def _length(found: Found, samples: Samples) -> Iterator[Flag]:
    value, length = found.rate.value, duration(samples)
    periods = length * value.imag / (2 * np.pi)
    if found.rate.turns and periods < FEWEST_PERIODS:
        yield (
            Status.RECORD_TOO_SHORT,
            (
                f"The record is too short: {periods:.2g} periods, of at least {FEWEST_PERIODS}. "
                "Record for longer, or add trials."
            ),
        )
    elif not found.rate.turns and found.rate.error < -value.real < FEWEST_WITHOUT_TURNS / length:
        yield Status.RECORD_TOO_SHORT, (
            f"The record is too short to tell whether it oscillates: {-value.real * length:.2g} "
            f"decay times, of at least {FEWEST_WITHOUT_TURNS}. Record for longer, or add trials."
        )
    elif -value.real < max(FEWEST_DECAY_TIMES / length, found.rate.half_width(np.real)):
        bound = abs(value.real) + found.rate.half_width(np.real)
        if not found.rate.turns:
            unless = ", unless the trials differ in their level"
        else:
            is_clockwork = value.imag > CLOCKWORK * bound
            unless = ", unless it is driven periodically, as by mains hum" * bool(is_clockwork)
        yield Status.RECORD_TOO_SHORT, (
            f"The record is too short to measure the decay: |mu_1| is below {bound:.2g}. "
            f"A longer record or more trials would help{unless}."
        )


def _on_other_modes(found: list[Found]) -> str:
    first = found[0].rate
    for number, (_, other, _) in enumerate(found[1:], 2):
        mode = f"Mode {number}, at {other.value.real:.3g} + {other.value.imag:.3g}i,"
        if other.turns and not first.turns:
            return (
                f"lambda_1 is real. {mode} oscillates; high-pass the record to make it the first."
            )
        if not first.is_slower_than(other) and other.error < abs(other.value.real):
            return f"{mode} decays as slowly within the errors, so either may be lambda_1."
    if first.turns:
        return ""
    caveat = " In one variable alone, a quality factor below about 1.5 can look the same."
    is_single = len(found[0].mode.samples.states) == 1
    return "No oscillation was found: lambda_1 is real, within its error." + caveat * is_single


def _on_tests(found: Found, verdict: Verdict, length: float) -> str:
    lorentzian, markov = verdict
    words = []
    if found.markov_p is None:
        words.append(
            "Q* is a function of delayed values, so the tests judge that embedding and not the "
            "system."
        )
    elif markov < REJECTED:
        words.append(
            f"The variables are not a Markov state (p = {markov:.1g}): one is hidden, a parameter "
            "drifts, or they carry measurement noise."
        )
    if lorentzian < REJECTED:
        words.append(f"The spectrum of the fitted Q* is not a Lorentzian (p = {lorentzian:.1g}).")
    decay_times = -found.rate.value.real * length
    if np.isnan(verdict).any():
        words.append("The record has too few steps for the tests, which have no power.")
    elif decay_times < POWERFUL and min(verdict) >= REJECTED:
        words.append(
            f"The tests have little power in so short a record ({max(decay_times, 0):.2g} decay "
            "times): that it passes says little."
        )
    return " ".join(words)
