"""What the search for modes has to be told about a grid."""

from collections.abc import Sequence
from itertools import combinations_with_replacement

import numpy as np

from stochosc.dynamics.fields import Fields
from stochosc.eigen.grid.generator import Generator
from stochosc.eigen.grid.problem import Anchor
from stochosc.eigen.grid.space import Space
from stochosc.spectral.operator import Operator
from stochosc.spectral.search import PATIENCE, ModeSearch, shift_for

STARTS = 2  # so that a double eigenvalue shows as two
DEGREES = 4  # of the polynomials in a start, each weaker than the last by
FADING = 0.3
WAVES, WAVE_NUMBER, WAVE_HEIGHT = 6, 1.5, 0.02  # a little of every higher mode
FARTHEST = 50  # spreads, beyond which powers would swamp the bulk
ANCHOR_POINTS = 64
# The density at a cut counts as slight below 100 times its ripple, within these shares of its peak.
RIPPLE_MARGIN, SLIGHT = 100, (1e-4, 1e-2)
PATIENCE_IN_THREE = 150  # factorising costs far more there


def coordinates(space: Space, weights: np.ndarray) -> np.ndarray:
    """Coefficients of the grid's coordinates, with unit variance. An angle gives two."""
    rows = []
    for axis, y in zip(space.axes, space.peaks, strict=True):
        angle = 2 * np.pi * y / (axis.edges[-1] - axis.edges[0])
        rows += [np.cos(angle), np.sin(angle)] if axis.periodic else [y]
    centred = np.array(rows) - (np.array(rows) @ weights)[:, None]
    return centred / np.sqrt(centred**2 @ weights)[:, None]


def own_shift(space: Space, operator: Operator) -> float:
    return shift_for(operator, coordinates(space, operator.weights))


def mode_search(
    generator: Generator,
    operator: Operator,
    fields: Fields,
    anchors: Sequence[Anchor],
    sigma: float | None = None,
) -> ModeSearch:
    space, weights = generator.space, operator.weights
    probes, random = coordinates(space, weights), np.random.default_rng(0)
    functions = [
        FADING**degree * np.prod(factors, axis=0)
        for degree in range(1, DEGREES + 1)
        for factors in combinations_with_replacement(probes.clip(-FARTHEST, FARTHEST), degree)
    ]
    angles = random.normal(size=(WAVES, len(probes))) @ probes
    functions += list(WAVE_HEIGHT * np.sin(WAVE_NUMBER * angles + np.arange(WAVES)[:, None]))
    bumps = [_bump(space, fields, anchor) for anchor in anchors]
    functions += [FADING * bump / np.sqrt(bump**2 @ weights) for bump in bumps if bump.any()]
    starts = random.normal(size=(STARTS, len(functions))) @ np.array(functions)
    patience = PATIENCE_IN_THREE if space.dimension == 3 else PATIENCE
    sigma = sigma or own_shift(space, operator)
    return ModeSearch(operator, starts, sigma, _at_slight_cut(generator, operator), patience)


def _bump(space: Space, fields: Fields, anchor: Anchor) -> np.ndarray:
    """Polynomials hold next to nothing of a mode that lives where the density is nil."""
    peaks = space.frame.to_model(space.peaks)
    points = anchor.states[:, :: anchor.states.shape[1] // ANCHOR_POINTS + 1]
    squares = [((fields.difference(peaks, x).T / anchor.widths) ** 2).sum(axis=1) for x in points.T]
    return np.exp(-np.min(squares, axis=0) / 2)


def _at_slight_cut(generator: Generator, operator: Operator) -> np.ndarray:
    """The basis functions at the cut, as long as the density there is slight."""
    space, peak = generator.space, operator.weights.max()
    at_cut = np.zeros(space.size, bool)
    at_cut[space.cell_functions[generator.cut]] = True
    ripple = -operator.stationary.min() / peak
    return at_cut & (operator.weights < np.clip(RIPPLE_MARGIN * ripple, *SLIGHT) * peak)
