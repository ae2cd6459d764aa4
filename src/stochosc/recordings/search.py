"""From a record's samples to its slowest modes, each fitted, measured and tested."""

from typing import NamedTuple

import numpy as np

from stochosc.estimation.samples import Samples
from stochosc.recordings.fitting import Mode, fit_modes
from stochosc.recordings.lags import duration, window_for
from stochosc.recordings.memory import Steps
from stochosc.recordings.rates import Rate, eigenvalue_of

NOT_A_STATE = 1e-3  # a markov_p below which the variables' past is taken in
MISJUDGED = 2.0  # a fit is repeated if its time scale was wrong by this factor
ATTEMPTS = {False: 2, True: 3}  # without and with delays
FAR_FASTER = 8  # than a line's rough rate: the fit has found another mode
POOR = 15  # an error, in sqrt(|mu_1|/T), that a longer window may reduce; 5 is usual
UNSEEN = 2.0  # times sqrt(|mu_1| error); enough for damped linear oscillators
VAGUE = 2.0  # an oscillation that may decay so much faster than a real mode loses a tie with it


class Found(NamedTuple):
    mode: Mode
    rate: Rate
    markov_p: float | None = None  # of the record's own variables, if they could be a state

    @property
    def hidden_frequency(self) -> float:
        """Up to which a hidden state could turn unseen: C(t) changes only by its square."""
        is_whole_state = not self.mode.delays and len(self.mode.samples.states) > 1
        if self.rate.turns or is_whole_state:
            return 0.0
        return float(UNSEEN * np.sqrt(abs(self.rate.value) * self.rate.half_width(np.real)))


def slowest_modes(record: Samples, lines: list[complex]) -> list[Found]:
    """One for each narrow line, as far as they differ; the slowest first."""
    found: list[Found] = []
    for rough in lines:
        if (new := _at_line(record, rough)) is None:
            continue
        if same := [k for k, old in enumerate(found) if new.rate.agrees_with(old.rate)]:
            found[same[0]] = min(found[same[0]], new, key=lambda one: one.rate.error)
        else:
            found.append(new)
    return _slowest_first(found)


def _slowest_first(found: list[Found]) -> list[Found]:
    """In a tie with a real mode, the oscillation is what was asked for."""
    found = sorted(found, key=lambda one: one.rate.fastest)
    for k, one in enumerate(found):
        first = found[0].rate
        is_tied = not first.is_slower_than(one.rate) and one.rate.fastest < VAGUE * first.fastest
        if one.rate.turns and is_tied:
            return [one, *found[:k], *found[k + 1 :]]
    return found


def _at_line(record: Samples, rough: complex) -> Found | None:
    """The variables serve as the state unless the test refutes it.

    Delayed values give a second opinion on a real mode, which may hide a damped oscillation, and
    on one variable, which oscillates as a state only if it is reset.
    """
    is_single = len(record.states) == 1
    modes = fit_modes(record, rough, with_delays=False)
    if is_single and rough.imag:
        modes = [mode for mode in modes if not mode.is_real]
    p = Steps(modes[0], complex(rough.real, modes[0].frequency)).markov_p() if modes else None
    plain = None if p is None or p < NOT_A_STATE else _refined(record, rough, modes, False)
    if plain and _is_sound(plain.rate, record, rough):
        if plain.rate.turns and not is_single:
            return plain._replace(markov_p=p)
        rough = rough if rough.imag else plain.rate.scale
    elif is_single and rough.imag:
        plain = None
    delayed = _refined(record, rough, fit_modes(record, rough, with_delays=True), True)
    if delayed and not delayed.rate.turns:
        delayed = _with_longer_window(record, delayed)
    if plain and _prevails(plain.rate, delayed and delayed.rate):
        return plain._replace(markov_p=p)
    if delayed is None or (is_single and delayed.rate.turns):
        return delayed
    return delayed._replace(markov_p=p)


def _with_longer_window(record: Samples, real: Found) -> Found:
    """A strongly damped oscillation passes for a real mode until a window holds its swing back."""
    rough = real.rate.scale / MISJUDGED
    other = _best(fit_modes(record, rough, with_delays=True), rough, wants_oscillation=True)
    if other is None or other.mode.is_real or not other.rate.settled:
        return real
    is_new = abs(other.rate.value - real.rate.value) > real.rate.error
    return other if is_new and other.rate.error < abs(other.rate.value) else real


def _prevails(plain: Rate, delayed: Rate | None) -> bool:
    if delayed is None or not delayed.settled:
        return plain.settled or delayed is None
    is_near = abs(delayed.value - plain.value) < delayed.error + plain.error
    is_alike = is_near and plain.turns == delayed.turns
    return plain.settled and is_alike and plain.error < delayed.error


def _refined(record: Samples, seen: complex, modes: list[Mode], with_delays: bool) -> Found | None:
    """Fits again until the time scale is that of the result."""
    results, tried, rough = [], set(), seen
    for attempts_left in reversed(range(ATTEMPTS[with_delays])):
        result = _best(modes, rough, wants_oscillation=bool(seen.imag))
        results += [result] if result else []
        if result and _is_sound(result.rate, record, seen):
            better = result.rate.scale
            if 1 / MISJUDGED <= window_for(record, better) / window_for(record, rough) <= MISJUDGED:
                # A fit at the right scale is the better one, unless it has strayed to another mode.
                results = [one for one in results if not one.rate.agrees_with(result.rate)]
                results = [result, *(one for one in results if _is_sound(one.rate, record, seen))]
                break
        elif not seen.imag and (result is None or result.rate.error > abs(result.rate.value)):
            better = rough * MISJUDGED  # the mode has faded within a window
        else:
            better = rough / MISJUDGED
        tried.add(window_for(record, rough))
        if not attempts_left or window_for(record, better) in tried:
            break
        rough, modes = better, fit_modes(record, better, with_delays)
    return min(results, key=lambda one: (not one.rate.settled, one.rate.fastest), default=None)


def _is_sound(rate: Rate, record: Samples, seen: complex) -> bool:
    """Whether it is as precise as the record allows, and slow enough to be the line seen."""
    decay = -rate.scale.real
    is_precise = rate.error < POOR * np.sqrt(decay / duration(record))
    return bool(rate.settled and is_precise and decay < -FAR_FASTER * seen.real)


def _best(modes: list[Mode], rough: complex, wants_oscillation: bool) -> Found | None:
    """Of a fit's complex mode and its real one."""
    found = []
    for mode in modes:
        if rate := eigenvalue_of(mode, rough):
            found.append(Found(mode, rate))
            if wants_oscillation and rate.turns:
                break
    if wants_oscillation and found and found[0].rate.turns:
        return found[0]
    return next(iter(_slowest_first(found)), None)
