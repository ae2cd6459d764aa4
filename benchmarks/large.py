"""Studies of 3,000 and 30,000 points with spectra: their jobs, and what one job's start costs."""

import json
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.timing import Row, in_process, plan_of
from stochosc import snakefile
from stochosc.sweep.tickets import Ticket, ticket_file, write_ticket

SNAKEMAKE = """
import atexit, pathlib, re, sys, snakemake.cli
status, peak = pathlib.Path("/proc/self/status"), pathlib.Path("peak").absolute()
atexit.register(lambda: peak.write_text(re.search(r"VmHWM:\\s*(\\d+)", status.read_text())[1]))
snakemake.cli.main(sys.argv[1:])
"""


def dry_run(folder: str, *options: str) -> tuple[float, float]:
    """CPU seconds, the least of three, and MB."""
    line = ("-c", SNAKEMAKE, "-n", "-c1", *options, "-s", snakefile(), "--configfile", "study.json")
    seconds = min(in_process(folder, *line)[1] for _ in range(3))
    return seconds, int(Path(folder, "peak").read_text()) / 1024


def rows() -> Iterator[Row]:
    for noises in (100, 1000):
        grid = {"D": {"linspace": [0.04, 0.1, noises]}, "b": {"linspace": [-0.5, 0, 30]}}
        sweep = {"models": "stuart_landau", "grid": grid, "analyses": "spectrum"}
        jobs = plan_of(sweep).jobs
        job = next(iter(jobs.values()))
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "study.json").write_text(json.dumps({"sweeps": {"s": sweep}}))
            whole = dry_run(folder)
            ticket, tasks = Ticket(job.label, [], job.cost), zip(job.labels, job.tasks, strict=True)
            write_ticket(ticket_file(Path(folder, "results"), job.key), ticket, tasks)
            target = ("--target-jobs", f"compute_modes:job={job.key}")
            start = dry_run(folder, "--mode", "remote", *target, "--allowed-rules", "compute_modes")
        yield (
            f"{30 * noises:,} points with spectra",
            "",
            f"{len(jobs):,} jobs",
            "≤ 3,000",
            "a dry run takes {:.1f} s and {:.0f} MB".format(*whole),
        )
        yield (
            "a job's start on a node",
            "",
            "{:.2f} s, {:.0f} MB".format(*start),
            "the same at both sizes",
            "each of its two Snakemake processes",
        )
