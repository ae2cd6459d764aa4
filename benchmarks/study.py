"""The default study on two cores, from an empty cache: how much of it is not numerical work."""

import os
import re
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.timing import Row, in_process
from stochosc import snakefile


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"STOCHOSC_CACHE": f"{folder}/cache"}
        wall, total = in_process(
            folder, "-m", "snakemake", "-s", snakefile(), "--cores", 2, env=environment
        )
        logs = "".join(path.read_text() for path in Path(folder).glob("results/logs/*/*.log"))
    work = sum(map(float, re.findall(r"computed in ([\d.]+) CPU", logs)))
    peak = max(map(float, re.findall(r"CPU seconds and (\d+) MB", logs)))
    details = f"{wall:.0f} s of wall time, {total:.0f} CPU seconds; largest job {peak:.0f} MB"
    yield (
        "the default study's overhead",
        "its total CPU time",
        f"{1 - work / total:.0%}",
        "≤ 20% (10%)",
        details,
    )
