"""The backward operator as a pair of sparse matrices: L u = lambda u becomes A c = lambda M c.

The weak form is  <v, L u> = int v (f - div D).grad u - grad v . D grad u.  Its natural boundary
condition is a reflecting wall, and constants solve it exactly.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, vstack

from stochosc.dynamics.fields import Fields
from stochosc.eigen.grid.domain import TOUCHING
from stochosc.eigen.grid.kernels import integration
from stochosc.eigen.grid.space import Space, shifted
from stochosc.spectral.operator import WEIGHT_FLOOR, Operator
from stochosc.spectral.work import Meter

OUTFLOW_DAMPING = 0.01  # the least that removes growing modes; more costs accuracy
RIPPLE_DAMPING = 2.0  # decay rate of the shortest ripple, in units of speed / cell width
RESOLVED_PECLET = 4  # speed x width / D, up to which the noise damps such ripples itself
ABSORPTION = 3  # e-foldings of an outflow while it crosses the last cell

Coefficients = tuple[np.ndarray, np.ndarray]
Term = tuple[np.ndarray, int | None, int | None]  # coefficient, axes of d(test) and d(trial)


@dataclass
class Generator:
    space: Space
    operator: csr_array
    mass: csr_array
    absorbing: bool
    cut: np.ndarray  # for each cell, whether the domain is cut off there with no real wall
    rates: np.ndarray  # (axis, cell): how fast probability crosses the cell
    diffusive: np.ndarray  # for each cell, the part of those rates' sum that is the noise's
    loss: np.ndarray  # the rate at which each cell absorbs

    def factorised(
        self, meter: Meter | None = None, floor: float = WEIGHT_FLOOR, shift: float | None = None
    ) -> Operator:
        positions = np.array(np.nonzero(self.space.used))
        return Operator(
            self.operator, self.mass, None, positions, self.absorbing, meter, floor, shift
        )


def _cut_faces(space: Space, fields: Fields) -> np.ndarray:
    """(axis, side, cell): where the boundary is artificial."""
    cut = np.zeros((space.dimension, 2, len(space.cells[0])), bool)
    for i, axis in enumerate(space.axes):
        walls = np.array([fields.low[i], fields.high[i]]) - space.frame.origin[i]
        walls = walls * space.frame.inverse[i, i]
        for step, wall, edge in ((-1, walls[0], axis.edges[0]), (1, walls[1], axis.edges[-1])):
            at_wall = abs(wall - edge) < TOUCHING * axis.widths.min()
            cut[i, max(step, 0)] = ~shifted(space.active, i, step, axis.periodic, at_wall)[
                space.cells
            ]
    return cut


def coefficients_on(space: Space, fields: Fields) -> Coefficients:
    """f - div D and g at the nodes, in grid coordinates."""
    inverse, nodes = space.frame.inverse, space.nodes
    velocity = fields.drift(nodes) - fields.diffusion_divergence(nodes)
    return np.tensordot(inverse, velocity, 1), np.tensordot(inverse, fields.noise(nodes), 1)


def assemble(
    space: Space, fields: Fields, absorbing: bool = False, coefficients: Coefficients | None = None
) -> Generator:
    """With `absorbing`, what the flow carries out through a cut is removed, not held back.

    A reflecting cut in an outflow is a trap, and ill posed where no noise crosses it. Absorbing
    is less accurate on coarse grids, so it is kept for when that trouble shows.
    """
    velocity, noise = coefficients or coefficients_on(space, fields)
    diffusion = np.einsum("ik...,jk...->ij...", noise, noise) / 2
    speed = np.abs(velocity).max(axis=2)
    own_diffusion = np.einsum("iicn->icn", diffusion).mean(axis=2)
    dimensions = range(space.dimension)
    faces = _cut_faces(space, fields)
    terms: list[Term] = [(velocity[i], None, i) for i in dimensions]
    terms += [(-diffusion[i, j], i, j) for i in dimensions for j in dimensions]
    outflow = (
        (faces * np.stack([-velocity.min(axis=2), velocity.max(axis=2)], 1)).max(axis=1).clip(0)
    )
    loss = absorbing * ABSORPTION * (outflow / space.widths).sum(axis=0)
    if absorbing:
        terms.append((-loss[:, None] * np.ones_like(space.weights), None, None))
    operator, mass = _matrices(space, terms, [(np.ones_like(space.weights), None, None)])
    unresolved = np.maximum(speed - RESOLVED_PECLET * own_diffusion / space.widths, 0)
    diffusive = own_diffusion / space.widths**2
    rates = speed / space.widths + diffusive
    leaving = np.maximum(outflow - own_diffusion / space.widths, 0)
    if penalties := [*_ripple_penalty(space, unresolved), *_outflow_penalty(space, leaving)]:
        roots = vstack(penalties, format="csr")
        operator -= csr_array(roots.T) @ roots
    for i in np.flatnonzero(fields.periodic):
        operator -= _seam_term(space, fields, int(i))
    return Generator(
        space, operator, mass, absorbing, faces.max(axis=(0, 1)), rates, diffusive.sum(axis=0), loss
    )


def _seam_term(space: Space, fields: Fields, i: int) -> csr_array:
    """Where D jumps at the seam of axis i, div D has a delta function there."""
    first = np.flatnonzero(space.cells[i] == 0)
    nodes = space.nodes[:, first].reshape(space.dimension, -1)
    ends = np.repeat(nodes[:, None], 2, axis=1)
    ends[i] = [[fields.high[i]], [fields.low[i]]]
    inverse = space.frame.inverse
    jump = inverse[i, i] * inverse @ np.diff(fields.diffusion(ends)[i], axis=1)[:, 0]
    cells = np.repeat(np.array(space.cells)[:, first], space.weights.shape[1], axis=1)
    y = space.frame.to_grid(nodes)
    t = np.array([axis.locate(row)[1] for axis, row in zip(space.axes, y, strict=True)])
    t[i] = 0
    flux = jump * space.weights[first].ravel() / space.axes[i].widths[0]
    slopes = sum(space.sampling(cells, t, j) * part[:, None] for j, part in enumerate(flux))
    return csr_array(space.sampling(cells, t).T @ slopes)


def _stencils(space: Space, terms: list[Term]) -> np.ndarray:
    """(function, neighbour): the integral of the terms' sum, for each test and trial function."""
    p, dimension = space.degree, space.dimension
    width, terms = (2 * p + 1,) * dimension, [term for term in terms if term[0].any()]
    # For each entry of an element matrix: its test function, and its place in that one's row.
    tests, trials = np.indices([p + 1] * 2 * dimension).reshape(dimension, 2, -1).swapaxes(0, 1)
    rows = np.ravel_multi_index(tuple(tests), [p + 1] * dimension)
    targets = np.c_[rows, np.ravel_multi_index(tuple(trials - tests + p), width)].astype(np.uint32)
    tables = np.concatenate([axis.products for axis in space.axes], axis=1)
    integrands = np.empty((len(terms), *space.weights.shape))
    kinds, axes = np.empty((len(terms), dimension), int), np.arange(dimension)
    for k, (coefficient, test, trial) in enumerate(terms):
        integrands[k], kinds[k] = coefficient * space.weights, 2 * (axes == test) + (axes == trial)
    stencils, kernel = np.zeros((space.size, np.prod(width))), integration(dimension, p + 1)
    kernel(integrands, kinds, tables, space.places, space.cell_functions, targets, stencils)
    return stencils


