"""Expressions as plain functions of states, for code that evaluates them thousands of times."""

from collections.abc import Callable
from functools import partial
from operator import itemgetter
from typing import Any

import numpy as np

from stochosc.dynamics import array_math
from stochosc.dynamics.jumps import JumpFields
from stochosc.models import expression as ex
from stochosc.models.expression import Node
from stochosc.models.model import Model


def _deferred(operation: Callable[..., Any], *arguments: Any) -> Any:
    """Its value if the arguments are numbers, and else a function of the state."""
    if not any(map(callable, arguments)):
        return operation(*arguments)
    return lambda x: operation(*[part(x) if callable(part) else part for part in arguments])


_OPERATIONS = {name: partial(_deferred, op) for name, op in array_math.OPERATIONS.items()}


class Formulas(JumpFields):
    """Reads each expression once, with the parameters' values worked in."""

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self._symbols: dict[str, Any] = {k: np.float64(v) for k, v in model.parameters.items()}
        self._symbols |= {variable: itemgetter(i) for i, variable in enumerate(model.variables)}
        self._read: dict[Node, Any] = {}

    def at(self, x: np.ndarray, *nodes: Node) -> np.ndarray:
        """(node, ...) at states (row, ...)."""
        values = np.empty((len(nodes), *x.shape[1:]))
        with np.errstate(all="ignore"):
            for index, node in enumerate(nodes):
                if (formula := self._read.get(node)) is None:
                    formula = self._read[node] = ex.fold(node, self._symbols, _OPERATIONS)
                values[index] = formula(x) if callable(formula) else formula
        return values

    _at = at
