"""Splines along a continuous variable, or along a large count."""

from functools import cache, cached_property

import numpy as np
from scipy.sparse import csr_array

from stochosc.eigen.grid.splines import Axis, gauss_rule

# At each end of a count's line so many states are nodes themselves. Rates vanish or jumps are cut
# off there, so that no polynomial describes them.
EXACT_ENDS = 4


@cache
def _lattice_rule(states: int, points: int) -> tuple[np.ndarray, np.ndarray]:
    """Gauss's rule for a sum over so many whole numbers, with nodes counted from -1/2."""
    if states <= points:
        return np.arange(states) + 0.5, np.ones(states)
    k = np.arange(1, points)
    beside = np.sqrt(k**2 * (float(states) ** 2 - k**2) / (4 * (4 * k**2 - 1)))  # Gram polynomials
    nodes, vectors = np.linalg.eigh(np.diag(beside, 1), "U")
    return nodes + states / 2, states * vectors[0] ** 2


def panel_rule(edges: np.ndarray, points: int, whole: bool) -> tuple[np.ndarray, np.ndarray]:
    """Nodes and weights for the integral, or for the sum over whole numbers between the edges."""
    widths = np.diff(edges)
    if not whole:
        nodes, weights = gauss_rule(points)
        return (edges[:-1, None] + widths[:, None] * nodes).ravel(), np.outer(
            widths, weights
        ).ravel()
    rules = [_lattice_rule(round(width), points) for width in widths]
    return (
        np.concatenate([edge + rule[0] for edge, rule in zip(edges, rules, strict=False)]),
        np.concatenate([rule[1] for rule in rules]),
    )


class Line(Axis):
    """An edge that occurs `degree` times allows a kink, and once more a break.

    A `whole` line has its edges halfway between states, and an even degree. Where its cells hold
    one state each, it is the exact lattice.
    """

    def __init__(self, edges: np.ndarray, degree: int, periodic: bool, whole: bool) -> None:
        super().__init__(edges, degree, periodic)
        self.whole = whole

    @cached_property
    def polynomials(self) -> np.ndarray:
        with np.errstate(all="ignore"):
            return np.where(self.widths[:, None, None] > 0, super().polynomials, np.nan)

    @cached_property
    def rule(self) -> tuple[np.ndarray, np.ndarray]:
        edges = self.edges
        if self.whole:
            steps = np.arange(EXACT_ENDS + 1)
            edges = np.r_[edges, edges[0] + steps, edges[-1] - steps].clip(edges[0], edges[-1])
        return panel_rule(np.unique(edges), self.degree + 1, self.whole)

    @property
    def nodes(self) -> np.ndarray:
        return self.rule[0]

    @cached_property
    def node_cells(self) -> np.ndarray:
        return self.locate(self.nodes)[0]

    @cached_property
    def cell_sums(self) -> csr_array:
        """(cell, node)."""
        count = len(self.nodes)
        return csr_array((np.ones(count), (self.node_cells, np.arange(count))), (self.cells, count))

    @property
    def ends(self) -> np.ndarray:
        """The first and the last state."""
        return self.edges[[0, -1]] + np.array([0.5, -0.5]) * self.whole

    @property
    def is_exact(self) -> bool:
        return self.whole and self.size == np.ptp(self.edges)

    def clamped(self, y: np.ndarray) -> np.ndarray:
        return y if self.periodic else y.clip(*self.ends)

    def basis(self, y: np.ndarray, derivative: bool = False) -> tuple[np.ndarray, np.ndarray]:
        """The functions that do not vanish at each point, and their values: (point, degree + 1)."""
        (cell, t), powers = self.locate(y), np.arange(self.degree + 1)
        terms = np.vander(t, len(powers), increasing=True)
        if derivative:
            terms = np.roll(terms, 1, axis=1) * powers / self.widths[cell, None]
        values = np.einsum("nfk,nk->nf", self.polynomials[cell], terms)
        return (cell[:, None] + powers) % self.size, values

    def table(self, y: np.ndarray, derivative: bool = False) -> csr_array:
        """(point, function)."""
        return as_rows(*self.basis(y, derivative), self.size)

    @cached_property
    def tables(self) -> tuple[csr_array, csr_array]:
        """Of the values and the derivatives at the nodes."""
        return self.table(self.nodes), self.table(self.nodes, True)

    @cached_property
    def roughness(self) -> csr_array:
        """(knot, function): `jumps`, and 0 at a kink or a break."""
        with np.errstate(all="ignore"):
            rows = np.nan_to_num(self.jumps)
        functions = (np.arange(len(rows))[:, None] + np.arange(self.degree + 2)) % self.size
        return as_rows(functions, rows, self.size)


def as_rows(columns: np.ndarray, values: np.ndarray, width: int) -> csr_array:
    """A sparse matrix with equally many entries in each row."""
    starts = np.arange(len(values) + 1) * values.shape[1]
    return csr_array((values.ravel(), columns.ravel(), starts), (len(values), width))