def _matrices(space: Space, *forms: list[Term]) -> list[csr_array]:
    p, dimension = space.degree, space.dimension
    stencils = [_stencils(space, terms) for terms in forms]
    numbers = space.numbers
    for i, axis in enumerate(space.axes):
        padding = [(p, p) if j == i else (0, 0) for j in range(dimension)]
        numbers = np.pad(numbers, padding, mode="wrap" if axis.periodic else "edge")
    windows = np.lib.stride_tricks.sliding_window_view(numbers, (2 * p + 1,) * dimension)
    overlap = stencils[-1] > 0  # the last form is the mass
    columns = windows[space.used].reshape(space.size, -1)[overlap]
    starts = np.concatenate([[0], np.cumsum(overlap.sum(axis=1))]).astype(np.int32)
    return [csr_array((s[overlap], columns.copy(), starts), (space.size,) * 2) for s in stencils]


def jump_operator(space: Space, i: int) -> tuple[csr_array, tuple[np.ndarray, ...]]:
    """Jumps of the top derivative across the knots of axis i, and the cell nearest to each.

    They vanish on polynomials, and so measure what the grid does not resolve.
    """
    axis, length = space.axes[i], space.degree + 2
    run = [shifted(space.numbers, i, k, axis.periodic, -1) for k in range(1, length)]
    functions = np.stack([space.numbers, *run], axis=-1)
    where = np.nonzero((functions >= 0).all(axis=-1))
    starts = np.arange(len(where[0]) + 1, dtype=np.int32) * length
    matrix = csr_array(
        (axis.jumps[where[i]].ravel(), functions[where].ravel(), starts),
        shape=(len(where[0]), space.size),
    )
    cells = tuple(k if j == i else space.axes[j].anchors[k] for j, k in enumerate(where))
    return matrix, cells


def _ripple_penalty(space: Space, speed: np.ndarray) -> Iterator[csr_array]:
    """Damps cell-sized ripples that the flow carries and the noise does not.

    Without it they decay slowly enough to pass for modes. It is symmetric and zero on
    polynomials, so it keeps the method's order. A penalty is R^T R, and these are the rows of R.
    """
    p = space.degree
    ripple_mass = 2 * (2 / np.pi) ** (2 * p + 2)  # of the alternating coefficient vector
    for i in np.flatnonzero(speed.any(axis=1)).tolist():
        rough, cells = jump_operator(space, i)
        flux = space.on_grid(speed[i] * space.widths.prod(axis=0) / space.widths[i])[cells]
        rough.data *= np.sqrt(RIPPLE_DAMPING * ripple_mass / 4 ** (p + 1) * flux).repeat(p + 2)
        rough.eliminate_zeros()
        yield rough


def _outflow_penalty(space: Space, outflow: np.ndarray) -> Iterator[csr_array]:
    """Keeps functions straight where the flow leaves through a cut, or growing modes sit there."""
    for i in np.flatnonzero(outflow.any(axis=1)).tolist():
        axis, flux = space.axes[i], np.zeros(space.size)
        leaving = np.flatnonzero(outflow[i])
        through = (outflow[i] * space.widths.prod(axis=0) / space.widths[i])[leaving]
        np.maximum.at(flux, space.cell_functions[leaving], through[:, None])
        rows = np.stack(
            [shifted(space.numbers, i, k, axis.periodic, -1)[space.used] for k in (-1, 0, 1)], 1
        )
        rows = rows[(flux > 0) & (rows >= 0).all(axis=1)]
        gaps = np.diff(space.peaks[i][rows], axis=1) % np.ptp(axis.edges)
        share = gaps / gaps.sum(axis=1, keepdims=True)
        stencils = np.c_[share[:, 1], -np.ones(len(rows)), share[:, 0]]
        stencils *= np.sqrt(OUTFLOW_DAMPING * flux[rows[:, 1]])[:, None]
        yield csr_array(
            (stencils.ravel(), rows.ravel(), 3 * np.arange(len(rows) + 1)), (len(rows), space.size)
        )
