"""From a record's samples to its slowest modes, each fitted, measured and tested."""

from typing import NamedTuple

import numpy as np

from stochosc.estimation.samples import Samples
from stochosc.recordings.fitting import Mode, duration, fit_modes, window_for
from stochosc.recordings.lines import narrowest_lines
from stochosc.recordings.memory import Steps, Verdict
from stochosc.recordings.rates import Rate, eigenvalue_of

NOT_A_STATE = 0.01  # a markov_p below which the variables' past is taken in
MISJUDGED = 2.0  # a fit is repeated if its time scale was wrong by this factor
ATTEMPTS = 3
FAR_FASTER = 8  # than a line's rough rate: the fit has found another mode
POOR = 15  # an error, in sqrt(|mu_1|/T), that a longer window may reduce; 5 is usual


class Found(NamedTuple):
    mode: Mode
    rate: Rate
    verdict: Verdict
    tests_delays: bool  # whether markov_p is of the delays, and not of the variables


def slowest_modes(record: Samples) -> list[Found]:
    """An oscillation and a real mode, the slower first, as far as the record shows them."""
    found = [_at_line(record, rough) for rough in narrowest_lines(record) if rough is not None]
    by_kind: dict[bool, Found] = {}
    for one in filter(None, found):
        by_kind.setdefault(one.rate.turns, one)
    if len(by_kind) == 2:
        real_first = by_kind[False].rate.is_slower_than(by_kind[True].rate)
        return [by_kind[not real_first], by_kind[real_first]]
    return list(by_kind.values())


def _at_line(record: Samples, rough: complex) -> Found | None:
    """The variables serve as the state unless the test refutes it; one alone cannot oscillate."""
    is_single = len(record.states) == 1
    modes = [] if is_single and rough.imag else fit_modes(record, rough, with_delays=False)
    p = Steps(modes[0], complex(rough.real, modes[0].frequency)).markov_p() if modes else np.nan
    plain = None if p < NOT_A_STATE or not modes else _refined(record, rough, modes)
    if plain and plain[1].turns and _is_sound(plain[1], record, rough):
        return _tested(*plain, p)
    delayed = _refined(record, rough, fit_modes(record, rough, with_delays=True), True)
    if plain and (delayed is None or _confirms(delayed[1], plain[1])):
        return _tested(*plain, p)
    if delayed is None:
        return None
    return _tested(*delayed, None if not modes or (is_single and delayed[1].turns) else p)


def _confirms(delayed: Rate, plain: Rate) -> bool:
    is_alike = not delayed.turns and abs(delayed.value - plain.value) < delayed.error
    return plain.settled and (not delayed.settled or (is_alike and plain.error < delayed.error))


def _tested(mode: Mode, rate: Rate, of_variables: float | None) -> Found:
    steps = Steps(mode, rate.scale)
    markov = steps.markov_p() if of_variables is None else of_variables
    return Found(mode, rate, Verdict(steps.lorentzian_p(), markov), of_variables is None)


def _refined(
    record: Samples, rough: complex, modes: list[Mode], with_delays: bool = False
) -> tuple[Mode, Rate] | None:
    """Fits again until the time scale is that of the result."""
    results, seen = [], rough
    for attempt in range(1, ATTEMPTS + 1):
        result = _slowest(modes, rough, may_be_real=not seen.imag)
        results += [result] if result else []
        if result and _is_sound(result[1], record, seen):
            better = result[1].scale
            ratio = window_for(record, better) / window_for(record, rough)
            if 1 / MISJUDGED <= ratio <= MISJUDGED:
                return result
        else:
            better = rough / MISJUDGED
        if attempt == (ATTEMPTS if with_delays else 2) or window_for(record, better) == window_for(
            record, rough
        ):
            break
        rough, modes = better, fit_modes(record, better, with_delays)
    return min(results, key=lambda r: (not r[1].settled, r[1].fastest), default=None)


def _is_sound(rate: Rate, record: Samples, seen: complex) -> bool:
    """Whether it is as precise as the record allows, and slow enough to be the line seen."""
    decay = -rate.scale.real
    is_precise = rate.error < POOR * np.sqrt(decay / duration(record))
    return bool(rate.settled and is_precise and decay < -FAR_FASTER * seen.real)


def _slowest(modes: list[Mode], rough: complex, may_be_real: bool) -> tuple[Mode, Rate] | None:
    """Of a complex mode and a real one."""
    best = None
    for mode in modes:
        if best and best[1].turns and not may_be_real:
            break
        rate = eigenvalue_of(mode, rough)
        if np.isfinite(rate.error) and not (
            best and best[1].turns and not rate.is_slower_than(best[1])
        ):
            best = mode, rate
    return best
