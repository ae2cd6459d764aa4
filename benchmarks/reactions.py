"""Jump models: exact simulation beside rebop's, and the time and memory of their modes."""

import importlib.util
import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import yaml

import stochosc
from benchmarks.timing import Row, timed

A, B = 1, 2.5
SIZES = (20, 500)
REACTIONS = 6e7  # for each timing
PATHS = 64
CASES = yaml.safe_load((Path(__file__).parents[1] / "tests/jumps.yaml").read_text(encoding="utf-8"))
TIMED = {"brusselator_cycle_500": "< 5 s", "lif_driven": "0.1 s"}
LARGEST = ("brusselator_cycle_5000", "repressilator_double")
_ALONE = """
import resource, sys, stochosc, yaml
case = yaml.safe_load(sys.stdin)
status = int(stochosc.eigenmodes(stochosc.Model.from_dict(case["model"]), case["rtol"]).status)
usage = resource.getrusage(resource.RUSAGE_SELF)
print(status, round(usage.ru_utime + usage.ru_stime), usage.ru_maxrss // 1024)
"""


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
    yield from _simulation_rows()
    diffusion = partial(stochosc.eigenmodes, stochosc.Model.from_dict({"base": "stuart_landau"}))
    for name, target in TIMED.items():
        model, exact = stochosc.Model.from_dict(CASES[name]["model"]), CASES[name]["lambda1"]
        unit, (own, modes) = timed(diffusion)[0], timed(partial(stochosc.eigenmodes, model))
        error = abs(complex(modes["mu1"], modes["omega1"]) - complex(*exact)) / -exact[0]
        details = f"{own:.2f} s against {unit:.2f} s; error {error:.0e}"
        yield f"`eigenmodes`, {name}", "stuart_landau", f"{own / unit:.2g}×", target, details
    for name in LARGEST:
        command, case = [sys.executable, "-c", _ALONE], yaml.safe_dump(CASES[name])
        status, seconds, peak = subprocess.check_output(command, input=case, text=True).split()
        yield f"memory, {name}", "", f"{peak} MB", "< 2 GB", f"{seconds} s; status {status}"


def _simulation_rows() -> Iterator[Row]:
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
