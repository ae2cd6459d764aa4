"""Exact simulation of the Brusselator beside rebop's, per reaction."""

import importlib.util
from collections.abc import Iterator
from functools import partial
from typing import Any

import stochosc
from benchmarks.timing import Row, timed

A, B = 1, 2.5
SIZES = (20, 500)
REACTIONS = 6e7  # for each timing
PATHS = 64


def rebop_run(size: int, duration: int) -> Any:
    import rebop

    network = rebop.Gillespie()  # its mass action has X (X - 1) for two X
    network.add_reaction(A * size, [], ["X"])
    network.add_reaction(1, ["X"], [])
    network.add_reaction(B, ["X"], ["Y"])
    network.add_reaction(1 / size**2, ["X", "X", "Y"], ["X", "X", "X"])
    start = {"X": A * size, "Y": round(B / A * size)}
    return network.run(start, tmax=duration, nb_steps=duration, rng=1)


def rows() -> Iterator[Row]:
    for size in SIZES:
        what, target = f"`simulate`, brusselator at V = {size}", "4× (9×)"
        if not importlib.util.find_spec("rebop"):
            yield what, "rebop", "not run", target, "install the extra `benchmarks`"
            continue
        rate = 2 * A * size * (1 + B)  # in the stationary state, exactly
        duration = round(REACTIONS / rate / PATHS)
        model = stochosc.Model.from_dict({"base": "brusselator", "parameters": {"V": size}})
        own, result = timed(partial(stochosc.simulate, model, duration, sample_dt=1, paths=PATHS))
        theirs, peer = timed(partial(rebop_run, size, PATHS * duration))
        nanoseconds = 1e9 / (rate * PATHS * duration)
        details = (
            f"{own * nanoseconds:.1f} ns against {theirs * nanoseconds:.0f} ns, sampled at unit "
            f"times; ⟨Y⟩ = {float(result['Y'].mean()):.4g} and {float(peer['Y'].mean()):.4g}"
        )
        yield what, "rebop", f"{theirs / own:.1f}×", target, details
