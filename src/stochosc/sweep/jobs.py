"""Running a job: compute the tasks that have no file yet, and tabulate the scalars of all."""

import gc
import logging
import time
from importlib import import_module
from pathlib import Path

import xarray as xr

from stochosc import cache
from stochosc.analyses.computing import compute
from stochosc.analyses.context import Context
from stochosc.analyses.opening import whole
from stochosc.analyses.registry import STAGES
from stochosc.analyses.tasks import Task
from stochosc.results import flag_of, open_result, write_point
from stochosc.sweep.tables import row_of, write_table
from stochosc.sweep.tickets import read_tasks, ticket_file

log = logging.getLogger("stochosc")

LOG_EVERY_SECONDS = 30


class _LoggedProgress:
    def __init__(self) -> None:
        self._last = time.monotonic()

    def __call__(self, activity: str, done: float, total: float) -> None:
        if time.monotonic() - self._last > LOG_EVERY_SECONDS:
            self._last = time.monotonic()
            log.info("%s: %.3g of %.3g", activity, done, total)


def run_job(table: Path, threads: int = 1) -> None:
    """`table` is <results>/jobs/<stage>/<key>.nc; the points go under the same results folder."""
    results = table.parents[2]
    tasks = read_tasks(ticket_file(results, table.stem), STAGES)
    context = Context(threads, _LoggedProgress(), results)
    loaded: dict[str, xr.Dataset] = {}
    rows, equations = [], []
    for number, (label, task) in enumerate(tasks, 1):
        log.info("%s %d of %d: %s", task.stage.name, number, len(tasks), label)
        dataset = _obtain(task, results, context, loaded)
        rows.append(row_of(task, dataset))
        equations.append(dataset.attrs["equations"])
        if number < len(tasks):
            gc.collect(1)  # scripts collect rarely, and a point may leave large arrays in cycles
    distinct = "\n\n".join(dict.fromkeys(equations))
    write_table(rows, table, equations=distinct, settings=dataset.attrs["settings"])


def _obtain(
    task: Task, results: Path, context: Context, loaded: dict[str, xr.Dataset]
) -> xr.Dataset:
    path = results / task.file
    if path.exists():
        log.info("found %s", path)
        return open_result(path)
    for stale in set(loaded) - {needed.key for needed in task.inputs}:
        del loaded[stale]
    for needed in task.inputs:
        if needed.key not in loaded:
            loaded[needed.key] = whole(_obtain(needed, results, context, {}))
    import_module(task.stage.module)  # here, so that the logged time is of the numerical work alone
    start = time.process_time() - cache.seconds_building
    dataset = compute(task, [loaded[needed.key] for needed in task.inputs], context)
    seconds = time.process_time() - cache.seconds_building - start
    write_point(dataset, path)
    status, message = flag_of(dataset)
    log.info(
        "computed in %.2f CPU seconds: %s, %s. %s", seconds, path, status.name.lower(), message
    )
    return dataset
