"""The units of one group under their mean inputs."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from stochosc.dynamics.fields import evaluate_direction, observed
from stochosc.eigen.modes import Modes
from stochosc.errors import NumericalFailure, Status
from stochosc.models import expression as ex
from stochosc.models.model import Model
from stochosc.models.network.groups import Coupled
from stochosc.theory.network.atlas import Atlas, Units
from stochosc.theory.network.transfer import Transfer, transfer

OBSERVABLES = 3  # after the signals: the first variable, and the two parts of Q*_1
IDLE_PUSH = 1e-3  # of the strongest: a push that Q*_1 feels less still acts on other modes


class Solved(NamedTuple):
    modes: Modes
    error: float  # relative, of its lambda_1 and beta


class Population:
    """Functions are in units of their spread, and inputs in those that move Q*_1 by a width."""

    def __init__(
        self,
        network: Coupled,
        index: int,
        typical: Solved,
        solve: Callable[[Model], Solved],
        most_solves: int,
    ) -> None:
        """`typical` is the group's model without input. Its Q*_1 is the one that is observed."""
        self._network, self._index, self._solve = network, index, solve
        self.group, self._driven = network.groups[index], network.driven(index)
        self._observed = modes = typical.modes
        self._names = [*self.group.varied, *network.inputs]
        functions, pushes = self._functions(modes), self._pushes(modes)
        spreads = np.sqrt(np.abs(modes.mean((functions.T - modes.mean(functions)).T ** 2)))
        self.spreads = np.where(spreads > 0, spreads, 1)
        on_mode = (pushes * modes.gradient()[: pushes.shape[1]]).sum(axis=1)
        rates = np.sqrt(np.abs(modes.mean(np.abs(on_mode) ** 2))) / -modes.eigenvalues[0].real
        self.acts = np.abs(pushes).max(axis=(1, 2)) > 0
        self.rates = np.maximum(rates, IDLE_PUSH * (rates.max() or 1))
        varied = np.reshape(list(self.group.varied.values()), (-1, len(self.group.units)))
        self._varied = varied.T
        widths = [np.subtract(*np.percentile(v, [75, 25])) or np.ptp(v) or 1 for v in varied]
        self._scales = np.array([*np.reciprocal(widths, dtype=float), *self.rates])
        self._origin = np.array([self._driven.parameters[name] for name in self._names])
        first = np.zeros(len(self._names)), self._transfer(typical)
        self.atlas = Atlas(self._at_position, first, most_solves)

    def under(self, inputs: np.ndarray) -> tuple[Units, float]:
        """`inputs` is (unit, input). Also returns the relative error."""
        values = np.c_[self._varied, inputs * self.acts]
        return self.atlas.cover((values - self._origin) * self._scales)

    def _at_position(self, position: np.ndarray) -> Transfer:
        values = dict(zip(self._names, self._origin + position / self._scales, strict=True))
        try:
            return self._transfer(self._solve(self._driven.with_parameters(values)))
        except NumericalFailure as failure:
            own = "".join(f" with {name} = {values[name]:.4g}" for name in self.group.varied)
            message = f"For a unit of {self.group.name}{own} under its mean input: {failure}"
            raise NumericalFailure(failure.status, message) from None

    def _transfer(self, solved: Solved) -> Transfer:
        functions = self._functions(solved.modes) / self.spreads[:, None]
        pushes = self._pushes(solved.modes) / self.rates[:, None, None]
        return transfer(solved.modes, functions, pushes, solved.error)

    def _functions(self, modes: Modes) -> np.ndarray:
        signals = self._network.signals
        sent = [s.function if s.group == self._index else ex.ZERO for s in signals]
        mode = np.nan_to_num(self._observed.evaluate(modes.nodes))
        values = [*evaluate_direction(modes.model, sent, modes.nodes)]
        return _finite([*values, observed(modes.model, modes.nodes)[0], mode.real, mode.imag])

    def _pushes(self, modes: Modes) -> np.ndarray:
        """(input, continuous variable, node)."""
        direction = self.group.direction[: max(1, len(modes.model.continuous))]
        return _finite(
            [
                evaluate_direction(
                    modes.model, [ex.multiply(push, e) for e in direction], modes.nodes
                )
                for push in self._network.pushes[self._index]
            ]
        )


def _finite(parts: list[np.ndarray]) -> np.ndarray:
    if not np.isfinite(values := np.array(parts)).all():
        raise NumericalFailure(
            Status.NOT_FINITE,
            "The coupling function is not finite everywhere that the units go. Correct it, or "
            "add 'bounds'.",
        )
    return values
