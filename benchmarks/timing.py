"""What the benchmarks share."""

import resource
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from stochosc.analyses.computing import compute
from stochosc.analyses.tasks import Task
from stochosc.config.study import check_study
from stochosc.sweep.plan import Plan

Row = tuple[str, str, str, str, str]  # what, beside, measured, target, details


def timed(
    work: Callable[[], Any], repeats: int = 3, clock: Callable[[], float] = time.process_time
) -> tuple[float, Any]:
    """The least of several times, which leaves out compilation, and the result."""
    times = []
    for _ in range(repeats):
        start = clock()
        result = work()
        times.append(clock() - start)
    return min(times), result


def plan_of(sweep: dict[str, Any]) -> Plan:
    return Plan(check_study({"sweeps": {"s": sweep}}))


def spectrum_task(model: str, **settings: Any) -> tuple[Task, list[Any]]:
    sweep = {"models": model, "analyses": "spectrum", "spectrum": settings}
    (task,) = plan_of(sweep).cells["s"]["spectrum"]
    return task, [compute(task.inputs[0], [])]


def in_process(folder: str | Path, *arguments: Any, **options: Any) -> tuple[float, float]:
    """Wall and CPU seconds of a Python command, with all its children."""

    def cpu() -> float:
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    start = time.perf_counter(), cpu()
    command = [sys.executable, *map(str, arguments)]
    subprocess.run(command, cwd=folder, check=True, capture_output=True, **options)
    return time.perf_counter() - start[0], cpu() - start[1]
