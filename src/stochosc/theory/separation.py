"""A force between two units as a short sum of products a(own state) b(other state)."""

from functools import partial
from typing import NamedTuple

import numpy as np

from stochosc.dynamics.fields import evaluate_expression
from stochosc.eigen.modes import Modes
from stochosc.errors import NumericalFailure, Status
from stochosc.models import expression as ex
from stochosc.models.model import Model
from stochosc.models.pair import OTHER, Force

MAX_RANK = 24
SAMPLES = 400


class Product(NamedTuple):
    variable: int  # whose equation it acts on
    own: np.ndarray  # at the nodes of the unit that feels the force
    other: np.ndarray  # at the nodes of the unit that exerts it


def separate(force: Force, own: Modes, other: Modes) -> tuple[list[Product], float]:
    """By cross approximation with full pivoting. Also returns the relative remainder.

    Sums and polynomials come out exactly; a smooth function such as tanh(other.x - x) takes a
    dozen products.
    """
    (xs, x_weights), (ys, y_weights) = covering_states(own), covering_states(other)
    weights = np.outer(x_weights, y_weights)
    products, remainder = [], 0.0
    for variable, node in enumerate(force):
        values = partial(between, node, own.model, other.model)
        residual = values(xs[:, :, None], ys[:, None, :]).copy()
        size = np.linalg.norm(residual * weights)
        found: list[tuple[Product, np.ndarray, np.ndarray]] = []
        while len(found) < MAX_RANK and np.linalg.norm(residual * weights) > 1e-8 * size:
            i, j = np.unravel_index(np.argmax(np.abs(residual) * weights), residual.shape)
            a = values(own.nodes, ys[:, j]) - sum(p.own * row[j] for p, _, row in found)
            b = values(xs[:, i], other.nodes) - sum(p.other * col[i] for p, col, _ in found)
            column, row = residual[:, j].copy(), residual[i] / residual[i, j]
            found.append((Product(variable, a, b / residual[i, j]), column, row))
            residual -= np.outer(column, row)
        products += [product for product, _, _ in found]
        remainder = max(remainder, float(np.linalg.norm(residual * weights) / (size or 1)))
    return products, remainder


def between(node: ex.Node, own: Model, other: Model, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """A coupling function at the two units' states."""
    named = dict(zip(own.variables, x, strict=False))  # clocks follow
    named |= {OTHER + v: part for v, part in zip(other.variables, y, strict=False)}
    result = evaluate_expression(node, own.parameters | named)
    if not np.isfinite(result).all():
        raise NumericalFailure(
            Status.NOT_FINITE,
            f"The coupling {ex.to_text(node)} is not finite everywhere that the oscillators go. "
            "Correct it, or add 'bounds'.",
        )
    return result


def covering_states(modes: Modes) -> tuple[np.ndarray, np.ndarray]:
    """States that cover the tails too, and the root of the weight that each deserves."""
    probability = np.maximum(modes.probability, 0)
    spread = np.cumsum(np.sqrt(probability))
    quantiles = (np.arange(SAMPLES) + np.random.default_rng(0).random(SAMPLES)) / SAMPLES
    picks = np.searchsorted(spread, quantiles * spread[-1])
    return modes.nodes[:, picks], probability[picks] ** 0.25
