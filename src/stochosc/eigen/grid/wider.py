"""A delicate lambda_1 has to survive a really wider domain.

The probability at a cut bounds its effect only on a well-separated, well-conditioned eigenvalue.
"""

import numpy as np

from stochosc.eigen.grid import domain
from stochosc.eigen.grid.level import Level, Mode
from stochosc.eigen.grid.problem import Needs, Problem
from stochosc.eigen.grid.refinement import beyond_means, first_residual
from stochosc.eigen.grid.space import Space

ILL_CONDITIONED = 100  # a cut then acts at second order or higher, not as the first-order bound
NEARLY_DEGENERATE = 0.1  # of the decay rate, from lambda_1 to the next eigenvalue
WIDER = 0.2  # layers added on every side, as a share of the cells across the domain


def is_delicate(mode: Mode, values: np.ndarray) -> bool:
    """`values` are the leading eigenvalues, lambda_1 first."""
    others = np.append(values[1:], values[:1].conj() if values[0].imag else [])
    crowded = (np.abs(others - values[0]) < NEARLY_DEGENERATE * mode.decay).any()
    return bool(mode.level.generator.cut.any() and (crowded or mode.condition > ILL_CONDITIONED))


def shift_on_wider_domain(problem: Problem, needs: Needs, mode: Mode) -> float | None:
    """The cells stay as they are, so the domain alone moves lambda_1. None if that is too dear."""
    space = mode.level.space
    layers = round(WIDER * space.active.sum() ** (1 / space.dimension)) + 1
    depths, widths = (
        space.on_grid(mode.level.generator.cut * layers),
        [a.widths for a in space.axes],
    )
    axes, mask, _ = domain.grow(space, problem.fields, space.active, depths, widths, needs.routes)
    for i in np.flatnonzero(problem.fields.periodic):  # a cut through a ring is closed
        mask = mask | mask.any(axis=int(i), keepdims=True)
    wider = Space(space.frame, axes, mask)
    if beyond_means(problem, wider):
        return None
    search = Level(wider, problem.fields, needs, problem.meter).search
    nearby = search.nearest(mode.eigenvalue, first_residual(problem))
    return float(np.abs(nearby.values - mode.eigenvalue).min(initial=mode.decay))
