"""LU factors of A - shift M by nested dissection, for the backward and forward problems alike.

Spline stencils are wide (49 entries a row in two variables, 125 in three), so every block of
the elimination is dense and runs at the speed of matrix products.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import get_lapack_funcs, solve_triangular
from scipy.sparse import csr_array

from stochosc.cache import compiled
from stochosc.spectral import work

LEAF_SIZE = 90  # unknowns; smaller blocks cost more in the interpreter than they save
LAPACK_BLOCK = 64
MOST_GROWTH = 1e3  # of a block's entries under pivoting; it is usually below 10

Solver = Callable[[np.ndarray, bool], np.ndarray]  # (right-hand sides, transposed)

# The compiled functions, each with its arguments' types. {0} is that of the entries.
_DISSECT = "from stochosc.spectral.dissection import dissect", "i4[::1], i4[::1], f8[:, ::1], i8"
_LAY_OUT = (
    "from stochosc.spectral.dissection import lay_out",
    "i4[::1], i4[::1], i4[::1], i4[::1], i8[::1], i8[::1]",
)
_GATHER = "from stochosc.spectral.fronts import gather", "i4[:, ::1], {0}[::1], {0}[::1]"
_ADD = "from stochosc.spectral.fronts import add_update", "{0}[::1], i4[::1], i8, i8, b1, {0}[::1]"
_SUBSTITUTE = (
    "from stochosc.spectral.fronts import substitute",
    "i8[:, ::1], i4[::1], {0}[::1], {0}[:, ::1], b1, {0}[:, ::1]",
)


def _kernel(declared: tuple[str, str], entries: str = "") -> Any:
    return compiled(f"{declared[0]} as kernel", f"({declared[1].format(entries)})")


class _Front(NamedTuple):
    unknowns: int  # of its own
    width: int  # of its border
    blocks: slice  # of the factors
    update: slice  # of the working space
    entries: np.ndarray
    places: np.ndarray  # of its border, in its parent
    children: list[int]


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
        starts, columns, *values = _on_one_pattern(operator, mass)
        self.meter.spent += work.MATRIX_ENTRY * len(columns)
        scale = mass.diagonal() ** -0.5
        scales = np.repeat(scale, np.diff(starts)) * scale[columns]
        self._operator, self._mass = (part * scales for part in values)
        positions = np.ascontiguousarray(indices, float)
        self._order, fronts = _kernel(_DISSECT)(starts, columns, positions, LEAF_SIZE)
        self._scale, self._rank = scale[self._order], np.empty_like(self._order)
        self._rank[self._order] = np.arange(self.size)
        firsts, depths = np.append(fronts[::-1, 0], self.size), fronts[::-1, 1]
        self._counts, (parents, children) = np.diff(firsts), _family(depths.tolist())
        owners = np.repeat(np.arange(len(depths), dtype=np.int32), self._counts)
        self._border, places, border_starts, entries, entry_starts = _kernel(_LAY_OUT)(
            starts, columns, self._rank, owners, firsts, parents
        )
        self._widths = np.diff(border_starts)
        block_starts = np.append(0, np.cumsum(self._counts * (self._counts + 2 * self._widths)))
        self._table = np.c_[firsts, border_starts, block_starts]
        self._fronts = [
            _Front(*parts)
            for parts in zip(
                self._counts.tolist(),
                self._widths.tolist(),
                _slices(block_starts),
                _stacked((self._widths**2).tolist(), depths.tolist(), children),
                [entries[own] for own in _slices(entry_starts[:-1])],
                [places[own] for own in _slices(border_starts)],
                children,
                strict=True,
            )
        ]
        self._stored = int(block_starts[-1])
        self._working = max(front.update.stop for front in self._fronts)

    @property
    def megabytes(self) -> float:
        """Of one real factorisation, with its working space."""
        largest = (self._counts * (2 * self._counts + self._widths)).max()
        return float(self._stored + self._working + largest) * np.dtype(float).itemsize / 1e6

    @property
    def flops(self) -> float:
        """Of one real factorisation."""
        return float(2.0 * self._counts @ (self._counts + self._widths) ** 2)

    def factor(self, shift: complex | None) -> Solver:
        """Of A - shift M, or of M alone for None."""
        values = self._mass if shift is None else self._operator - shift * self._mass
        parts, fronts = (2 if np.iscomplexobj(values) else 1), len(self._counts)
        self.meter.spent += work.FLOP * self.flops * parts**2 + work.BLOCK_FACTORISED * fronts
        solving = work.NUMBER_READ * self._stored * parts + work.BLOCK_APPLIED * fronts
        blocks, substitute = self._eliminated(values), _kernel(_SUBSTITUTE, values.dtype.name)
        meter, order, rank, scale = self.meter, self._order, self._rank, self._scale
        table, border = self._table, self._border
        longest = int(np.maximum(self._counts, self._widths).max())

        def solve(sides: np.ndarray, transposed: bool) -> np.ndarray:
            meter.spent += solving * sides.shape[1] ** 0.5  # further columns share the reading
            x = (sides.T.take(order, axis=1) * scale).astype(blocks.dtype, "C", copy=False)
            scratch = np.empty((len(x) + 1, longest), blocks.dtype)
            substitute(table, border, blocks, x, transposed, scratch)
            return (x * scale).take(rank, axis=1).T

        return solve

    def _eliminated(self, values: np.ndarray) -> np.ndarray:
        blocks, updates = (np.empty(size, values.dtype) for size in (self._stored, self._working))
        gather, add = (_kernel(declared, values.dtype.name) for declared in (_GATHER, _ADD))
        for front in self._fronts:
            count, width = front.unknowns, front.width
            own, update = blocks[front.blocks], updates[front.update]
            children = [self._fronts[child] for child in front.children]
            gather(front.entries, values, own)
            for child in children:
                add(updates[child.update], child.places, count, width, False, own)
            pivots = own[: count**2].reshape(count, count)
            right, below = own[count**2 :].reshape(2, count, width)
            if count:
                pivots[:] = _inverse(pivots)
            right[:] = np.dot(-pivots, right)
            np.dot(below.T, right, update.reshape(width, width))
            for child in children:
                add(updates[child.update], child.places, count, width, True, update)
        return blocks


def _slices(starts: np.ndarray) -> list[slice]:
    return list(map(slice, starts[:-1].tolist(), starts[1:].tolist()))


def _on_one_pattern(operator: csr_array, mass: csr_array) -> tuple[np.ndarray, ...]:
    """The rows' starts, the columns, and the entries of each."""
    if np.array_equal(operator.indptr, mass.indptr) and np.array_equal(
        operator.indices, mass.indices
    ):
        both, values = mass, (operator.data, mass.data)
    else:
        both = csr_array(operator + 1j * mass)
        values = both.data.real, both.data.imag
    return *(part.astype(np.int32, copy=False) for part in (both.indptr, both.indices)), *values


def _family(depths: list[int]) -> tuple[np.ndarray, list[list[int]]]:
    """Each front's parent, or -1, and its children."""
    parents, children = np.full(len(depths), -1), []
    waiting: dict[int, list[int]] = {}
    for front, depth in enumerate(depths):
        children.append(waiting.pop(depth + 1, []))
        waiting.setdefault(depth, []).append(front)
        for child in children[-1]:
            parents[child] = front
    return parents, children


def _stacked(sizes: list[int], depths: list[int], children: list[list[int]]) -> list[slice]:
    """Where each front's update waits.

    A parent makes its own while its children's wait, so odd and even depths have a stack each.
    """
    starts, tops, highest_even = [], [0, 0], 0
    for size, depth, own in zip(sizes, depths, children, strict=True):
        starts.append(tops[depth % 2])
        tops[depth % 2] += size
        highest_even = max(highest_even, tops[0])
        tops[1 - depth % 2] -= sum(sizes[child] for child in own)
    starts = [start + highest_even * (d % 2) for start, d in zip(starts, depths, strict=True)]
    return [slice(start, start + size) for start, size in zip(starts, sizes, strict=True)]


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
