"""Modes by sampling: what many variables cost, and how often the error bars hold."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

import stochosc
from benchmarks.timing import Row, timed

SEEDS = range(1, 21)
GENES = (1, 2, 3)
REPRESSILATOR = {
    "drift": {f"m{i}": f"-m{i} + 216/(1 + p{(i + 1) % 3 + 1}^2) + 0.216" for i in GENES}
    | {f"p{i}": f"0.2*(m{i} - p{i})" for i in GENES},
    "noise": {f"m{i}": f"0.3*m{i}" for i in GENES},
    "initial": {"m1": 5, "m2": 1, "m3": 50, "p1": 20, "p2": 5, "p3": 30},
}
EXCITABLE = {"base": "snic", "parameters": {"m": 0.99, "n": 1, "D": 0.01125}}


def with_followers(entry: dict[str, Any], count: int) -> dict[str, Any]:
    """They do not act back, and so leave lambda_1 as it is."""
    drives = ("x*y", "x^2", "y", "x^3", "x + y^2", "x*y^2")
    drift = {f"z{i}": f"{2 + i / 4}*({drives[i % 6]} - z{i})" for i in range(count)}
    return entry | {"drift": drift, "noise": dict.fromkeys(drift, 0.5)}


LARGE = {
    "hodgkin_huxley": {"base": "hodgkin_huxley"},
    "a repressilator in 6 variables": REPRESSILATOR,
    "jansen_rit": {"base": "jansen_rit"},
    "stuart_landau in 20 variables": with_followers({"base": "stuart_landau"}, 18),
}
ON_A_GRID = {
    "the excitable snic": EXCITABLE,
    "leaky_integrate_and_fire": {"base": "leaky_integrate_and_fire"},
}


def eigenvalue(modes: xr.Dataset) -> complex:
    return complex(modes["mu1"], modes["omega1"])


def rows() -> Iterator[Row]:
    for name, entry in LARGE.items():
        seconds, modes = timed(partial(stochosc.eigenmodes, stochosc.Model.from_dict(entry)), 1)
        details = (
            f"λ₁ = {eigenvalue(modes):.5g}, status {int(modes['status'])}; estimated errors: λ₁ "
            f"{float(modes['eigenvalue_error'] / -modes['mu1']):.1%}, Q* "
            f"{float(modes['Q_error']):.0%}, β {float(modes['beta_error']):.0%}"
        )
        yield f"`eigenmodes`, {name}", "", f"{seconds:.0f} s", "60 s", details
    for name, entry in ON_A_GRID.items():
        yield coverage(name, stochosc.Model.from_dict(entry))


def coverage(name: str, model: stochosc.Model) -> Row:
    exact = eigenvalue(stochosc.eigenmodes(model, 1e-4, method="grid"))
    sample = partial(stochosc.eigenmodes, model, 0.03, method="sampled")
    seconds, runs = timed(lambda: [sample(seed=seed) for seed in SEEDS], 1)
    errors = np.array([abs(eigenvalue(run) - exact) for run in runs])
    bars = np.array([float(run["eigenvalue_error"]) for run in runs])
    details = (
        f"rms error {np.sqrt(np.mean(errors**2)) / -exact.real:.2%}, mean bar "
        f"{bars.mean() / -exact.real:.2%}; {seconds / len(runs):.1f} s each at `rtol` 0.03"
    )
    covered = f"{(errors <= bars).sum()} of {len(runs)}"
    return f"sampled error bars that hold, {name}", "the grid", covered, "90% (95%)", details
