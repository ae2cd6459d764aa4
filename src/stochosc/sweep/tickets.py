"""A job's ticket: all that it needs to know, so that it can start without planning the study."""

import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import NamedTuple

from stochosc.analyses.tasks import Cost, Stage, Task
from stochosc.errors import InputError
from stochosc.files import write_text


class Ticket(NamedTuple):
    """What Snakemake needs. In the file, a line for each task follows."""

    label: str
    needs: list[str]  # the tables of other jobs, relative to the results folder
    cost: Cost
    priority: float  # the expected seconds of the longest chain of jobs that starts with it


def ticket_file(results: Path, job: str) -> Path:
    return results / f"jobs/tickets/{job}.jsonl"


def write_ticket(path: Path, ticket: Ticket, tasks: Iterable[tuple[str, Task]]) -> None:
    lines = [ticket, *((label, task.to_plain()) for label, task in tasks)]
    write_text(path, "\n".join(map(json.dumps, lines)))


def _lines(path: Path) -> list[str]:
    try:
        return path.read_text(encoding="utf-8").splitlines()
    except FileNotFoundError:
        raise InputError(
            f"this job cannot see its ticket {path.absolute()}. The nodes must share the working "
            "folder; if they do, start the run again."
        ) from None


def read_ticket(path: Path) -> Ticket:
    label, needs, cost, priority = json.loads(_lines(path)[0])
    return Ticket(label, needs, Cost(*cost), priority)


def read_tasks(path: Path, stages: Mapping[str, Stage]) -> list[tuple[str, Task]]:
    entries = map(json.loads, _lines(path)[1:])
    return [(label, Task.from_plain(plain, stages)) for label, plain in entries]
