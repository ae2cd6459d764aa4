"""Functions on a set of exact states of the small counts, times splines along all else."""

from collections.abc import Sequence
from functools import cached_property, reduce
from math import prod

import numpy as np
from scipy.sparse import csr_array

from stochosc.eigen.jumps.frame import Frame
from stochosc.eigen.jumps.line import Line, as_rows

OVERHANG = 1e-6  # of a line: a state this far outside is on its end, but for rounding


def keys_of(sites: np.ndarray) -> np.ndarray:
    """One number for each column of whole numbers; two of a million share one once in 10^7."""
    factors = np.random.default_rng(0).integers(2**62, size=len(sites)) * 2 + 1
    return factors @ np.rint(np.nan_to_num(sites, nan=-1)).astype(np.int64)


def along(array: np.ndarray, tables: Sequence[csr_array]) -> np.ndarray:
    """Applies one matrix to each axis after the first."""
    for axis, table in enumerate(tables, 1):
        moved = np.moveaxis(array, axis, 0)
        product = table @ moved.reshape(len(moved), -1)
        array = np.moveaxis(product.reshape(-1, *moved.shape[1:]), 0, axis)
    return array


class Mesh:
    """The frame's first axes are `lines`, and the others take the values of `sites` (axis, site).

    Functions are coefficient vectors; integrands are arrays of shape (site, node, node, ...).
    """

    def __init__(self, frame: Frame, lines: list[Line], sites: np.ndarray) -> None:
        self.frame, self.lines, self.sites = frame, lines, sites
        self.shape = (sites.shape[1], *(line.size for line in lines))
        self.size = prod(self.shape)

    def product(self, points: Sequence[np.ndarray]) -> np.ndarray:
        """(axis, site, point, point, ...): every site, with these points along each line."""
        site, *grids = np.meshgrid(np.arange(self.shape[0]), *points, indexing="ij")
        return np.array([*grids, *self.sites[:, site]], float).reshape(-1, *site.shape)

    @cached_property
    def weights(self) -> np.ndarray:
        weights = [np.ones(self.shape[0]), *(line.rule[1] for line in self.lines)]
        return reduce(np.multiply.outer, weights)

    @property
    def nodes(self) -> np.ndarray:
        """In the frame's coordinates."""
        return self.product([line.nodes for line in self.lines])

    @cached_property
    def states(self) -> np.ndarray:
        """The nodes as full states, (row, node)."""
        return self.frame.to_model(self.nodes.reshape(-1, self.weights.size))

    @cached_property
    def peaks(self) -> np.ndarray:
        """(axis, function): about where each basis function is largest."""
        return self.product([line.greville for line in self.lines]).reshape(-1, self.size)

    def tables(self, derivative: int | None = None) -> list[csr_array]:
        return [line.tables[i == derivative] for i, line in enumerate(self.lines)]

    def values(self, coefficients: np.ndarray, derivative: int | None = None) -> np.ndarray:
        """A function at the nodes, or its derivative along one line."""
        return along(coefficients.reshape(self.shape), self.tables(derivative))

    def moments(self, integrand: np.ndarray) -> np.ndarray:
        """The integral of an integrand times each basis function."""
        weighted = integrand.reshape(self.weights.shape) * self.weights
        return along(weighted, [table.T for table in self.tables()]).ravel()

    @cached_property
    def _sorted_keys(self) -> tuple[np.ndarray, np.ndarray]:
        keys = keys_of(self.sites)
        order = np.argsort(keys)
        return keys[order], order

    def site_of(self, y: np.ndarray) -> np.ndarray:
        """The index of each point's site, or -1."""
        (keys, order), wanted = self._sorted_keys, keys_of(y[len(self.lines) :])
        place = np.searchsorted(keys, wanted).clip(max=len(keys) - 1)
        return np.where(keys[place] == wanted, order[place], -1)

    def sampling(self, y: np.ndarray, derivative: int | None = None) -> csr_array:
        """(point, function), and 0 at an unknown site. Lines end as walls do."""
        site = self.site_of(y)
        columns, values = site.clip(0)[:, None], (site >= 0)[:, None] * 1.0
        for i, line in enumerate(self.lines):
            functions, factors = line.basis(line.clamped(y[i]), i == derivative)
            width = columns.shape[1] * functions.shape[1]
            columns = (columns[:, :, None] * line.size + functions[:, None]).reshape(-1, width)
            values = (values[:, :, None] * factors[:, None]).reshape(-1, width)
        return as_rows(columns, values, self.size)

    def contains(self, y: np.ndarray) -> np.ndarray:
        inside = np.isfinite(y).all(axis=0) & (self.site_of(y) >= 0)
        for line, row in zip(self.lines, y, strict=False):
            inside &= np.abs(line.clamped(row) - row) <= OVERHANG * np.ptp(line.edges)
        return inside
