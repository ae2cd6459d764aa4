"""The count of a live run's points, kept from the files that its jobs write."""

import json
import os
import threading
import time
from contextlib import suppress
from pathlib import Path

import numpy as np

from stochosc.errors import Status
from stochosc.sweep.batching import Job
from stochosc.sweep.layout import role_axes
from stochosc.sweep.plan import Plan
from stochosc.sweep.tables import read_status, read_tables
from stochosc.sweep.watch import Progress

PAUSE_SECONDS = 1.0
READING_SECONDS = 0.2  # in each count; the rest waits, so that Snakemake is never held up
_UNREAD = -1


class Tally:
    def __init__(self, plan: Plan, results: Path) -> None:
        self._results = results
        self._index = {key: index for index, key in enumerate(plan.tasks)}
        self._seconds = np.array([task.cost.seconds for task in plan.tasks.values()])
        self._status = np.full(len(plan.tasks), Status.PENDING, np.int8)
        self._points = [self._tasks_by_point(plan, name) for name in plan.study.sweeps]
        self._open = list(plan.jobs.values())
        for job in self._open:
            self._look_for_files(job)
        self._began, self._share_at_first = time.monotonic(), self._share()

    def _tasks_by_point(self, plan: Plan, name: str) -> np.ndarray:
        """The tasks' indices, (role, point)."""
        sweep, cells = plan.study.sweeps[name], plan.cells[name]
        by_role = []
        for role, own in role_axes(sweep).items():
            if role in cells:
                shape = [len(along) if axis in own else 1 for axis, along in sweep.axes.items()]
                indices = [self._index[task.key] for task in cells[role]]
                by_role.append(np.reshape(indices, [len(sweep.members), *shape]))
        return np.reshape(np.broadcast_arrays(*by_role), (len(by_role), -1))

    def _look_for_files(self, job: Job) -> None:
        for task in job.tasks:
            index = self._index[task.key]
            if self._status[index] == Status.PENDING and (self._results / task.file).exists():
                self._status[index] = _UNREAD

    def _read(self, job: Job, deadline: float) -> None:
        indices = [self._index[task.key] for task in job.tasks]
        if (self._status[indices] == _UNREAD).all() and time.monotonic() < deadline:
            with suppress(FileNotFoundError):
                rows = read_tables([str(self._results / job.file)])
                self._status[indices] = [row["status"] for row in rows]
        for task, index in zip(job.tasks, indices, strict=True):
            if self._status[index] == _UNREAD and time.monotonic() < deadline:
                self._status[index] = read_status(self._results / task.file)

    def _share(self) -> float:
        return float(self._seconds[self._status != Status.PENDING].sum() / self._seconds.sum())

    def count(self) -> Progress:
        # Only a job with a log has started, and one listing tells that for all.
        started = {path.stem for path in self._results.glob("logs/*/*.log")}
        for job in (job for job in self._open if job.key in started):
            self._look_for_files(job)
        deadline, still_open = time.monotonic() + READING_SECONDS, []
        for job in self._open:
            self._read(job, deadline)
            states = {self._status[self._index[task.key]] for task in job.tasks}
            still_open += [job] * bool(states & {_UNREAD, Status.PENDING})
        self._open = still_open
        done = flagged = total = 0
        for indices in self._points:
            status = self._status[indices]
            finished = (status != Status.PENDING).all(axis=0)
            total, done = total + len(finished), done + int(finished.sum())
            flagged += int(((status > 0) & (status != Status.PENDING)).any(axis=0).sum())
        share = self._share()
        gained, elapsed = share - self._share_at_first, time.monotonic() - self._began
        left = elapsed * (1 - share) / gained if gained > 0 else None
        return Progress(done, total, flagged, share, left)


def publish_counts(plan: Plan, results: Path, file: Path) -> None:
    """Keep `file` up to date, from a thread, for as long as this process lives."""
    scratch = file.with_suffix(".new")
    tally = Tally(plan, results)

    def keep() -> None:
        while True:
            with suppress(OSError):  # a count that fails must not cost the run
                scratch.write_text(json.dumps(tally.count()), encoding="utf-8")
                os.replace(scratch, file)
            time.sleep(PAUSE_SECONDS)

    threading.Thread(target=keep, daemon=True).start()
