"""A compiled look-up of one function of a mesh along simulated paths."""

from math import prod

import numpy as np

from stochosc.cache import compiled
from stochosc.dynamics.reactions import Reactions
from stochosc.eigen.jumps.mesh import OVERHANG, Mesh

MOST_TABULATED = 2**24  # states in the box around the sites; with more, sites are searched for
_SIGNATURE = (
    "void(float64[:, ::1], int64[::1], float64[:, ::1], float64[:, :, :, ::1], int64[:, ::1], "
    "complex128[::1], complex128[::1])"
)


def _source(degrees: list[int]) -> str:
    """y is inside each line. `sizes` holds each line's numbers of cells and of functions."""
    body = ["index = sites[n]"]
    for i, degree in enumerate(degrees):
        body += [
            f"cell{i}, span = 0, sizes[{i}, 0]",
            "while span > 1:",
            "    half = span >> 1",
            f"    cell{i} += half*(edges[{i}, cell{i} + half] <= y[{i}, n])",
            "    span -= half",
            f"left = edges[{i}, cell{i}]",
            f"t = (y[{i}, n] - left)/(edges[{i}, cell{i} + 1] - left)",
            f"for f in range({degree + 1}):",
            "    value = 0.0",
            f"    for k in range({degree}, -1, -1):",
            f"        value = value*t + polynomials[{i}, cell{i}, f, k]",
            f"    basis[{i}, f] = value",
        ]
    body.append("total = 0j")
    index, weight = "index", "1.0"
    for i, degree in enumerate(degrees):
        pad, own = "    " * i, f"cell{i} + f{i}"
        body += [
            f"{pad}for f{i} in range({degree + 1}):",
            f"{pad}    own = {own} if {own} < sizes[{i}, 1] else ({own}) % sizes[{i}, 1]",
            f"{pad}    index{i} = {index}*sizes[{i}, 1] + own",
            f"{pad}    weight{i} = {weight}*basis[{i}, f{i}]",
        ]
        index, weight = f"index{i}", f"weight{i}"
    term = f"coefficients[np.uint64({index})]"
    body.append(
        f"{'    ' * len(degrees)}total += complex({term}.real*{weight}, {term}.imag*{weight})"
    )
    return "\n".join(
        [
            "import numpy as np",
            "def kernel(y, sites, edges, polynomials, sizes, coefficients, out):",
            f"    basis = np.empty(({len(degrees)}, {max(degrees, default=0) + 1}))",
            "    for n in range(len(out)):",
            *(f"        {line}" for line in body),
            "        out[n] = total\n",
        ]
    )


class Lookup:
    """It trusts that the states obey what is conserved, as those of a simulation do."""

    def __init__(
        self, mesh: Mesh, reactions: Reactions, coefficients: np.ndarray, first_variable: int
    ) -> None:
        self._mesh, self._network, lines = mesh, reactions, mesh.lines
        self._rows = slice(first_variable, first_variable + mesh.frame.motion.rows)
        cells = max((line.cells for line in lines), default=0)
        terms = max((line.degree + 1 for line in lines), default=0)
        edges = np.zeros((len(lines), cells + 1))
        polynomials = np.zeros((len(lines), cells, terms, terms))
        for i, line in enumerate(lines):
            edges[i, : line.cells + 1] = line.edges
            polynomials[i, : line.cells, : line.degree + 1, : line.degree + 1] = line.polynomials
        sizes = np.array([(line.cells, line.size) for line in lines], np.int64).reshape(-1, 2)
        self._arguments = edges, polynomials, sizes, np.ascontiguousarray(coefficients, complex)
        self._kernel = compiled(_source([line.degree for line in lines]), _SIGNATURE)
        # A table of the sites' indices, with a margin of -1 to which all other states are clipped.
        sites = np.rint(mesh.sites).astype(np.int64)
        self._corner = sites.min(axis=1, keepdims=True) - 1
        shape = tuple((np.ptp(sites, axis=1) + 3).tolist())
        self._table = np.full(shape, -1, np.int32) if 1 < prod(shape) <= MOST_TABULATED else None
        if self._table is not None:
            self._table[tuple(sites - self._corner)] = np.arange(sites.shape[1])

    def _sites(self, y: np.ndarray) -> np.ndarray:
        if self._table is None:
            return self._mesh.site_of(y)
        places = np.rint(y[len(self._mesh.lines) :]).astype(np.int64) - self._corner
        return self._table.ravel()[np.ravel_multi_index(tuple(places), self._table.shape, "clip")]

    def __call__(self, states: np.ndarray, out: np.ndarray) -> int:
        """Fills (path, sample) from (sample, row, path); counts the states outside, which get 0."""
        x = states[:, self._rows].transpose(1, 0, 2).reshape(-1, out.size)
        with np.errstate(invalid="ignore"):
            y = np.ascontiguousarray(self._mesh.frame.to_grid(x))
            sites = self._sites(y)
        inside = sites >= 0
        for line, row in zip(self._mesh.lines, y, strict=False):
            low, width = line.edges[0], np.ptp(line.edges)
            clamped = line.clamped(row)
            inside &= np.abs(clamped - row) <= OVERHANG * width
            row[:] = low + (clamped - low) % width if line.periodic else clamped
        values = np.empty(out.size, complex)
        self._kernel(y, sites.clip(0).astype(np.int64), *self._arguments, values)
        dead = self._network.is_dead(x)
        out[:] = np.where(inside & ~dead, values, 0).reshape(out.shape[::-1]).T
        return int((~inside & ~dead).sum())
