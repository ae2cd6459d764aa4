"""The factorisation beside the sparse solvers of which pip has wheels for Linux and macOS."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from kvxopt import klu, matrix, spmatrix, umfpack
from scipy.sparse import csc_array
from scipy.sparse.linalg import splu

from benchmarks.cases import CORPUS, solved
from benchmarks.timing import Row, timed
from stochosc.dynamics.stretched import fields_in
from stochosc.eigen.dataset import from_dataset
from stochosc.eigen.grid.generator import assemble
from stochosc.spectral.factor import Pencil

CASES = {"snic": {"model": {"base": "snic"}}} | {
    name: CORPUS[name] for name in ("inapk_snic", "3d_sl_coloured")
}
SOLVES = 40  # with two right-hand sides, which is what a search for modes takes

Solve = Callable[[np.ndarray], np.ndarray]


def _superlu(shifted: csc_array) -> Solve:
    """With its best options here: the ordering for symmetric patterns, and little pivoting."""
    return splu(shifted, "MMD_AT_PLUS_A", 0.01, options={"SymmetricMode": True}).solve


def _suitesparse(shifted: csc_array, library: object) -> Solve:
    entries = shifted.tocoo()
    own = spmatrix(entries.data, entries.row.astype(int), entries.col.astype(int))
    symbolic = library.symbolic(own)
    factors = [library.numeric(own, symbolic)]

    def solve(sides: np.ndarray) -> np.ndarray:
        library.solve(own, *[symbolic] * (library is klu), *factors, x := matrix(sides))
        return np.array(x)

    return solve


def _cost(factorise: Callable[[], Solve], shifted: csc_array) -> tuple[float, float, float]:
    """Seconds to order and factorise, and to solve; and the relative error."""
    wanted = np.random.default_rng(1).normal(size=(shifted.shape[0], 2))
    factorising, solve = timed(factorise, 1)
    solving, found = timed(partial(solve, shifted @ wanted))
    return factorising, solving, float(np.abs(found - wanted).max())


def rows() -> Iterator[Row]:
    for name, case in CASES.items():
        modes = from_dataset(solved(case))
        space, shift = modes.space, abs(modes.eigenvalues[0])
        generator = assemble(space, fields_in(modes.model, modes.chart), modes.absorbing)
        pair, positions = (generator.operator, generator.mass), np.array(np.nonzero(space.used))
        shifted = csc_array(pair[0] - shift * pair[1])

        def ours(pair=pair, positions=positions, shift=shift) -> Solve:
            return partial(Pencil(*pair, positions).factor(shift), transposed=False)

        own = _cost(ours, shifted)
        peers = {
            "SuperLU": _cost(partial(_superlu, shifted), shifted),
            "UMFPACK": _cost(partial(_suitesparse, shifted, umfpack), shifted),
            "KLU": _cost(partial(_suitesparse, shifted, klu), shifted),
        }
        totals = [cost[0] + SOLVES * cost[1] for cost in (own, *peers.values())]
        times = ", ".join(f"{c[0]:.2f} s + {1e3 * c[1]:.1f} ms" for c in (own, *peers.values()))
        yield (
            f"a factorisation and {SOLVES} solves, {name}, {space.size:,} unknowns",
            ", ".join(peers),
            ", ".join(f"{total / totals[0]:.1f}×" for total in totals[1:]),
            "1×",
            f"ours first: {times}; errors below {max(c[2] for c in (own, *peers.values())):.0e}",
        )
