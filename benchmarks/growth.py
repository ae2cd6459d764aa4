"""How the costs grow with the simulated time and with the number of points."""

import json
import shutil
import tempfile
import tracemalloc
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import netCDF4

from benchmarks.timing import Row, in_process, plan_of, spectrum_task, timed
from stochosc.analyses.computing import compute
from stochosc.sweep.layout import sweep_layout
from stochosc.sweep.tables import row_of, write_table

AGGREGATE = """
import json, re, resource
from pathlib import Path
from stochosc.sweep.aggregate import gather, write_summary
rows = gather(sorted(Path().glob("tables/*.nc")), workers=2)
layout = json.loads(Path("layout.json").read_text())
write_summary(layout, rows, Path("s.nc"), Path("s.csv"), Path("flagged.csv"))
own = int(re.search(r"VmHWM:\\s*(\\d+)", Path("/proc/self/status").read_text())[1])
worker = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
Path("peak").write_text(str((own + 2 * worker) / 1024))
"""


def run(sweep: dict[str, Any]) -> tuple[float, float]:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "study.json").write_text(json.dumps({"sweeps": {"s": sweep}}))
        return in_process(folder, "-m", "stochosc", "run", "study.json", "--cores", 2)


def noise_levels(count: int) -> dict[str, Any]:
    return {"models": "stuart_landau", "grid": {"D": {"linspace": [0.04, 0.1, count]}}}


def rows() -> Iterator[Row]:
    times, peaks = [], []
    for duration in (1e7, 1e8):
        work = partial(compute, *spectrum_task("snic", duration=duration, dt=0.04))
        times.append(timed(work, 2)[0])
        tracemalloc.start()
        work()
        peaks.append(tracemalloc.get_traced_memory()[1] / 1e6)
        tracemalloc.stop()
    yield (
        "10× the simulated time: time",
        "1×",
        f"{times[1] / times[0]:.1f}×",
        "≤ 11×",
        f"{times[1]:.1f} s",
    )
    yield (
        "the same: memory",
        "1×",
        f"{peaks[1] / peaks[0]:.2f}×",
        "≤ 1.2×",
        f"{peaks[1]:.0f} MB of arrays",
    )

    few, many = (run(noise_levels(count))[1] for count in (5, 50))
    yield "a run of 50 points", "5 points", f"{many / few:.1f}×", "≤ 11×", f"{many:.0f} CPU seconds"

    plan = plan_of(noise_levels(10_000))
    tasks = plan.cells["s"]["modes"]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "layout.json").write_text(json.dumps(sweep_layout(plan, "s")))
        write_table([row_of(tasks[0], compute(tasks[0], []))], folder / "table.nc")
        (folder / "tables").mkdir()
        for task in tasks:
            with netCDF4.Dataset(
                shutil.copy(folder / "table.nc", folder / f"tables/{task.key}.nc"), "a"
            ) as table:
                table["key"][0] = task.key
        seconds, _ = in_process(folder, "-c", AGGREGATE)
        assert len((folder / "flagged.csv").read_text().splitlines()) == 1, (
            "some rows were not found"
        )
        measured = f"{seconds:.0f} s, {float((folder / 'peak').read_text()):.0f} MB"
    yield (
        "aggregating 10,000 points",
        "",
        measured,
        "< 60 s, 1 GB",
        "10,000 copies of one job's table, 2 workers",
    )
