"""From a study to its tasks, and the jobs that compute them. It imports no numerical library."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from stochosc.analyses.analysis import Point
from stochosc.analyses.tasks import Task
from stochosc.config.loading import loaded_study
from stochosc.config.overrides import sources
from stochosc.config.reader import Document
from stochosc.config.study import Study, Sweep
from stochosc.errors import InputError
from stochosc.sweep.batching import Job, Labelled, batched


class Plan:
    def __init__(self, study: Study) -> None:
        self.study = study
        # For each sweep and role, the tasks in row-major order over the models and its axes.
        self.cells: dict[str, dict[str, list[Task]]] = {}
        self.tasks: dict[str, Task] = {}  # each once, however many points ask for it
        jobs = batched([self._plan_sweep(sweep) for sweep in study.sweeps.values()])
        self._job_of = {task.key: job for job in jobs for task in job.tasks}
        for job in jobs:
            job.needs = self.jobs_for([needed for task in job.tasks for needed in task.inputs])
            for needed in job.needs:
                needed.followers.append(job)
        self.jobs = {job.key: job for job in jobs}

    def jobs_for(self, tasks: list[Task]) -> list[Job]:
        return list(dict.fromkeys(self._job_of[task.key] for task in tasks))

    def sweep_tasks(self, sweep: str) -> list[Task]:
        return [task for tasks in self.cells[sweep].values() for task in tasks]

    def _plan_sweep(self, sweep: Sweep) -> list[Labelled]:
        """Its tasks that no earlier sweep has."""
        cells = self.cells[sweep.name] = {}
        new = []
        for name, member in sweep.members.items():
            for analysis in member.analyses:
                for point in sweep.points_of(analysis.name):
                    try:
                        tasks = analysis.tasks(point)
                    except InputError as error:
                        problem = f"for {_label(name, point)}, {error}"
                        raise InputError(problem, ("sweeps", sweep.name, "grid")) from None
                    for role, task in tasks.items():
                        for needed in (*task.inputs, task):  # an input may play no role
                            if needed.key not in self.tasks:
                                self.tasks[needed.key] = needed
                                new.append((_label(name, point), needed))
                        cells.setdefault(role, []).append(self.tasks[task.key])
        return new


def _label(name: str, point: Point) -> str:
    return " ".join([name, *(f"{key}={value:.12g}" for key, value in point.items())])


def load_plan(files: Sequence[str | Path], overrides: Mapping[str, Any] | None = None) -> Plan:
    return plan_documents(*sources(files, overrides or {}))


def plan_documents(
    documents: Sequence[Document], overrides: Mapping[str, Any] | None = None
) -> Plan:
    with loaded_study(documents, overrides) as study:
        return Plan(study)
