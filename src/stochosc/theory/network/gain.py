"""The gain of the strongest feedback loop in an asynchronous state. At 1 that state is unstable."""

from functools import cache
from itertools import pairwise

import numpy as np

from stochosc.theory.network.atlas import Units
from stochosc.theory.network.mean_field import MeanField, State
from stochosc.theory.network.nyquist import Crossing, furthest_crossing, ritz_values

STEPS, MORE_STEPS = 30, 100  # of Arnoldi's method: to search, and to confirm
CONTENDER = 0.8  # of the gain found: no frequency with smaller eigenvalues is looked at again
CHANGE = 0.25  # of the largest susceptibility, from one frequency to the next
SAMPLED_UNITS, SLOW_POLES = 200, 12  # of a group and of each anchor, that place the frequencies
HIGHEST, MOST_FREQUENCIES = 8, 1500  # times the fastest of those poles


class Feedback:
    """Values are for a unit of |epsilon|."""

    def __init__(self, field: MeanField, state: State, sign: int) -> None:
        self._field, self._state, self._sign = field, state, sign
        self._wiring = field.wiring.recurrent()
        senders = [field.populations[signal.group] for signal in field.network.signals]
        self._spreads = np.array([sender.spreads[k] for k, sender in enumerate(senders)])
        # Half of it is uniform, as the strongest loop of a large network mostly is.
        random = np.random.default_rng(0)
        shape = field.network.size, field.signals
        self._start = random.normal(size=shape) + random.choice([-1, 1], shape[1]) * (
            1 + random.random(shape[1])
        )
        self._eigenvalues = cache(lambda omega: self._ritz_values(omega, STEPS))
        self._intervals = list(pairwise(_frequencies(state, field.signals)))
        self.crossing = furthest_crossing(self._eigenvalues, self._intervals)

    def confirmed(self) -> Crossing:
        """With a larger Krylov space, unless the smaller one holds all eigenvalues."""
        least = CONTENDER * self.crossing.value
        intervals = [
            ends
            for ends in self._intervals
            if max(np.abs(self._eigenvalues(end)).max() for end in ends) >= least
        ]
        if all(len(self._eigenvalues(end)) < STEPS for ends in intervals for end in ends):
            return self.crossing
        return furthest_crossing(cache(lambda w: self._ritz_values(w, MORE_STEPS)), intervals)

    def _ritz_values(self, omega: float, steps: int) -> np.ndarray:
        count = self._field.signals
        chi = self._field.transfer(self._state, omega, slice(count))[:, :count]
        chi *= self._sign * self._spreads / self._spreads[:, None]
        return ritz_values(
            lambda y: np.einsum("ufk,uk->uf", chi, self._wiring @ y), self._start, steps
        )


def _frequencies(state: State, signals: int) -> list[float]:
    """So close that the susceptibilities change little between them. They straddle 0."""
    sampled = [
        Units(
            units.anchors, np.unique(units.mixes[:: len(units.mixes) // SAMPLED_UNITS + 1], axis=0)
        )
        for units in state.units
    ]
    slow = np.concatenate(
        [
            anchor.poles[np.argsort(-anchor.poles.real)[:SLOW_POLES]]
            for units in state.units
            for anchor in units.anchors[-1:] + units.anchors[:1]
        ]
    )
    peaks = [np.quantile(units.eigenvalues.imag, np.linspace(0, 1, 9)) for units in sampled]
    narrowest = min(np.abs(units.eigenvalues.real).min() for units in sampled)
    seeds = np.concatenate([np.abs(slow.imag), *peaks, [HIGHEST * np.abs(slow).max()]])
    near_zero = CHANGE * narrowest / 2

    @cache
    def chi(omega: float) -> np.ndarray:
        return np.concatenate(
            [
                u.at(omega, slice(signals))[:, :signals].ravel() / len(u.mixes) ** 0.5
                for u in sampled
            ]
        )

    grid = [near_zero, *np.unique((seeds / narrowest).round().clip(1) * narrowest).tolist()]
    while len(grid) < MOST_FREQUENCIES:
        allowed = CHANGE * max(np.linalg.norm(chi(omega)) for omega in grid)
        middles = [
            (a + b) / 2 for a, b in pairwise(grid) if np.linalg.norm(chi(a) - chi(b)) > allowed
        ]
        if not middles:
            break
        grid = sorted(grid + middles)
    return [-near_zero, *grid]
