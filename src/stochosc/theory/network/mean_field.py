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

SETTLED = 5e-5  # how far any input may be from consistent, in a Population's units
CONTRACTION = 0.5  # of the length of Newton's steps; with less, it may end on another branch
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
        inputs = np.c_[wiring @ self.means(self.uncoupled)[:, : self.signals], self._strengths]
        acts = np.vstack([np.tile(p.acts, (len(p.group.units), 1)) for p in populations])
        # The strongest mean input for a unit of epsilon, in a Population's units.
        self.drive = float(np.abs(inputs * self._rates * acts).max())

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
        while remaining := epsilon - state.epsilon:
            target = epsilon if abs(remaining) <= abs(step) else state.epsilon + step
            if found := self._newton(state, target):
                state = found
            elif abs(step := (target - state.epsilon) / 2) < SHORTEST_STEP * abs(target) / 2:
                break
        return state

    def _state(self, epsilon: float, inputs: np.ndarray) -> State:
        units, errors = zip(*(p.under(inputs[p.group.rows]) for p in self.populations), strict=True)
        return State(epsilon, inputs, units, max(errors))

    def _newton(self, state: State, epsilon: float) -> State | None:
        """The Jacobian is the susceptibility at omega = 0, so a step takes no further solve."""
        allowed = np.inf
        while (step := self._step(state, epsilon)) is not None:
            if state.epsilon == epsilon and not step.any():
                return state
            if not (length := np.abs(step * self._rates).max()) <= allowed:
                break
            # A step of 0 only moves epsilon, and says nothing of the next.
            state, allowed = (
                self._state(epsilon, state.inputs + step),
                CONTRACTION * length or np.inf,
            )
        return None

    def _step(self, state: State, epsilon: float) -> np.ndarray | None:
        """To the inputs that are consistent if each unit answers them as it does in this state."""
        count = self.signals
        steady = epsilon * self._strengths - state.inputs[:, count:]
        slopes = self.transfer(state, 0.0, slice(state.inputs.shape[1]))[:, :count].real

        def received(change: np.ndarray, columns: slice) -> np.ndarray:
            return epsilon * (self.wiring @ np.einsum("ufk,uk->uf", slopes[..., columns], change))

        residual = epsilon * (self.wiring @ self.means(state)[:, :count]) - state.inputs[:, :count]
        residual += received(steady, slice(count, None))
        # Not solved for if it is slight: at a static onset rounding would be amplified at will.
        if np.abs(residual * self._rates[:, :count]).max(initial=0) <= max(SETTLED, state.error):
            return np.c_[0 * residual, steady * (state.epsilon != epsilon)]
        try:
            return np.c_[solve_feedback(lambda y: received(y, slice(count)), residual), steady]
        except NumericalFailure:
            return None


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
