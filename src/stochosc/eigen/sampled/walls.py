"""The reflecting walls that paths meet, and what they do to the order of the step's bias."""

from collections.abc import Iterator

import numpy as np

from stochosc.dynamics.chart import Chart
from stochosc.dynamics.fields import Fields
from stochosc.models.model import Model

NEAR = 0.1  # spreads: paths that come this near will meet it
PROBES, CLOSE = (
    64,
    1e-6,
)  # the nearest states, and the spreads from the wall to which they are moved
VANISHING = 0.75  # diffusion at half the distance, relative: 1 at a plain wall, 1/2 under a root
LOWEST_ORDER = 0.02  # it leaves an error of 20 times the difference between the two steps


def wall_orders(model: Model, chart: Chart, states: np.ndarray) -> Iterator[float]:
    """One for each wall that is met. A stretched variable's is infinitely far."""
    u, ends = chart.to_working(states), chart.to_working(np.array(chart)[:, :2])
    for row, name in enumerate(model.state_names):
        for side, wall in enumerate(ends[row] if name in model.bounds else ()):
            distances = np.abs(u[row] - wall)
            if distances.min() < NEAR * u[row].std():
                nearest = states[: model.dimension, np.argsort(distances)[:PROBES]]
                offset = (1 - 2 * side) * CLOSE * states[row].std()
                yield _order(Fields(model), nearest, row, chart[row][side], offset)


def _order(fields: Fields, states: np.ndarray, row: int, wall: float, offset: float) -> float:
    """1, unless the noise vanishes as a root. The density then goes as distance^(nu - 1), with
    nu = drift / slope of the diffusion, and the layer that no step resolves holds step^nu."""
    near, far = states.copy(), states.copy()
    near[row], far[row] = wall + offset, wall + 2 * offset
    diffusion = fields.diffusion(near)[row, row]
    if not diffusion.sum() < VANISHING * fields.diffusion(far)[row, row].sum():
        return 1.0
    nu = np.nanmedian(fields.drift(near)[row] * offset / diffusion)
    return float(np.clip(nu, LOWEST_ORDER, 1))
