"""The spectrum stage beside its own stepping, and on two threads beside one."""

import time
from collections.abc import Iterator
from functools import partial
from typing import Any
from unittest.mock import patch

from benchmarks.timing import Row, spectrum_task, timed
from stochosc.analyses.computing import compute
from stochosc.analyses.context import Context
from stochosc.simulation.ensemble import Block


def rows() -> Iterator[Row]:
    for name in ("stuart_landau", "snic"):
        task, inputs = spectrum_task(name)
        compute(task, inputs)
        stepping, advance = [], Block.advance

        def counted(
            *arguments: Any, stepping: list[float] = stepping, advance: Any = advance
        ) -> Any:
            seconds, states = timed(partial(advance, *arguments), 1)
            stepping.append(seconds)
            return states

        with patch.object(Block, "advance", counted):
            whole, result = timed(partial(compute, task, inputs), 1)
        error, noise = float(result["spectrum_error"]), float(result["spectrum_noise"])
        details = f"{whole:.2f} s; error {error:.2%}, noise {noise:.2%}"
        yield (
            f"the spectrum stage, {name}",
            "its stepping alone",
            f"{whole / sum(stepping):.2f}×",
            "≤ 2× (1.3×)",
            details,
        )

    task, inputs = spectrum_task("snic", noise=0.002, max_steps=1e10)
    (one, first), (two, second) = (
        timed(partial(compute, task, inputs, Context(threads)), 2, time.perf_counter)
        for threads in (1, 2)
    )
    details = f"wall time {two:.1f} s against {one:.1f} s; identical: {first.identical(second)}"
    yield "a simulation on 2 threads", "1 thread", f"{one / two:.2f}×", "1.7× (1.9×)", details
