"""B-splines of any degree along one axis."""

from functools import cache, cached_property

import numpy as np

# By the number of variables. Higher degrees were slower there, at equal accuracy.
DEGREE = {1: 5, 2: 3, 3: 2}


@cache
def gauss_rule(points: int) -> tuple[np.ndarray, np.ndarray]:
    """Nodes and weights on [0, 1]."""
    nodes, weights = np.polynomial.legendre.leggauss(points)
    return (nodes + 1) / 2, weights / 2


class Axis:
    """Cell c carries the functions c, ..., c + degree, modulo `size` where periodic."""

    def __init__(self, edges: np.ndarray, degree: int, periodic: bool) -> None:
        self.edges = edges
        self.degree = degree
        self.periodic = periodic
        self.widths = np.diff(edges)
        self.cells = len(self.widths)
        self.size = self.cells + (0 if periodic else degree)

    @property
    def centres(self) -> np.ndarray:
        return self.edges[:-1] + self.widths / 2

    @property
    def nodes(self) -> np.ndarray:
        """Of the Gauss rule, cell after cell."""
        return (
            self.edges[:-1, None] + self.widths[:, None] * gauss_rule(self.degree + 1)[0]
        ).ravel()

    @cached_property
    def projector(self) -> np.ndarray:
        """(function, node): the least-squares fit to values at the nodes."""
        cells, order = np.arange(self.cells)[:, None], self.degree + 1
        values = np.zeros((self.cells, self.size, order))
        values[cells, (cells + np.arange(order)) % self.size] = self.at_nodes[0]
        basis = values.swapaxes(0, 1).reshape(self.size, -1)
        tests = basis * np.outer(self.widths, gauss_rule(order)[1]).ravel()
        return np.linalg.solve(tests @ basis.T, tests)

    @cached_property
    def polynomials(self) -> np.ndarray:
        """(cell, function, power of t), for t from 0 to 1 across the cell (Cox-de Boor)."""
        p = self.degree
        widths = np.pad(self.widths, p, mode="wrap" if self.periodic else "edge")
        knots = np.concatenate([[0], np.cumsum(widths)])
        local = knots[np.arange(self.cells)[:, None] + np.arange(2 * p + 2)]
        local = (local - local[:, p, None]) / self.widths[:, None]
        table = np.zeros((self.cells, 1, p + 1))
        table[:, 0, 0] = 1
        for k in range(1, p + 1):
            left, right = local[:, p - k + 1 : p + 1, None], local[:, p + 1 : p + k + 1, None]
            rising = (np.roll(table, 1, axis=2) - left * table) / (right - left)
            raised = np.zeros((self.cells, k + 1, p + 1))
            raised[:, 1:] = rising
            raised[:, :-1] += table - rising
            table = raised
        return table

    @cached_property
    def at_nodes(self) -> tuple[np.ndarray, np.ndarray]:
        """Values and derivatives at the Gauss nodes, each (cell, function, node)."""
        powers = np.arange(self.degree + 1)[:, None]
        nodes = gauss_rule(self.degree + 1)[0]
        slopes = self.polynomials @ (powers * nodes ** (powers - 1.0))
        return self.polynomials @ nodes**powers, slopes / self.widths[:, None, None]

    @cached_property
    def products(self) -> np.ndarray:
        """(kind, cell, node, pair) of a test and a trial function. The kind counts 2 where the
        test function is differentiated, and 1 for the trial function."""
        both = np.array(self.at_nodes)
        products = np.einsum("scan,tcbn->stcnab", both, both, order="C")
        return products.reshape(4, self.cells, self.degree + 1, -1)

    @cached_property
    def jumps(self) -> np.ndarray:
        """(knot, degree + 2): the top derivative's jump after each cell, in units of the cell.

        On a uniform axis a row is the binomial difference. It annihilates polynomials.
        """
        top = self.polynomials[:, :, -1] / self.widths[:, None] ** self.degree
        rows = np.zeros((self.cells, self.degree + 2))
        rows[:, 1:] = np.roll(top, -1, axis=0)
        rows[:, :-1] -= top
        rows *= 2 ** (self.degree + 1) / np.abs(rows).sum(axis=1, keepdims=True)
        return rows if self.periodic else rows[:-1]

    @cached_property
    def anchors(self) -> np.ndarray:
        """For each function, the cell that is nearest to its peak."""
        cells = np.arange(self.size) - (self.degree + 1) // 2
        return cells % self.cells if self.periodic else np.clip(cells, 0, self.cells - 1)

    @cached_property
    def greville(self) -> np.ndarray:
        """The coefficients of the identity function; for periodic axes, up to the period."""
        p = self.degree
        widths = np.pad(self.widths, p, mode="wrap" if self.periodic else "edge")
        knots = np.concatenate([[0], np.cumsum(widths)])
        knots += self.edges[0] - knots[p]
        return np.convolve(knots[1:], np.ones(p) / p, "valid")[: self.size]

    def locate(self, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The cell of each point, or the nearest, and the point's t in it."""
        if self.periodic:
            y = self.edges[0] + (y - self.edges[0]) % (self.edges[-1] - self.edges[0])
        cell = np.clip(np.searchsorted(self.edges, y, side="right") - 1, 0, self.cells - 1)
        return cell, (y - self.edges[cell]) / self.widths[cell]
