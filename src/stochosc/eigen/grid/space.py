"""Tensor-product splines on the part of a box that trajectories reach."""

from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import product

import numpy as np
from scipy.sparse import csr_array

from stochosc.eigen.grid.splines import Axis, gauss_rule


@dataclass
class Frame:
    """Grid coordinates y, of order 1, and the model's x = origin + matrix y."""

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
        return (np.tensordot(self.matrix, y, 1).T + self.origin).T

    def to_grid(self, x: np.ndarray) -> np.ndarray:
        return np.tensordot(self.inverse, (x.T - self.origin).T, 1)


def shifted(grid: np.ndarray, axis: int, step: int, periodic: bool, fill: object) -> np.ndarray:
    """Each entry's neighbour, `step` cells further along the axis."""
    result = np.roll(grid, -step, axis)
    if not periodic:
        np.moveaxis(result, axis, 0)[slice(-step, None) if step > 0 else slice(-step)] = fill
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
    def weights(self) -> np.ndarray:
        """Of the quadrature, in grid coordinates."""
        rule = reduce(np.kron, [gauss_rule(self.degree + 1)[1]] * self.dimension)
        return self.widths.prod(axis=0)[:, None] * rule

    @cached_property
    def nodes(self) -> np.ndarray:
        """(variable, cell, node), in the model's coordinates."""
        t = np.array(list(product(gauss_rule(self.degree + 1)[0], repeat=self.dimension))).T
        starts = np.array([a.edges[c] for a, c in zip(self.axes, self.cells, strict=True)])
        return self.frame.to_model(starts[:, :, None] + self.widths[:, :, None] * t[:, None])

    def _contract(self, local: np.ndarray, tables: list[np.ndarray]) -> np.ndarray:
        """Apply one small matrix for each cell along each axis of (cell, local index)."""
        count, order = len(local), self.degree + 1
        for table in tables:
            local = local.reshape(count, order, -1).transpose(0, 2, 1) @ table
        return local.reshape(count, -1)

    def _tables(self, derivative: int | None) -> list[np.ndarray]:
        return [a.at_nodes[i == derivative][self.cells[i]] for i, a in enumerate(self.axes)]

    def values(self, coefficients: np.ndarray, derivative: int | None = None) -> np.ndarray:
        """A function at the nodes, or its derivative along one grid axis."""
        if np.iscomplexobj(coefficients):
            real, imaginary = coefficients.real, coefficients.imag
            return self.values(real, derivative) + 1j * self.values(imaginary, derivative)
        return self._contract(coefficients[self.cell_functions], self._tables(derivative))

    def polynomials(self, coefficients: np.ndarray) -> np.ndarray:
        """(cell, powers of t along each axis): the function piece by piece."""
        tables = [a.polynomials[cell] for a, cell in zip(self.axes, self.cells, strict=True)]
        return self._contract(coefficients[self.cell_functions], tables)

    def gradient(self, coefficients: np.ndarray) -> np.ndarray:
        """(variable, cell, node), with respect to the model's variables."""
        along_grid = np.array([self.values(coefficients, i) for i in range(self.dimension)])
        return np.tensordot(self.frame.inverse.T, along_grid, 1)

    def moments(self, integrand: np.ndarray, derivative: int | None = None) -> np.ndarray:
        """The integral of a real integrand times each basis function, or times its derivative."""
        tables = [table.transpose(0, 2, 1) for table in self._tables(derivative)]
        local = self._contract(integrand * self.weights, tables)
        return np.bincount(self.cell_functions.ravel(), local.ravel(), self.size)

    def on_grid(self, per_cell: np.ndarray) -> np.ndarray:
        """Values of the active cells, spread over the whole box with zeros between."""
        grid = np.zeros(self.active.shape, per_cell.dtype)
        grid[self.cells] = per_cell
        return grid

    def evaluate(self, coefficients: np.ndarray, x: np.ndarray) -> np.ndarray:
        """Functions (function, coefficient) at states (variable, point); NaN off the domain."""
        inside = np.isfinite(x).all(axis=0)
        y = self.frame.to_grid(np.where(inside, x, 0))
        cells, basis = [], np.ones((x.shape[1], 1))
        for axis, coordinate in zip(self.axes, y, strict=True):
            cell, t = axis.locate(coordinate)
            inside &= (t > -1e-6) & (t < 1 + 1e-6)
            powers = np.vander(np.clip(t, -1, 2), self.degree + 1, increasing=True)
            factor = np.einsum("nfk,nk->nf", axis.polynomials[cell], powers)
            basis = (basis[:, :, None] * factor[:, None, :]).reshape(len(t), -1)
            cells.append(cell)
        inside &= self.active[tuple(cells)]
        rank = self.on_grid(np.arange(len(self.cell_functions)))[tuple(cells)][inside]
        starts = np.arange(len(rank) + 1) * basis.shape[1]
        sampling = csr_array(
            (basis[inside].ravel(), self.cell_functions[rank].ravel(), starts),
            shape=(len(rank), self.size),
        )
        missing = complex(np.nan, np.nan) if np.iscomplexobj(coefficients) else np.nan
        result = np.full((len(coefficients), x.shape[1]), missing)
        result[:, inside] = (sampling @ coefficients.T).T
        return result

    @cached_property
    def peaks(self) -> np.ndarray:
        """(axis, function): the grid coordinates at which each basis function is largest."""
        indices = np.nonzero(self.used)
        return np.array([a.greville[i] for a, i in zip(self.axes, indices, strict=True)])
