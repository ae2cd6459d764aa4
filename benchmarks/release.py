"""CPU time beside the first release, which has none of the checks. It needs git's history."""

import json
import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from statistics import geometric_mean

from benchmarks.cases import CORPUS, ROOT, solved

RELEASE = "ae8ae30"
SLOW, PATIENCE = 5, 60  # CPU seconds from which a case counts, and after which it is stopped
PAPER = {name: {"model": {"base": name}} for name in ("harmonic", "stuart_landau", "snic")}
MAP = {"D": {"geomspace": [0.01, 0.2, 10]}, "m": {"linspace": [0.85, 1.3, 20]}}


def _serve() -> None:
    """In a process of either version: the CPU seconds of each case that is named, and whether
    it ended on a grid."""
    signal.signal(signal.SIGPROF, signal.default_int_handler)
    for line in sys.stdin:
        case, start, on_grid = (PAPER | CORPUS)[line.strip()], time.process_time(), False
        signal.setitimer(signal.ITIMER_PROF, PATIENCE)
        with suppress(KeyboardInterrupt, ValueError):  # the release crashes on one case
            on_grid = solved(case).get("method") == "grid"
        signal.setitimer(signal.ITIMER_PROF, 0)
        print(json.dumps([time.process_time() - start, bool(on_grid)]), flush=True)


def _environment(root: Path) -> dict[str, str]:
    return os.environ | {"PYTHONPATH": f"{root / 'src'}{os.pathsep}{ROOT}"}


def _seconds(server: subprocess.Popen, name: str) -> tuple[float, bool]:
    print(name, file=server.stdin, flush=True)
    return tuple(json.loads(server.stdout.readline()))


def _solves(old: subprocess.Popen, new: subprocess.Popen) -> Iterator[tuple[str, ...]]:
    """The two take turns, since the host's speed drifts."""
    for name in PAPER:
        turns = [[_seconds(server, name)[0] for server in (old, new)] for _ in range(12)]
        before, now = map(min, zip(*turns, strict=True))
        details = f"{now:.2f} s against {before:.2f} s"
        yield f"`eigenmodes`, {name}", RELEASE, f"{before / now:.1f}×", "1× (2×)", details

    _seconds(new, "thermoacoustic"), _seconds(new, "3d_sl_coloured")  # which compile the rest
    ratios, on_grid = [], []
    for name in (name for name, case in CORPUS.items() if len(case["model"]["drift"]) == 2):
        if (before := _seconds(old, name)[0]) > SLOW:
            now, has_grid = _seconds(new, name)
            ratios.append(before / now)
            on_grid += ratios[-1:] * has_grid
    yield (
        f"`eigenmodes`, the {len(ratios)} cases in two variables that took over {SLOW} s",
        RELEASE,
        f"{geometric_mean(ratios):.1f}×",
        "2× (5×)",
        f"geometric mean; {geometric_mean(on_grid):.1f}× for the {len(on_grid)} that need a grid, "
        f"from {min(on_grid):.1f}× to {max(on_grid):.1f}×",
    )
    before, now = (_seconds(server, "3d_goodwin")[0] for server in (old, new))
    details = f"{now:.0f} s against {before:.0f} s"
    yield "`eigenmodes`, 3d_goodwin", RELEASE, f"{before / now:.1f}×", "1.5× (4×)", details


def _map_seconds(root: Path, settings: dict[str, str]) -> float:
    from benchmarks.timing import in_process  # which the release could not import

    with tempfile.TemporaryDirectory() as folder:
        sweep = {"models": "snic", "grid": MAP, "modes": settings}
        Path(folder, "map.yaml").write_text(json.dumps({"sweeps": {"s": sweep}}), encoding="utf-8")
        command = "-m", "snakemake", "-s", root / "Snakefile", "-c1", "--configfile", "map.yaml"
        return in_process(folder, *command, env=_environment(root))[1]


def rows() -> Iterator[tuple[str, ...]]:
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        command = [sys.executable, "-m", __name__]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        with (
            subprocess.Popen(command, env=_environment(Path(folder)), **pipes) as old,
            subprocess.Popen(command, env=_environment(ROOT), **pipes) as new,
        ):
            yield from _solves(old, new)
        before, now = _map_seconds(Path(folder), {}), _map_seconds(ROOT, {"store": "summary"})
    what = "a 200-point SNIC map through the workflow, with `store: summary`"
    yield what, RELEASE, f"{before / now:.1f}×", "2× (5×)", f"{now:.0f} s against {before:.0f} s"


if __name__ == "__main__":
    _serve()
