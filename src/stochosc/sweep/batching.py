"""Tasks gathered into jobs by their expected cost: starting a job costs as much as a point."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from stochosc.analyses.tasks import Cost, Task
from stochosc.code_hash import code_digest
from stochosc.files import digest

SHORTEST_JOB_SECONDS = 40  # some twenty times its start-up
MOST_JOBS = 2000  # fills a cluster, and spares its scheduler and Snakemake's
LONGEST_REQUEST_SECONDS = 4 * 3600  # within the limit of most clusters' default queue
# The worst case of a batch may exceed that so many times. It has every point use up its budgets on
# a slow node; and a job that runs out of time keeps its points, and is tried again with more.
OVERBOOKING = 5
OVERFILL = 4  # how far a job may grow to keep tasks together that share work

Labelled = tuple[str, Task]


@dataclass(eq=False)
class Job:
    """Tasks of one stage, with the same need for memory and threads, that share a process."""

    tasks: list[Task] = field(default_factory=list)
    labels: list[str] = field(default_factory=list)
    needs: list["Job"] = field(default_factory=list)
    followers: list["Job"] = field(default_factory=list, repr=False)

    @property
    def stage(self) -> str:
        return self.tasks[0].stage.name

    @property
    def label(self) -> str:
        more = len(self.labels) - 1
        return self.labels[0] + f" and {more} more" * bool(more)

    @property
    def cost(self) -> Cost:
        costs = [task.cost for task in self.tasks]
        inputs = {needed.key: needed.cost for task in self.tasks for needed in task.inputs}
        computed = [*costs, *(cost for cost in inputs.values() if cost.is_repeated)]
        longest = [cost.longest_seconds for cost in computed]
        allowed = max(LONGEST_REQUEST_SECONDS * costs[0].threads, *longest)
        return costs[0]._replace(
            seconds=sum(cost.seconds for cost in computed),
            longest_seconds=min(sum(longest), allowed),
            memory_mb=max(cost.memory_mb for cost in computed),
            disk_mb=sum(cost.disk_mb for cost in costs),
        )

    @cached_property
    def chain_seconds(self) -> float:
        """Jobs start in this order, or a run would end with one long job and idle cores."""
        later = max((job.chain_seconds for job in self.followers), default=0)
        return self.cost.seconds / self.cost.threads + later

    @cached_property
    def key(self) -> str:
        """Of all that its table and its ticket depend on."""
        columns = [item.columns for item in self.tasks[0].stage.summarised]
        code = code_digest("stochosc.sweep.tables", "stochosc.sweep.tickets")
        keys = [task.key for task in self.tasks], [job.key for job in self.needs]
        return digest(keys, columns, code)

    @property
    def file(self) -> str:
        """The table of its tasks' scalars, relative to the results folder."""
        return f"jobs/{self.stage}/{self.key}.nc"


def batched(sweeps: list[list[Labelled]]) -> list[Job]:
    """No job spans two sweeps, so that a change to one leaves the others' jobs alone."""
    total = sum(task.cost.seconds / task.cost.threads for tasks in sweeps for _, task in tasks)
    # In doublings, so that a study can grow without all its jobs being cut anew.
    doublings = math.ceil(math.log2(max(1, total / MOST_JOBS / SHORTEST_JOB_SECONDS)))
    seconds = SHORTEST_JOB_SECONDS * 2**doublings
    return [job for tasks in sweeps for kind in _kinds(tasks) for job in _filled(kind, seconds)]


def _kinds(tasks: list[Labelled]) -> list[list[list[Labelled]]]:
    """The tasks that may share a job; within those, the ones with the same inputs."""
    kinds: dict[Any, dict[Any, list[Labelled]]] = {}
    for label, task in tasks:
        kind = task.stage.name, task.cost.memory_mb, task.cost.threads, task.cost.most_threads
        inputs = tuple(needed.key for needed in task.inputs) or task.key
        kinds.setdefault(kind, {}).setdefault(inputs, []).append((label, task))
    return [list(bundles.values()) for bundles in kinds.values()]


def _filled(bundles: list[list[Labelled]], seconds: float) -> Iterator[Job]:
    """A job closes once it has `seconds` of work, which bounds the number of jobs."""
    job, expected, longest = Job(), 0.0, 0.0
    for bundle in bundles:
        for index, (label, task) in enumerate(bundle):
            cost = task.cost
            full = expected >= (OVERFILL * seconds if index else seconds)
            at_worst = longest + cost.longest_seconds / cost.threads
            if job.tasks and (full or at_worst > OVERBOOKING * LONGEST_REQUEST_SECONDS):
                yield job
                job, expected, longest = Job(), 0.0, 0.0
            job.tasks.append(task)
            job.labels.append(label)
            expected += cost.seconds / cost.threads
            longest += cost.longest_seconds / cost.threads
    yield job
