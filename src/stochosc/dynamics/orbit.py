"""Single paths of the drift alone, followed accurately to the attractors on which they end."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from stochosc.dynamics.equilibria import find_equilibria
from stochosc.dynamics.fields import Fields

ACCURACY = 1e-7  # of the integration: far below the 1e-4 a turn by which a sharp resonance decays
MAX_STEPS = 6000  # over all the paths of one pursuit: a few tenths of a second
MAX_PATH_STEPS = 3000
FIRST_LEG, LONGEST_LEG = 100, 800  # steps; a leg that does not come back is followed by a longer
LONGEST_TURN = 0.05  # of a period in one step; a uniform rotation would be done in none
NUDGE = 0.02  # of a loop's size: the offset of the neighbour that shows its stability
CLOSED = 1e-3  # distance still to go, relative to the size of the loop
NEUTRAL = 1e-4  # a loop that draws in less of an offset in one turn is no attractor
LONGEST_LEAP = 0.2  # of the loop's size, so that extrapolation does not jump over a cycle
AT_REST = 0.05  # distance from an equilibrium, in the caller's units
STEADY = 0.2  # change of an irregular orbit's range from one third of its steps to the next
IRREGULAR_TURNS = 6  # fewer could be a transient


@dataclass
class Attractor:
    kind: Literal["a rest state", "a cycle", "an irregular attractor"]
    states: np.ndarray  # (variable, point)
    rate: float  # at which paths nearby approach it


class _Leg(NamedTuple):
    states: np.ndarray
    duration: float
    returned: bool  # through the plane across the flow at its start


class Pursuit:
    """`units` are sizes by variable. A path that gets `horizon` of them away has escaped."""

    def __init__(self, fields: Fields, units: np.ndarray, horizon: float) -> None:
        self.fields, self.units, self.horizon = fields, units, horizon
        self.steps_left, self._free = MAX_STEPS, not fields.limited.any()

    def follow(self, x: np.ndarray, known: Callable[[np.ndarray], bool]) -> Attractor | None:
        """None if the path escapes, does not settle, or reaches a state that is `known`."""
        legs, allowed, origin = [], FIRST_LEG, x
        last_step = max(self.steps_left - MAX_PATH_STEPS, 0)
        while self.steps_left > last_step:
            legs.append(leg := self._leg(x, allowed))
            x = self.fields.confine(leg.states[:, -1:])[:, 0]
            if not (np.abs(x - origin) < self.horizon * self.units).all() or known(x):
                return None
            if leg.returned:
                offset, size = self._offset(leg)
                pull = self._pull(leg, allowed)
                distance = np.abs(offset).max()
                if pull > NEUTRAL and distance < CLOSED * pull:
                    rate = -np.log(np.clip(abs(1 - pull), ACCURACY, 1)) / leg.duration
                    return Attractor("a cycle", self.fields.confine(leg.states), float(rate))
                turns = 1 / pull - 1 if pull > 0 else np.inf  # the sum of all further turns
                x = x + np.clip(turns, 0, LONGEST_LEAP / (distance + ACCURACY)) * offset * size
            elif (rest := self._rest_state(x)) or leg.states.shape[1] < allowed:
                return rest
            else:
                allowed = min(2 * allowed, LONGEST_LEG)
        return self._irregular(legs)

    def _offset(self, loop: _Leg) -> tuple[np.ndarray, np.ndarray]:
        """How far a loop misses its start, relative to its size; and that size."""
        size = np.ptp(loop.states, axis=1) + AT_REST * self.units
        return self.fields.difference(loop.states[:, -1], loop.states[:, 0]) / size, size

    def _pull(self, loop: _Leg, steps: int) -> float:
        """The share of a sideways offset that one turn removes: 1 less the Floquet multiplier."""
        if self.fields.dimension == 1:
            return 1.0
        start, (offset, size) = loop.states[:, 0], self._offset(loop)
        along = self._velocity(start) / size
        # Along the offset, unless that is only the integration's error.
        sideways = offset + ACCURACY * np.eye(len(start))[np.argmin(np.abs(along))]
        sideways -= (sideways @ along) / (along @ along) * along
        sideways /= np.linalg.norm(sideways)
        neighbour = self._leg(start + NUDGE * sideways * size, 2 * steps)
        if not neighbour.returned:
            return 1.0
        return float((offset - np.multiply(*self._offset(neighbour)) / size) @ sideways / NUDGE)

    def _velocity(self, x: np.ndarray) -> np.ndarray:
        """The drift, less what a wall holds back."""
        fields = self.fields
        if not ((x <= fields.low) | (x >= fields.high)).any():
            return fields.drift_at(x)
        inside = np.where(fields.periodic, fields.confine(x[:, None])[:, 0], x)
        drift = fields.drift_at(inside.clip(fields.low, fields.high))
        held = ((x <= fields.low) & (drift < 0)) | ((x >= fields.high) & (drift > 0))
        return np.where(held & ~fields.periodic, 0, drift)

    def _leg(self, start: np.ndarray, steps: int) -> _Leg:
        from scipy.integrate import LSODA  # slow to import, and often not needed

        fields, units = self.fields, self.units
        turning = np.abs(self._velocity(start) / (fields.high - fields.low))[fields.periodic]
        velocity = fields.drift_at if self._free else self._velocity
        solver = LSODA(
            lambda _, z: velocity(start + units * z) / units,
            *(0, np.zeros(len(start)), np.finfo(float).max),
            rtol=ACCURACY,
            atol=ACCURACY,
            max_step=LONGEST_TURN / np.max(turning, initial=np.finfo(np.float32).tiny),
        )
        normal, states, side = self._velocity(start) / units**2, [start], 0.0
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # LSODA warns as it gives up, as its status says too
            while len(states) <= steps and not solver.step() and solver.status == "running":
                self.steps_left -= 1
                states.append(start + units * solver.y)
                before, side = side, fields.difference(states[-1], start) @ normal
                if not np.isfinite(side):
                    break
                if before < 0 <= side:
                    times = np.linspace(solver.t_old, solver.t, FIRST_LEG)
                    between = (start + units * solver.dense_output()(times).T).T
                    sides = normal @ fields.difference(between, start)
                    crossing = np.array([np.interp(0, sides, row) for row in between])
                    loop = _Leg(np.array([*states[:-1], crossing]).T, solver.t, True)
                    offset, size = self._offset(loop)
                    if (
                        np.abs(offset).max() < 2 * LONGEST_LEAP
                        and (size > 2 * AT_REST * units).any()
                    ):
                        return loop
        self.steps_left -= 1
        return _Leg(np.array(states).T, solver.t, False)

    def _rest_state(self, x: np.ndarray) -> Attractor | None:
        fields = self.fields
        for equilibrium in find_equilibria(fields, x[:, None]):
            distance = np.abs(fields.difference(x, equilibrium.state))
            if equilibrium.stable and (distance < AT_REST * self.units).all():
                return at_rest(equilibrium.state, -equilibrium.rates.real.max())
        # Against a wall, the drift that is held back is far larger than what is left of it.
        left, drift = (
            np.abs(v / self.units).max() for v in (self._velocity(x), fields.drift_at(x))
        )
        return at_rest(x, drift) if left < CLOSED * drift else None

    def _irregular(self, legs: list[_Leg]) -> Attractor | None:
        """An orbit in three or more variables that keeps crossing one range without closing."""
        if self.fields.dimension < 3 or sum(leg.returned for leg in legs) < IRREGULAR_TURNS:
            return None
        states = self.fields.confine(np.hstack([leg.states for leg in legs]))
        _, earlier, later = np.array_split(states, 3, axis=1)
        ends = [np.array([part.min(axis=1), part.max(axis=1)]) for part in (earlier, later)]
        if (np.abs(ends[0] - ends[1]) <= STEADY * np.ptp(later, axis=1)).all():
            return Attractor("an irregular attractor", np.hstack([earlier, later]), 0.0)
        return None


def at_rest(state: np.ndarray, rate: float) -> Attractor:
    return Attractor("a rest state", state[:, None], float(rate))
