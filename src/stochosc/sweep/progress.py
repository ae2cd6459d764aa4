"""How far a sweep has come, from the files that exist. It may be running meanwhile."""

from pathlib import Path

from stochosc.results import open_result
from stochosc.sweep.plan import Plan
from stochosc.sweep.tables import Row, read_tables, row_of


def finished_rows(plan: Plan, sweep: str, results: Path) -> list[Row]:
    """From the tables of finished jobs, and from the finished points of the others."""
    rows: list[Row] = []
    for job in plan.jobs_for(plan.sweep_tasks(sweep)):
        done = [task for task in job.tasks if (results / task.file).exists()]
        try:
            table = read_tables([str(results / job.file)]) if len(done) == len(job.tasks) else None
        except FileNotFoundError:
            table = None
        rows += table or [row_of(task, open_result(results / task.file)) for task in done]
    return rows
