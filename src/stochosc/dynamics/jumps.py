"""A model's rates, thresholds and the targets of its jumps, evaluated on arrays of states."""

from typing import NamedTuple

import numpy as np

from stochosc.dynamics.fields import evaluate_direction
from stochosc.models import expression as ex
from stochosc.models.expression import Node
from stochosc.models.model import Model


class RandomSize(NamedTuple):
    """The variable of this index gains factor * law(*arguments); each array is by state."""

    variable: int
    law: str
    factor: np.ndarray
    arguments: np.ndarray


class JumpFields:
    """States have the shape (variable, ...). A jump is given by its index in `model.jumps`."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.rated = [k for k, jump in enumerate(model.jumps) if jump.rate]
        self.thresholds = [k for k, jump in enumerate(model.jumps) if jump.when]

    def _at(self, x: np.ndarray, *nodes: Node) -> np.ndarray:
        return evaluate_direction(self.model, nodes, x).reshape(len(nodes), *x.shape[1:])

    def rate(self, jump: int, x: np.ndarray) -> np.ndarray:
        """0 for a threshold's jump."""
        return self._at(x, self.model.jumps[jump].rate or ex.ZERO)[0]

    def rates(self, x: np.ndarray) -> np.ndarray:
        """(jump, ...)."""
        return self._at(x, *(jump.rate or ex.ZERO for jump in self.model.jumps))

    def excess(self, jump: int, x: np.ndarray) -> np.ndarray:
        """How far x is beyond a threshold: negative until it is reached."""
        return self._at(x, self.model.jumps[jump].excess)[0]

    def fires(self, jump: int, x: np.ndarray) -> np.ndarray:
        """Whether `when` holds, which for counts tells > from >=."""
        return self._at(x, self.model.jumps[jump].when or ex.ZERO)[0] > 0

    def refractory(self, jump: int) -> float:
        return ex.value_of(self.model.jumps[jump].refractory, self.model.parameters)

    def target(self, jump: int, x: np.ndarray) -> np.ndarray:
        """The state after the jump, without its random sizes and before it is wrapped."""
        after = {change.variable: change.fixed_target for change in self.model.jumps[jump].changes}
        return self._at(x, *(after.get(v, ex.name(v)) for v in self.model.variables))

    def random_sizes(self, jump: int, x: np.ndarray) -> list[RandomSize]:
        """What is added to `target`. The draws are independent."""
        return [
            RandomSize(
                self.model.variables.index(change.variable),
                change.law,
                self._at(x, change.factor)[0],
                self._at(x, *change.arguments),
            )
            for change in self.model.jumps[jump].changes
            if change.law
        ]

    def wrapped(self, x: np.ndarray) -> np.ndarray:
        """With periodic variables and counts in their periods."""
        x = np.array(x, float)
        for i, (low, high) in enumerate(self.model.limits):
            if self.model.variables[i] in self.model.periodic:
                x[i] = low + (x[i] - low) % (high - low)
        return x
