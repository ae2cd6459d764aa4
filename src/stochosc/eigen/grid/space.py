"""Tensor-product splines on the part of a box that trajectories reach."""

from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import product

import numpy as np
from scipy.sparse import csr_array

from stochosc.eigen.grid.kernels import contraction
from stochosc.eigen.grid.splines import Axis, gauss_rule

OVERHANG = 1e-6  # of a cell: a state this far outside is on the edge, but for rounding


@dataclass
class Frame:
    """Grid coordinates y, of order 1, and the chart's u = origin + matrix y."""

    origin: np.ndarray
    matrix: np.ndarray

    @cached_property
    def inverse(self) -> np.ndarray:
        scales = np.abs(self.matrix).max(axis=1)
        return np.linalg.inv(self.matrix / scales[:, None]) / scales

    @property
    def volume(self) -> float:
        return float(abs(np.linalg.det(self.matrix)))

    def to_model(self, y: np.ndarray) -> np.ndarray:
        return (self.matrix @ y.reshape(len(y), -1) + self.origin[:, None]).reshape(y.shape)

    def to_grid(self, x: np.ndarray) -> np.ndarray:
        return (self.inverse @ (x.reshape(len(x), -1) - self.origin[:, None])).reshape(x.shape)


def shifted(grid: np.ndarray, axis: int, step: int, periodic: bool, fill: object) -> np.ndarray:
    """Each entry's neighbour, `step` cells further along the axis."""
    if periodic:
        return np.roll(grid, -step, axis)
    result, before = np.full_like(grid, fill), (slice(None),) * axis
    near, far = slice(None, -abs(step) or None), slice(abs(step), None)
    target, source = (near, far) if step > 0 else (far, near)
    result[*before, target] = grid[*before, source]
    return result


