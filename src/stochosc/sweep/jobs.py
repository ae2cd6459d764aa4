"""Running a job: compute the tasks that have no file yet, and tabulate the scalars of all."""

import gc
import json
import logging
import time
from importlib import import_module
from pathlib import Path
from types import ModuleType

import numpy as np
import xarray as xr
from threadpoolctl import threadpool_limits

from stochosc import cache
from stochosc.errors import NumericalFailure
from stochosc.results import build_dataset, flag_of, open_result, write_result
from stochosc.sweep.tables import row_of, write_table
from stochosc.sweep.tasks import Task

log = logging.getLogger("stochosc")


def run_job(labelled_tasks: str, table: str, threads: int = 1) -> None:
    """`table` is <results>/jobs/<stage>/<key>.nc; the points go under the same results folder."""
    tasks = json.loads(labelled_tasks)
    results, rows = Path(table).parents[2], []
    loaded: dict[str, xr.Dataset] = {}
    for number, (label, plain) in enumerate(tasks, 1):
        task = Task.from_plain(plain)
        log.info("%s %d of %d: %s", task.stage, number, len(tasks), label)
        dataset = _obtain(task, results, threads, loaded)
        rows.append(row_of(task.key, dataset))
        if number < len(tasks):
            gc.collect(1)  # scripts collect rarely, and a point may leave large arrays in cycles
    write_table(rows, Path(table), **{key: dataset.attrs[key] for key in ("equations", "settings")})


def _obtain(task: Task, results: Path, threads: int, loaded: dict[str, xr.Dataset]) -> xr.Dataset:
    path = results / task.file
    if path.exists():
        log.info("found %s", path)
        return open_result(path)
    for stale in set(loaded) - {needed.key for needed in task.inputs}:
        del loaded[stale]
    for needed in task.inputs:
        if needed.key not in loaded:
            loaded[needed.key] = _obtain(needed, results, threads, {})
    _stage(task)  # imported here, so that the logged time is of the numerical work alone
    start = time.process_time() - cache.seconds_building
    dataset = compute(task, [loaded[needed.key] for needed in task.inputs], threads)
    seconds = time.process_time() - cache.seconds_building - start
    write_result(dataset, path)
    status, message = flag_of(dataset)
    log.info(
        "computed in %.2f CPU seconds: %s, %s. %s", seconds, path, status.name.lower(), message
    )
    return dataset


def _stage(task: Task) -> ModuleType:
    """Imported on demand, so that a job loads only the libraries that it needs."""
    return import_module(f"stochosc.sweep.stages.{task.stage}")


def compute(task: Task, inputs: list[xr.Dataset], threads: int = 1) -> xr.Dataset:
    """A numerical failure becomes a status. Anything else is a bug, and fails the job."""
    empty = [dataset for dataset in inputs if not {"eigenvalue", "unit_eigenvalue"} & set(dataset)]
    try:
        if empty:
            raise NumericalFailure(*flag_of(empty[0]))
        with threadpool_limits(1), np.errstate(under="ignore"):
            dataset = _stage(task).compute(task.settings, inputs, threads)
    except NumericalFailure as failure:
        dataset = build_dataset({}, failure.flag)
    if inputs:
        for key in ("equations", "parameters", "model"):
            dataset.attrs.setdefault(key, inputs[0].attrs[key])
        earlier = {
            needed.stage: json.loads(source.attrs["settings"])
            for needed, source in zip(task.inputs, inputs, strict=True)
        }
        dataset.attrs["settings"] = json.dumps(task.settings | {"inputs": earlier})
    return dataset
