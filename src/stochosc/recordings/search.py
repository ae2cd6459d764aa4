"""From a record's samples to its slowest modes, each fitted, measured and tested."""

from typing import NamedTuple

import numpy as np

from stochosc.estimation.decay import Measured
from stochosc.estimation.samples import Samples
from stochosc.recordings.fitting import Mode, fit_modes
from stochosc.recordings.lines import narrowest_lines
from stochosc.recordings.memory import Verdict, memory_tests
from stochosc.recordings.rates import eigenvalue_of

NOT_A_STATE = 0.01  # a markov_p below which the variables' past is taken in
CLEARLY = 2.0  # half-widths that set a frequency apart from 0: it is the best of several
MISJUDGED = 2.0  # a fit is repeated if its time scale was wrong by this factor


class Found(NamedTuple):
    mode: Mode
    measured: Measured
    settled: bool
    verdict: Verdict
    tests_embedding: bool  # whether markov_p is of the delays, and not of the variables

    @property
    def eigenvalue(self) -> complex:
        return self.measured.value

    @property
    def oscillates(self) -> bool:
        return not self.mode.is_real and _turns(self.measured)


def slowest_modes(record: Samples) -> list[Found]:
    """An oscillation and a real mode, the slower first, as far as the record shows them."""
    found = [_at_line(record, rough) for rough in narrowest_lines(record) if rough is not None]
    by_kind: dict[bool, Found] = {}
    for one in filter(None, found):
        by_kind.setdefault(not one.oscillates, one)
    both = list(by_kind.values())
    if len(both) == 2 and _real_is_slower(by_kind[True].measured, by_kind[False].measured):
        return [by_kind[True], by_kind[False]]
    return sorted(both, key=lambda one: not one.oscillates)


def _real_is_slower(real: Measured, oscillating: Measured) -> bool:
    """Beyond doubt: in a tie, the oscillation is what was asked for."""
    margin = np.hypot(real.half_width(), oscillating.half_width())
    return bool(real.value.real - oscillating.value.real > margin)


def _at_line(record: Samples, rough: complex) -> Found | None:
    """The variables serve as the state unless the test refutes it; one alone cannot oscillate."""
    is_single = len(record.states) == 1
    plain = None if is_single and rough.imag else _fitted(record, rough, with_delays=False)
    holds = plain and plain.settled and not plain.verdict.markov_p < NOT_A_STATE
    if plain and holds and plain.oscillates:
        return plain
    delayed = _fitted(record, rough, with_delays=True)
    if delayed is None or (holds and not delayed.oscillates):
        return plain
    if plain is None or (is_single and delayed.oscillates):
        return delayed
    verdict = delayed.verdict._replace(markov_p=plain.verdict.markov_p)
    return delayed._replace(verdict=verdict, tests_embedding=False)


def _fitted(record: Samples, rough: complex, with_delays: bool) -> Found | None:
    for attempt in range(2):
        rates = [(m, eigenvalue_of(m, rough)) for m in fit_modes(record, rough, with_delays)]
        rates = [(mode, rate) for mode, rate in rates if np.isfinite(rate.measured.radius)]
        if not rates:
            return None
        mode, (measured, settled) = rates[0]
        if len(rates) == 2:
            real = rates[1][1].measured
            if not _turns(measured) or (not rough.imag and _real_is_slower(real, measured)):
                mode, (measured, settled) = rates[1]
        rate = max(-measured.value.real, measured.half_width())
        ratio = np.clip(rate / -rough.real, MISJUDGED**-3, MISJUDGED**2)
        rough = complex(ratio * rough.real, abs(measured.value.imag) * _turns(measured))
        if attempt or 1 / MISJUDGED < ratio < MISJUDGED:
            break
    return Found(mode, measured, settled, memory_tests(mode, rough), with_delays)


def _turns(measured: Measured) -> bool:
    return bool(measured.value.imag > CLEARLY * measured.half_width(np.imag))
