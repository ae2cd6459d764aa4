"""LU factors of A - shift M by nested dissection, for the backward and forward problems alike.

Spline stencils are wide (49 entries a row in two variables, 343 in three), so every block of
the elimination is dense and runs at the speed of matrix products. SuperLU does not exploit that.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from scipy.linalg import get_lapack_funcs, solve_triangular
from scipy.sparse import csr_array

from stochosc.spectral import work

LEAF_SIZE = 90  # unknowns; smaller blocks cost more in the interpreter than they save
HALF_SEPARATOR = 1.5  # positions: a cubic spline's, so that the two halves come out equal
HUB_SHARE = 0.2  # of a part: with a larger separator, the one from the other side is tried
LONG_RUN = 25  # entries, from which copying slices beats indexing
LAPACK_BLOCK = 64
MOST_GROWTH = 1e3  # of a block's entries under pivoting; it is usually below 10

Solver = Callable[[np.ndarray, bool], np.ndarray]  # (right-hand sides, transposed)


@dataclass
class _Front:
    """Unknowns that are eliminated together, and the later ones that they touch."""

    own: slice
    border: np.ndarray
    children: list["_Front"]
    in_parent: np.ndarray = field(init=False)  # the border's positions in the parent's front
    entries: slice = field(init=False)  # the matrix entries that enter here
    positions: np.ndarray = field(init=False)  # and where, in the flattened front

    @property
    def count(self) -> int:
        return self.own.stop - self.own.start


class Pencil:
    """A sparse pair (A, M) whose unknowns lie at the grid positions `indices` (axis, unknown)."""

    def __init__(
        self,
        operator: csr_array,
        mass: csr_array,
        indices: np.ndarray,
        meter: work.Meter | None = None,
    ) -> None:
        self.meter = meter or work.Meter()
        self.size = mass.shape[0]
        both = (operator + 1j * mass).tocoo()  # one pattern for the two
        self.meter.spent += work.MATRIX_ENTRY * both.nnz
        self._scale = mass.diagonal() ** -0.5
        graph = csr_array((np.ones(both.nnz, bool), (both.row, both.col)), shape=mass.shape)
        self._fronts: list[_Front] = []
        groups: list[np.ndarray] = []
        self._dissect(np.arange(self.size), graph + graph.T, indices, groups)
        self._order = np.concatenate(groups)
        self._rank = np.argsort(self._order).astype(np.int32)
        rows, columns = self._rank[both.row], self._rank[both.col]
        owners = np.repeat(np.arange(len(groups), dtype=np.uint16), [len(g) for g in groups])
        owner = owners[np.minimum(rows, columns)]
        by_front = np.argsort(owner, kind="stable")
        self._entries = (both.data * self._scale[both.row] * self._scale[both.col])[by_front]
        ends = np.concatenate([[0], np.cumsum(np.bincount(owner, minlength=len(groups)))])
        self._lay_out(rows[by_front], columns[by_front], ends)

    def _dissect(
        self, part: np.ndarray, graph: csr_array, indices: np.ndarray, groups: list[np.ndarray]
    ) -> _Front:
        """Halve along the longest axis; what joins the two halves is eliminated last."""
        children = []
        if len(part) > LEAF_SIZE:
            position = indices[np.argmax(np.ptp(indices[:, part], axis=1)), part]
            lower = position < max(np.median(position) - HALF_SEPARATOR, position.min() + 1)
            touched = np.zeros(self.size, bool)
            touched[graph[part[lower]].indices] = True
            upper = ~lower & ~touched[part]
            if (~lower & ~upper).sum() > HUB_SHARE * len(part):
                # A few unknowns may touch all others, as a reset does; then those are the joint.
                touched[:] = False
                touched[graph[part[~lower]].indices] = True
                apart = lower & ~touched[part]
                if apart.any() and 2 * (lower & ~apart).sum() < (~lower & ~upper).sum():
                    lower, upper = apart, ~lower
            if upper.any():
                children = [self._dissect(part[h], graph, indices, groups) for h in (lower, upper)]
                part = part[~lower & ~upper]
        start = self._fronts[-1].own.stop if self._fronts else 0
        groups.append(part)
        self._fronts.append(_Front(slice(start, start + len(part)), part[:0], children))
        return self._fronts[-1]

    def _lay_out(self, rows: np.ndarray, columns: np.ndarray, ends: np.ndarray) -> None:
        local = np.empty(self.size, np.intp)
        for front, start, stop in zip(self._fronts, ends[:-1], ends[1:], strict=True):
            front.entries = slice(start, stop)
            touched = np.zeros(self.size, bool)
            for group in (
                rows[start:stop],
                columns[start:stop],
                *(c.border for c in front.children),
            ):
                touched[group] = True
            front.border = np.flatnonzero(touched[front.own.stop :]) + front.own.stop
            width = front.count + len(front.border)
            local[front.own], local[front.border] = (
                np.arange(front.count),
                np.arange(front.count, width),
            )
            front.positions = local[rows[start:stop]] * width + local[columns[start:stop]]
            for child in front.children:
                child.in_parent = local[child.border]

    @property
    def _stored(self) -> int:
        return sum(f.count * (f.count + 2 * len(f.border)) for f in self._fronts)

    @property
    def megabytes(self) -> float:
        """Of one real factorisation, with its working space."""
        largest = max(f.count + len(f.border) for f in self._fronts)
        return (self._stored + 2 * largest**2) * np.dtype(float).itemsize / 1e6

    @property
    def flops(self) -> int:
        """Of one real factorisation."""
        return sum(2 * f.count * (f.count + len(f.border)) ** 2 for f in self._fronts)

    def factor(self, shift: complex | None) -> Solver:
        """Of A - shift M, or of M alone for None."""
        operator, mass = self._entries.real, self._entries.imag
        entries = mass if shift is None else operator - shift * mass
        parts, blocks = (2 if np.iscomplexobj(entries) else 1), len(self._fronts)
        self.meter.spent += work.FLOP * self.flops * parts**2 + work.BLOCK_FACTORISED * blocks
        solving = work.NUMBER_READ * self._stored * parts + work.BLOCK_APPLIED * blocks
        meter, order, rank = self.meter, self._order, self._rank
        updates: dict[int, np.ndarray] = {}
        steps = []
        for front in self._fronts:
            count = front.count
            width = count + len(front.border)
            dense = np.zeros((width, width), entries.dtype)
            dense.ravel()[front.positions] = entries[front.entries]
            for child in front.children:
                _add_block(dense, child.in_parent, updates.pop(id(child)))
            if not count:
                updates[id(front)] = dense
                continue
            inverse = _inverse(dense[:count, :count])
            below, right = dense[count:, :count], inverse @ dense[:count, count:]
            updates[id(front)] = dense[count:, count:] - below @ right
            steps.append((front.own, front.border, inverse, below.copy(), right))
        scale = self._scale[:, None]

        def solve(sides: np.ndarray, transposed: bool) -> np.ndarray:
            meter.spent += solving * sides.shape[1] ** 0.5  # further columns share the reading
            x = (scale * sides)[order].astype(entries.dtype)
            x = x[:, 0] if x.shape[1] == 1 else x  # indexing a vector is several times faster
            if transposed:
                for own, border, _, _, right in steps:
                    x[border] -= right.T.dot(x[own])
                for own, border, inverse, below, _ in reversed(steps):
                    x[own] = inverse.T.dot(x[own] - below.T.dot(x[border]))
            else:
                for own, border, inverse, below, _ in steps:
                    x[own] = solved = inverse.dot(x[own])
                    x[border] -= below.dot(solved)
                for own, border, _, _, right in reversed(steps):
                    x[own] -= right.dot(x[border])
            return scale * x[rank].reshape(sides.shape)

        return solve


def _add_block(dense: np.ndarray, positions: np.ndarray, block: np.ndarray) -> None:
    """dense[positions, positions] += block, by runs of positions where those are long."""
    starts = [0, *(np.flatnonzero(np.diff(positions) != 1) + 1)]
    if not len(positions):
        return
    if len(positions) < LONG_RUN * len(starts):
        dense.ravel()[(positions[:, None] * len(dense) + positions).ravel()] += block.ravel()
        return
    runs = [
        (slice(a, b), slice(positions[a], positions[a] + b - a))
        for a, b in zip(starts, [*starts[1:], len(positions)], strict=True)
    ]
    for rows, target_rows in runs:
        for columns, target_columns in runs:
            dense[target_rows, target_columns] += block[rows, columns]


def _inverse(block: np.ndarray) -> np.ndarray:
    """By QR where pivoting lets the entries grow, as a flow round a ring does exponentially."""
    factorise, invert = get_lapack_funcs(("getrf", "getri"), (block,))
    lu, pivots, singular = factorise(block.T)
    if (largest := np.abs(lu).max()) > MOST_GROWTH * np.abs(block).max():
        orthogonal, upper = np.linalg.qr(block)
        upper[np.diag(upper.diagonal() == 0)] = np.finfo(float).eps * np.abs(upper).max()
        return solve_triangular(upper, orthogonal.conj().T, check_finite=False)
    if singular:  # rounding may cancel the pivot of the stationary mode entirely
        lu[singular - 1, singular - 1] = np.finfo(float).eps * largest
    return invert(lu, pivots, lwork=LAPACK_BLOCK * len(block), overwrite_lu=True)[0].T
