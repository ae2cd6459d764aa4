"""The asynchronous state: each unit is stationary under the mean input from all others."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres

from stochosc.errors import NumericalFailure, Status
from stochosc.models.network.groups import Coupled
from stochosc.models.network.wiring import Wiring
from stochosc.theory.network.atlas import Units
from stochosc.theory.network.population import Population

SETTLED = 5e-5  # the change of any input, in a Population's units, at which Newton's method ends
CONTRACTION = 0.5  # of that change in each step; with less, it may end on another branch
SHORTEST_STEP = 2e-3  # of epsilon: where no longer one succeeds, the branch has come to an end
LINEAR_TOLERANCE, RESTART, MOST_RESTARTS = 1e-9, 60, 50


@dataclass(frozen=True)
class State:
    epsilon: float
    inputs: np.ndarray  # (unit, input)
    units: tuple[Units, ...]  # by group
    error: float  # relative, of their transfer functions


class MeanField:
    def __init__(self, network: Coupled, wiring: Wiring, populations: Sequence[Population]) -> None:
        self.network, self.wiring, self.populations = network, wiring, populations
        self.signals = len(network.signals)
        members = np.array(network.memberships(), float)
        self._strengths = np.c_[wiring @ members, wiring.loops]
        self._rates = np.vstack([np.tile(p.rates, (len(p.group.units), 1)) for p in populations])
        self.uncoupled = self._state(0.0, np.zeros_like(self._rates))

    def means(self, state: State) -> np.ndarray:
        """(unit, function)."""
        return np.vstack(
            [u.means * p.spreads for u, p in zip(state.units, self.populations, strict=True)]
        )

    def transfer(self, state: State, omega: float, columns: slice = slice(None)) -> np.ndarray:
        """(unit, function, input and then function), in the model's own units."""
        return np.concatenate(
            [
                units.at(omega, columns) * np.outer(p.spreads, np.r_[p.rates, p.spreads][columns])
                for units, p in zip(state.units, self.populations, strict=True)
            ]
        )

    def follow(self, state: State, epsilon: float) -> State:
        """The same branch at another coupling strength; or its end, if that comes first."""
        step = epsilon - state.epsilon
        while state.epsilon != epsilon and abs(step) > SHORTEST_STEP * abs(epsilon) / 2:
            remaining = epsilon - state.epsilon
            if found := self._newton(
                state, epsilon if abs(remaining) <= abs(step) else state.epsilon + step
            ):
                state = found
            else:
                step = min(step, remaining, key=abs) / 2
        return state

    def _state(self, epsilon: float, inputs: np.ndarray) -> State:
        units, errors = zip(*(p.under(inputs[p.group.rows]) for p in self.populations), strict=True)
        return State(epsilon, inputs, units, max(errors))

    def _newton(self, state: State, epsilon: float) -> State | None:
        """The Jacobian is the susceptibility at omega = 0, so a step takes no further solve."""
        allowed = np.inf
        while True:
            inputs = self._linearised(state, epsilon)
            change = float(np.abs((inputs - state.inputs) * self._rates).max())
            if state.epsilon == epsilon and change <= max(SETTLED, state.error):
                return state
            if not change < allowed:
                return None
            state, allowed = self._state(epsilon, inputs), CONTRACTION * change

    def _linearised(self, state: State, epsilon: float) -> np.ndarray:
        """The inputs that are consistent if each unit answers them as it does in this state."""
        count, steady = self.signals, epsilon * self._strengths
        slopes = self.transfer(state, 0.0, slice(state.inputs.shape[1]))[:, :count].real
        change = np.c_[np.zeros((len(steady), count)), steady] - state.inputs
        source = self.means(state)[:, :count] + np.einsum("ufk,uk->uf", slopes, change)
        sent = solve_feedback(
            lambda y: epsilon * np.einsum("ufk,uk->uf", slopes[..., :count], self.wiring @ y),
            source,
        )
        return np.c_[epsilon * (self.wiring @ sent), steady]


def solve_feedback(loop: Callable[[np.ndarray], np.ndarray], source: np.ndarray) -> np.ndarray:
    """y = source + loop(y), by GMRES."""
    if not source.any():
        return source

    def left_side(y: np.ndarray) -> np.ndarray:
        return y - loop(y.reshape(source.shape)).ravel()

    operator = LinearOperator((source.size, source.size), left_side, dtype=source.dtype)
    solution, failed = gmres(
        operator, source.ravel(), rtol=LINEAR_TOLERANCE, restart=RESTART, maxiter=MOST_RESTARTS
    )
    if failed:
        raise NumericalFailure(
            Status.NOT_CONVERGED,
            "The network's linear response is all but singular: it is at an onset, or a long "
            "chain amplifies its input. Change epsilon.",
        )
    return solution.reshape(source.shape)
