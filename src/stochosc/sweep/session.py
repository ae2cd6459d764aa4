"""The Snakefile's view of one run. Parsing changes no file: only a run that executes does."""

import atexit
import json
import os
import shlex
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cached_property
from pathlib import Path
from typing import Any

from stochosc.config.loading import loaded_study
from stochosc.config.overrides import STUDY, sources
from stochosc.config.paths import with_copies
from stochosc.config.reader import Document
from stochosc.config.study import Study
from stochosc.errors import InputError
from stochosc.files import atomic, digest, write_text
from stochosc.location import require_supported_platform, snakefile
from stochosc.sweep.batching import Job
from stochosc.sweep.closing import closing_lines
from stochosc.sweep.liveness import announce_run
from stochosc.sweep.plan import Plan, plan_documents
from stochosc.sweep.slurm import require_visible_jobs
from stochosc.sweep.tickets import Ticket, read_ticket, ticket_file, write_ticket
from stochosc.sweep.watch import BEGUN, CLOSING, COUNTS, REPORTS


@contextmanager
def _in_one_line() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        # Any exception would come back wrapped in Snakemake's traceback.
        print(f"stochosc: {error}", file=sys.stderr, flush=True)
        os._exit(2)


class Run:
    """On a cluster each job parses the Snakefile again, and then reads only its own ticket."""

    def __init__(self, workflow: Any, config: Mapping[str, Any]) -> None:
        self.workflow = workflow
        self.as_module = not workflow.modifier.is_main_snakefile()
        self._config = dict(config if self.as_module else workflow.config_settings.config or {})
        # Under a module's prefix. Snakemake leaves --directory before it exits.
        self._relative = Path(workflow.modifier.modify_path("results"))
        self.results = self._relative.absolute()
        self._reports = os.environ.get(REPORTS) if workflow.is_main_process else None
        self._tickets: dict[str, Ticket] = {}
        self._begun = self._started = self._succeeded = False
        with _in_one_line():
            require_supported_platform()
        if workflow.is_main_process:
            self.study = self.plan.study  # now, so that a mistake stops the run before any job

    def _sources(self) -> tuple[list[Document], dict[str, Any]]:
        """The files are read anew: Snakemake's reader drops duplicate keys and line numbers.

        There is no `configfile:` directive, which would merge the default sweeps into a user's.
        """
        files = [] if self.as_module else list(self.workflow.config_settings.configfiles)
        if not files and not {STUDY, "sweeps"} & set(self._config):
            files = [snakefile().parent / "config/config.yaml"]
        return sources(files, self._config)

    @cached_property
    def plan(self) -> Plan:
        with _in_one_line():
            return plan_documents(*self._sources())

    @cached_property
    def study(self) -> Study:
        with _in_one_line(), loaded_study(*self._sources()) as study:
            return study

    @property
    def _executes(self) -> bool:
        workflow = self.workflow
        return workflow.executor_plugin is not None and not (workflow.dryrun or workflow.touch)

    def begin(self) -> None:
        """Called as the jobs are looked up: the mode is known by then, and nothing is locked."""
        if self._begun or not self._executes:
            return
        self._begun = True
        _shield_interpreter()
        if not self.workflow.is_main_process:
            return
        with _in_one_line():
            if self.workflow.executor_plugin.name == "slurm":
                plugin = self.workflow.executor_settings
                require_visible_jobs(
                    plugin.status_command, plugin.init_seconds_before_status_checks
                )
            announce_run(self.results.parent)
        if not self.as_module:
            atexit.register(self._close)
        if self._reports:
            Path(self._reports, BEGUN).touch()

    def ticket(self, key: str) -> Ticket:
        if key not in self._tickets:
            self.begin()
            if self.workflow.is_main_process:
                self._tickets[key] = self._issue(self.plan.jobs[key])
            else:
                with _in_one_line():
                    self._tickets[key] = read_ticket(ticket_file(self.results, key))
        return self._tickets[key]

    def _issue(self, job: Job) -> Ticket:
        needs = [needed.file for needed in job.needs]
        ticket = Ticket(job.label, needs, job.cost, job.chain_seconds)
        if self._executes and not (file := ticket_file(self.results, job.key)).exists():
            write_ticket(file, ticket, zip(job.labels, job.tasks, strict=True))
        if (self.results / job.file).exists() and not all(
            (self.results / task.file).exists() for task in job.tasks
        ):
            self.workflow.dag.forcefiles.add(str(self._relative / job.file))  # as by --forcerun
        return ticket

    def tables(self, sweep: str) -> list[str]:
        self.begin()
        return [job.file for job in self.plan.jobs_for(self.plan.sweep_tasks(sweep))]

    def lost_tables(self) -> list[str]:
        """Snakemake would not miss them behind a summary that exists."""
        summarised = (n for n in self.study.sweeps if (self.results / n / "summary.nc").exists())
        tables = (table for name in summarised for table in self.tables(name))
        return [table for table in tables if not (self.results / table).exists()]

    def start(self) -> None:
        if not (self._executes and self.workflow.is_main_process):
            return
        self._started = True
        config = json.dumps(
            with_copies(self.study.data, self.results), indent=1, ensure_ascii=False
        )
        write_text(self.results / "config.json", config)
        if self._reports:
            from stochosc.sweep.tally import publish_counts  # which loads NumPy and netCDF4

            publish_counts(self.plan, self.results, Path(self._reports, COUNTS))

    def succeed(self) -> None:
        self._succeeded = True

    def _close(self) -> None:
        """At exit, so that these are the last lines, also when there was nothing to do."""
        dag = self.workflow.dag
        idle = not self._started and dag is not None and not any(dag.needrun_jobs())
        if not (self._succeeded or idle):
            return
        wanted = {str(file) for job in dag.jobs for file in job.output}
        points = {
            name: sweep.points
            for name, sweep in self.study.sweeps.items()
            if f"results/{name}/summary.nc" in wanted
        }
        if points:
            lines = "\n".join(closing_lines(points, self.results))
            print(lines, file=sys.stderr)
            if self._reports:
                with suppress(OSError):  # the watcher may be gone
                    Path(self._reports, CLOSING).write_text(lines, encoding="utf-8")


def _shield_interpreter() -> None:
    """Snakemake puts sys.executable into shell commands unquoted, so an environment in a folder
    with a space fails. It gets a launcher with a plain, relative path instead."""
    if (quoted := shlex.quote(sys.executable)) == sys.executable:
        return
    launcher = Path(f".snakemake/stochosc/python-{digest(sys.executable)}")
    with atomic(launcher) as scratch:
        scratch.write_text(f'#!/bin/sh\nexec {quoted} "$@"\n', encoding="utf-8")
        scratch.chmod(0o755)
    sys.executable = str(launcher)
