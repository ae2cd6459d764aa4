"""A compiled look-up of one spline function along simulated paths."""

from itertools import product

import numpy as np

from stochosc.cache import compiled
from stochosc.eigen.grid.space import Space

BUCKETS = 2048  # a uniform table along each axis that points at or just before the right cell
OVERHANG = 1e-3  # of a bucket: a state this far outside is on a wall, but for rounding
_SIGNATURE = (
    "int64(float64[:, :, ::1], int64, float64[:, ::1], float64[:, ::1], float64[:, ::1], "
    "int32[:, ::1], int32[::1], int64[::1], float32[:, ::1], float32[:, ::1])"
)


def _source(dimension: int, degree: int) -> str:
    axes = range(dimension)
    body = [f"x{i} = states[sample, first + {i}, lane] - frame[{i}, 0]" for i in axes]
    body.append("index, inside = 0, True")
    for i in axes:
        body += [
            f"y = {' + '.join(f'frame[{i}, {j + 1}]*x{j}' for j in axes)} + frame[{i}, -1]",
            f"inside &= (y > -{OVERHANG}) & (y < {BUCKETS + OVERHANG})",
            f"y = min(max(y, 0.0), {np.nextafter(BUCKETS, 0)}) if inside else 0.0",
            f"cell = np.uint32(buckets[{i}, np.uint32(y)])",
            f"while y >= edges[{i}, cell + 1]: cell = np.uint32(cell + 1)",
            f"t{i} = np.float32((y - edges[{i}, cell])*slopes[{i}, cell])",
            f"index = index*counts[{i}] + cell",
        ]
    body += [
        "row = rows[np.uint32(index)] if inside else -1",
        "outside += row < 0",
        "row = np.uint32(row + 1)",
    ]
    for part in (0, 1):
        terms = [
            f"table[row, {2 * k + part}]"
            for k, _ in enumerate(product(range(degree + 1), repeat=dimension))
        ]
        for i in reversed(axes):
            groups = [terms[k : k + degree + 1] for k in range(0, len(terms), degree + 1)]
            terms = ["(" + f" + t{i}*(".join(group) + ")" * (degree + 1) for group in groups]
        body.append(f"out[lane, 2*sample + {part}] = {terms[0]}")
    return "\n".join(
        [
            "import numpy as np",
            "def kernel(states, first, frame, edges, slopes, buckets, rows, counts, table, out):",
            "    outside = 0",
            "    for sample in range(states.shape[0]):",
            "        for lane in range(states.shape[2]):",
            *(f"            {line}" for line in body),
            "    return outside\n",
        ]
    )


class Lookup:
    """In single precision, which is far below any sampling noise."""

    def __init__(self, space: Space, coefficients: np.ndarray, first_variable: int = 0) -> None:
        axes, self._first = space.axes, first_variable
        stretch = np.array([BUCKETS / np.ptp(axis.edges) for axis in axes])
        starts = np.array([axis.edges[0] for axis in axes])
        frame = np.c_[space.frame.origin, stretch[:, None] * space.frame.inverse, -stretch * starts]
        edges = np.full((len(axes), max(space.active.shape) + 2), 2.0 * BUCKETS)
        for i, axis in enumerate(axes):
            edges[i, : axis.cells + 1] = (axis.edges - starts[i]) * stretch[i]
            edges[i, axis.cells] = BUCKETS
        buckets = [np.searchsorted(row, np.arange(BUCKETS), "right") - 1 for row in edges]
        pieces = space.polynomials(coefficients)
        table = np.vstack([np.zeros_like(pieces[0]), pieces]).astype(np.complex64)
        self._arguments = (
            np.ascontiguousarray(frame),
            edges,
            1 / np.maximum(np.diff(edges), np.finfo(float).tiny),
            np.array(buckets, np.int32),
            space.on_grid(np.arange(1, len(pieces) + 1, dtype=np.int32)).ravel() - 1,
            np.array(space.active.shape, np.int64),
            table.view(np.float32),
        )
        self._kernel = compiled(_source(space.dimension, space.degree), _SIGNATURE)

    def __call__(self, states: np.ndarray, out: np.ndarray) -> int:
        """Fill out (path, sample) from states (sample, variable, path).

        Returns how many states lay outside the domain; they get the value 0.
        """
        return self._kernel(states, self._first, *self._arguments, out.view(np.float32))
