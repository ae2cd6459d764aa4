"""`eigenmodes` beside the published practice: 8th-order differences and ARPACK."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import eigs

import stochosc
from benchmarks.timing import Row, plan_of, timed
from stochosc.analyses.computing import compute
from stochosc.dynamics.fields import Fields

REFERENCE = {"stuart_landau": -0.04814607 + 0.69804013j, "snic": -0.04800554 + 0.69759319j}
FIRST = np.array([3, -32, 168, -672, 0, 672, -168, 32, -3]) / 840
SECOND = np.array([-9, 128, -1008, 8064, -14350, 8064, -1008, 128, -9]) / 5040


def differences(model: stochosc.Model, points: int) -> np.ndarray:
    line, fields, identity = np.linspace(-2, 2, points), Fields(model), sparse.eye(points)
    states = np.array(np.meshgrid(line, line, indexing="ij")).reshape(2, -1)
    drift, diffusion = np.nan_to_num(fields.drift(states)), fields.diffusion(states)
    first, second = (
        sparse.diags(stencil / (line[1] - line[0]) ** order, range(-4, 5), (points, points))
        for order, stencil in ((1, FIRST), (2, SECOND))
    )
    generator = sum(
        sparse.diags(coefficient[i]) @ sparse.kron(*((stencil, identity), (identity, stencil))[i])
        for i in (0, 1)
        for coefficient, stencil in ((drift, first), (np.einsum("iin->in", diffusion), second))
    )
    return eigs(generator.tocsc(), k=23, sigma=-0.16)[0]


def error(values: np.ndarray, exact: complex) -> float:
    return float(np.abs(values - exact).min() / -exact.real)


def rows() -> Iterator[Row]:
    for name, exact in REFERENCE.items():
        model = stochosc.Model.from_dict({"base": name})
        own, modes = timed(partial(stochosc.eigenmodes, model), 5)
        accuracy = error(modes["eigenvalue"].values, exact)
        peer, values = timed(partial(differences, model, 251), 1)
        details = (
            f"{own:.2f} s, error {accuracy:.0e}, against {peer:.1f} s, {error(values, exact):.0e}"
        )
        yield (
            f"`eigenmodes`, {name}",
            "differences on 251²",
            f"{peer / own:.0f}×",
            "30× (100×)",
            details,
        )
        # The reference itself is good to 2e-8, which is 4e-7 of |mu_1|.
        for points in range(31, 251, 6):
            peer, values = timed(partial(differences, model, points), 1)
            if error(values, exact) <= max(accuracy, 4e-7):
                break
        details = (
            f"{points}², {peer:.2f} s, error {error(values, exact):.0e}; box, shift and size given"
        )
        yield "the same", "differences of equal accuracy", f"{peer / own:.1f}×", "", details

    tasks = plan_of({"models": "snic", "grid": {"m": [1.1, 1.216]}}).cells["s"]["modes"]
    compute(tasks[0], [])
    turns = [
        timed(work, 1)
        for work in [lambda: stochosc.eigenmodes(model), lambda: compute(tasks[1], [])] * 6
    ]
    own, swept = (min(seconds for seconds, _ in turns[first::2]) for first in (0, 1))
    result = turns[-1][1]
    same = bool(result["mu1"] == modes["mu1"] and result["omega1"] == modes["omega1"])
    yield (
        "a point in a sweep",
        "a solve on its own",
        f"{own / swept:.1f}×",
        "1× (2×)",
        f"identical: {same}",
    )
