"""A function such as tanh(other.x - x) as a short sum of products, by cross approximation."""

from functools import partial

import numpy as np

from stochosc.eigen.modes import Modes
from stochosc.models import expression as ex
from stochosc.models.expression import Node
from stochosc.models.network.products import Products
from stochosc.models.pair import OTHER
from stochosc.theory.separation import MAX_RANK, between, covering_states

REMAINDER = 1e-5  # far below what a network's simulation can see, and well above rounding


def skeleton(node: Node, own: Modes, other: Modes) -> Products:
    """H(x, y) = sum of H(x, y_k) M_kl H(x_l, y), which is exact at the pivots x_l and y_k."""
    (xs, x_weights), (ys, y_weights) = covering_states(own), covering_states(other)
    values = between(node, own.model, other.model, xs[:, :, None], ys[:, None, :])
    residual = values * np.outer(x_weights, y_weights)
    size = np.linalg.norm(residual)
    rows: list[np.intp] = []
    columns: list[np.intp] = []
    while len(rows) < MAX_RANK and np.linalg.norm(residual) > REMAINDER * size:
        i, j = np.unravel_index(np.argmax(np.abs(residual)), residual.shape)
        residual = residual - np.outer(residual[:, j], residual[i] / residual[i, j])
        rows.append(i)
        columns.append(j)

    def fixed(names: list[str], state: np.ndarray) -> Node:
        return ex.substitute(node, dict(zip(names, map(ex.number, state), strict=False)))

    sent = list(map(partial(fixed, list(own.model.variables)), xs.T[rows]))
    felt = map(partial(fixed, [OTHER + v for v in other.model.variables]), ys.T[columns])
    mixes = np.linalg.inv(values[np.ix_(rows, columns)])
    return [
        (a, ex.add(*map(ex.multiply, map(ex.number, mix), sent)))
        for a, mix in zip(felt, mixes, strict=True)
    ]
