"""What the search for modes has to be told about a grid."""

from itertools import combinations_with_replacement

import numpy as np

from stochosc.eigen.grid.generator import Generator
from stochosc.spectral.krylov import Operator
from stochosc.spectral.search import ModeSearch


def mode_search(generator: Generator, operator: Operator, rtol: float, block: int) -> ModeSearch:
    space, weights = generator.space, operator.weights
    rows = []
    for axis, y in zip(space.axes, space.peaks, strict=True):
        angle = 2 * np.pi * y / (axis.edges[-1] - axis.edges[0])
        rows += [np.cos(angle), np.sin(angle)] if axis.periodic else [y]
    centred = np.array(rows) - (np.array(rows) @ weights)[:, None]
    coordinates = centred / np.sqrt(centred**2 @ weights)[:, None]

    changes = (generator.operator @ coordinates.T).T / operator.volumes
    rates = np.sqrt(changes**2 @ weights)
    sigma = 1.5 * float(np.sqrt(max(rates.min(), 1e-3 * rates.max()) * rates.max()))

    monomials = np.array(
        [
            0.3**degree * np.prod(factors, axis=0)
            for degree in range(1, 5)
            for factors in combinations_with_replacement(np.clip(coordinates, -50, 50), degree)
        ]
    )
    random = np.random.default_rng(0)
    angles = random.normal(size=(6, len(coordinates))) @ coordinates
    functions = np.vstack([monomials, 0.02 * np.sin(1.5 * angles + np.arange(6)[:, None])])
    starts = random.normal(size=(block, len(functions))) @ functions

    at_cut = np.zeros(space.size, bool)
    at_cut[space.cell_functions[generator.cut]] = True
    ripple = -operator.stationary.min() / weights.max()
    remote = at_cut & (weights < np.clip(100 * ripple, 1e-4, 1e-2) * weights.max())
    return ModeSearch(operator, sigma, starts, rtol, remote, space.dimension)