class Space:
    """Functions are coefficient vectors; integrands are arrays of shape (cell, node)."""

    def __init__(self, frame: Frame, axes: list[Axis], active: np.ndarray) -> None:
        self.frame = frame
        self.axes = axes
        self.active = active
        self.dimension = len(axes)
        self.degree = axes[0].degree
        self.cells = np.nonzero(active)
        self.shape = tuple(axis.size for axis in axes)
        offsets = np.array(list(product(range(self.degree + 1), repeat=self.dimension))).T
        corners = tuple(
            cell[:, None] + step for cell, step in zip(self.cells, offsets, strict=True)
        )
        on_grid = np.ravel_multi_index(corners, self.shape, mode="wrap")
        self.used = np.zeros(self.shape, bool)
        self.used.flat[on_grid] = True
        self.size = int(self.used.sum())
        self.numbers = np.full(self.shape, -1, np.int32)
        self.numbers[self.used] = np.arange(self.size)
        self.cell_functions = self.numbers.flat[on_grid]

    @cached_property
    def widths(self) -> np.ndarray:
        """(axis, cell)."""
        return np.array([a.widths[c] for a, c in zip(self.axes, self.cells, strict=True)])

    @cached_property
    def centres(self) -> np.ndarray:
        """(axis, cell), in grid coordinates."""
        return np.array([a.centres[c] for a, c in zip(self.axes, self.cells, strict=True)])

    @cached_property
    def weights(self) -> np.ndarray:
        """Of the quadrature, in grid coordinates."""
        rule = reduce(np.kron, [gauss_rule(self.degree + 1)[1]] * self.dimension)
        return self.widths.prod(axis=0)[:, None] * rule

    @cached_property
    def nodes(self) -> np.ndarray:
        """(variable, cell, node), in the chart's coordinates."""
        t = np.array(list(product(gauss_rule(self.degree + 1)[0], repeat=self.dimension))).T
        starts = np.array([a.edges[c] for a, c in zip(self.axes, self.cells, strict=True)])
        return self.frame.to_model(starts[:, :, None] + self.widths[:, :, None] * t[:, None])

    def _contract(self, local: np.ndarray, tables: list[np.ndarray]) -> np.ndarray:
        """Along each axis of (cell, local index), apply its cell's small matrix, in place."""
        local = np.ascontiguousarray(local, np.result_type(local, float))
        parts = local.view(float).reshape(*local.shape, local.itemsize // 8)
        stacked = np.ascontiguousarray(np.concatenate(tables))
        contraction(self.dimension, self.degree + 1)(parts, stacked, self.places)
        return local

    @cached_property
    def places(self) -> np.ndarray:
        """(cell, axis), counted through all the axes' cells."""
        return np.stack(self.cells, 1) + np.cumsum([0, *self.active.shape[:-1]])

    def values(self, coefficients: np.ndarray, derivative: int | None = None) -> np.ndarray:
        """A function at the nodes, or its derivative along one grid axis."""
        tables = [axis.at_nodes[i == derivative] for i, axis in enumerate(self.axes)]
        return self._contract(coefficients.take(self.cell_functions), tables)

    def polynomials(self, coefficients: np.ndarray) -> np.ndarray:
        """(cell, powers of t along each axis): the function piece by piece."""
        tables = [axis.polynomials for axis in self.axes]
        return self._contract(coefficients.take(self.cell_functions), tables)

    def gradient(self, coefficients: np.ndarray) -> np.ndarray:
        """(variable, cell, node), with respect to the chart's coordinates."""
        along_grid = np.array([self.values(coefficients, i) for i in range(self.dimension)])
        return np.tensordot(self.frame.inverse.T, along_grid, 1)

    def moments(self, integrand: np.ndarray, derivative: int | None = None) -> np.ndarray:
        """The integral of a real integrand times each basis function, or times its derivative."""
        tables = [a.at_nodes[i == derivative].transpose(0, 2, 1) for i, a in enumerate(self.axes)]
        local = self._contract(integrand * self.weights, tables)
        return np.bincount(self.cell_functions.ravel(), local.ravel(), self.size)

    def on_grid(self, per_cell: np.ndarray) -> np.ndarray:
        """Values of the active cells, spread over the whole box with zeros between."""
        grid = np.zeros(self.active.shape, per_cell.dtype)
        grid[self.cells] = per_cell
        return grid

    def smoothed(self, per_cell: np.ndarray) -> np.ndarray:
        """A binomial mean over two cells each way, in which cell-sized ripple cancels."""
        grid = self.on_grid(per_cell)
        for i, axis in 2 * list(enumerate(self.axes)):
            grid = (2 * grid + sum(shifted(grid, i, s, axis.periodic, 0) for s in (-1, 1))) / 4
        return grid[self.cells]

    def largest_nearby(self, per_cell: np.ndarray, layers: int) -> np.ndarray:
        grid = self.on_grid(per_cell)
        for i, axis in layers * list(enumerate(self.axes)):
            grid = np.max([grid, *(shifted(grid, i, s, axis.periodic, 0) for s in (-1, 1))], 0)
        return grid[self.cells]

    def project(self, values: np.ndarray) -> np.ndarray:
        """Coefficients of a function that is given on the axes' nodes, over the whole box."""
        for axis in self.axes:
            values = np.tensordot(values, axis.projector, (0, 1))
        return values[self.used]

    def _locate(self, u: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Which states are inside, and for those the cell and the t along each axis."""
        finite = np.isfinite(u).all(axis=0)
        y = self.frame.to_grid(np.where(finite, u, 0))
        located = [axis.locate(row) for axis, row in zip(self.axes, y, strict=True)]
        cells, t = map(np.array, zip(*located, strict=True))
        inside = finite & (np.abs(t - 0.5) < 0.5 + OVERHANG).all(axis=0) & self.active[tuple(cells)]
        return inside, cells[:, inside], t[:, inside]

    def contains(self, u: np.ndarray) -> np.ndarray:
        return self._locate(u)[0]

    def sampling(
        self, cells: np.ndarray, t: np.ndarray, derivative: int | None = None
    ) -> csr_array:
        """(point, function): the basis, or its derivative, at points (axis, point) in cells."""
        basis, powers = np.ones((cells.shape[1], 1)), np.arange(self.degree + 1)
        for i, (axis, cell) in enumerate(zip(self.axes, cells, strict=True)):
            terms = np.vander(t[i], len(powers), increasing=True)
            if i == derivative:
                terms = np.roll(terms, 1, axis=1) * powers / axis.widths[cell, None]
            factor = np.einsum("nfk,nk->nf", axis.polynomials[cell], terms)
            basis = (basis[:, :, None] * factor[:, None, :]).reshape(-1, len(powers) ** (i + 1))
        rank = self.on_grid(np.arange(len(self.cell_functions)))[tuple(cells)]
        starts = np.arange(len(rank) + 1) * basis.shape[1]
        return csr_array(
            (basis.ravel(), self.cell_functions[rank].ravel(), starts), (len(rank), self.size)
        )

    def evaluate(self, coefficients: np.ndarray, u: np.ndarray) -> np.ndarray:
        """Functions (function, coefficient) at states (variable, point); NaN off the domain."""
        inside, cells, t = self._locate(u)
        missing = complex(np.nan, np.nan) if np.iscomplexobj(coefficients) else np.nan
        result = np.full((len(coefficients), u.shape[1]), missing)
        result[:, inside] = (self.sampling(cells, t) @ coefficients.T).T
        return result

    @cached_property
    def peaks(self) -> np.ndarray:
        """(axis, function): the grid coordinates at which each basis function is largest."""
        indices = np.nonzero(self.used)
        return np.array([a.greville[i] for a, i in zip(self.axes, indices, strict=True)])
