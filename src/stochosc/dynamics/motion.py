"""All that moves a jump model's full states: the variables, and then the refractory times left."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from stochosc.dynamics.fields import Fields, evaluate_direction
from stochosc.dynamics.jumps import JumpFields
from stochosc.models import expression as ex
from stochosc.models.jumps import ROUNDING
from stochosc.models.model import Model


def is_discontinuous(node: ex.Node) -> bool:
    return any(part.op in ex.DISCONTINUOUS for part in ex.walk(node))


class Motion:
    """Full states have the shape (row, ...). A jump is given by its index in `model.jumps`."""

    def __init__(self, model: Model) -> None:
        self.model, self.jumps = model, JumpFields(model)
        self.dimension, self.continuous = model.dimension, len(model.continuous)
        self.rows = model.dimension + len(model.clocks)
        self.clock = {jump: model.dimension + k for k, jump in enumerate(model.clocks)}
        self.held = {
            jump: [model.variables.index(v) for v in model.jumps[jump].held] for jump in self.clock
        }
        # The variables on which a jump is more than a shift: a threshold reads or holds them.
        self.watched = {
            variable for j in model.jumps if j.when for variable in (*ex.names(j.when), *j.held)
        }
        self.periodic = np.array([variable in model.periodic for variable in model.variables])
        self.low, self.high = np.array(model.limits).T
        self.counts = np.arange(self.continuous, self.dimension)
        self.sources = len(model.stratonovich)
        self._fields = Fields(model) if any(model.stratonovich) else None

    def is_additive(self, jump: int) -> bool:
        """Whether it adds the same amounts, or draws from the same laws, in every state."""
        changes = self.model.jumps[jump].changes
        parts = [node for c in changes for node in (c.offset, c.factor, *c.arguments)]
        varies = set(ex.names(*parts)) & set(self.model.variables)
        return not (varies or any(change.sets for change in changes))

    @cached_property
    def additive(self) -> np.ndarray:
        return np.array([self.is_additive(jump) for jump in range(len(self.model.jumps))])

    def free(self, x: np.ndarray) -> np.ndarray:
        """(variable, ...): False where a refractory time holds the variable."""
        free = np.ones((self.dimension, *x.shape[1:]), bool)
        for jump, row in self.clock.items():
            free[self.held[jump]] &= x[row] <= 0
        return free

    def drift(self, x: np.ndarray) -> np.ndarray:
        """(variable, ...), in Itô's reading."""
        drift, own = np.zeros((self.dimension, *x.shape[1:])), x[: self.dimension]
        if self._fields:
            drift = self._fields.drift(own)
        elif self.continuous:
            nodes = self.model.drift[: self.continuous]
            drift[: self.continuous] = evaluate_direction(self.model, nodes, own)
        return np.where(self.free(x), drift, 0) if self.clock else drift

    def noise(self, x: np.ndarray) -> np.ndarray:
        """(variable, source, ...)."""
        noise = np.zeros((self.dimension, self.sources, *x.shape[1:]))
        for i, row in enumerate(self.model.noise[: self.continuous]):
            if any(entry != ex.ZERO for entry in row):
                noise[i] = evaluate_direction(self.model, row, x[: self.dimension])
        return np.where(self.free(x)[:, None], noise, 0) if self.clock else noise

    def rates(self, x: np.ndarray) -> np.ndarray:
        """(jump, ...), as typed: they may be negative."""
        if not self.jumps.rated:
            return np.zeros((len(self.model.jumps), *x.shape[1:]))
        return self.jumps.rates(x[: self.dimension])

    def is_valid(self, x: np.ndarray) -> np.ndarray:
        return (x[self.counts[~self.periodic[self.counts]]] > -1 / 2).all(axis=0)

    def is_sound(self, x: np.ndarray, rates: np.ndarray) -> np.ndarray:
        positive = (rates >= -ROUNDING * np.abs(rates).sum(axis=0)).all(axis=0)
        return np.isfinite(x).all(axis=0) & self.is_valid(x) & positive

    def mean_step(self, jump: int, x: np.ndarray) -> np.ndarray:
        """(variable, ...), or (variable, 1) for an additive jump."""
        if self.additive[jump]:
            return self.fixed_steps[jump][:, None]
        return self._mean_step(jump, x[: self.dimension])

    def _mean_step(self, jump: int, x: np.ndarray) -> np.ndarray:
        steps = {change.variable: change.mean_step for change in self.model.jumps[jump].changes}
        nodes = [steps.get(variable, ex.ZERO) for variable in self.model.variables]
        return evaluate_direction(self.model, nodes, x)

    @cached_property
    def fixed_steps(self) -> np.ndarray:
        """(jump, variable): the mean steps of the additive jumps, and 0 for the others."""
        steps = np.zeros((len(self.model.jumps), self.dimension))
        for k in np.flatnonzero(self.additive):
            for change in self.model.jumps[k].changes:
                step = ex.value_of(change.mean_step, self.model.parameters)
                steps[k, self.model.variables.index(change.variable)] = step
        return steps

    def after(self, jump: int, x: np.ndarray, draws: Sequence[np.ndarray] = ()) -> np.ndarray:
        """The state that a jump leads to, given a draw for each of its random sizes."""
        own = x[: self.dimension]
        target = np.array(self.jumps.target(jump, own))
        for size, draw in zip(self.jumps.random_sizes(jump, own), draws, strict=False):
            target[size.variable] += size.factor * draw
        result = x.copy()
        result[: self.dimension] = np.where(self.free(x), target, own) if self.clock else target
        if jump in self.clock:
            result[self.clock[jump]] = self.jumps.refractory(jump)
        return self.confined(result)

    def confined(self, x: np.ndarray) -> np.ndarray:
        """Wraps periodic variables and mirrors the others at their walls, in place."""
        for i in np.flatnonzero(np.isfinite(self.low) | np.isfinite(self.high)):
            low, high = self.low[i], self.high[i]
            if self.periodic[i]:
                x[i] = low + (x[i] - low) % (high - low)
            else:
                mirrored = np.where(x[i] < low, 2 * low - x[i], np.minimum(x[i], 2 * high - x[i]))
                x[i] = np.clip(mirrored, low, high)
        return x

    def fires(self, jump: int, x: np.ndarray) -> np.ndarray:
        """Whether a threshold's jump is due."""
        due = self.jumps.fires(jump, x[: self.dimension])
        return due & (x[self.clock[jump]] <= 0) if jump in self.clock else due

    def padded(self, x: np.ndarray) -> np.ndarray:
        """States that lack the refractory times count as free."""
        return np.concatenate([x, np.zeros((self.rows - len(x), *x.shape[1:]))])
