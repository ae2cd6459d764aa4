"""The Snakefile's view of one run: its plan, and what happens before and after the jobs."""

import atexit
import json
import os
import shlex
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from stochosc.errors import InputError
from stochosc.files import atomic, digest, write_text
from stochosc.location import snakefile
from stochosc.sweep.closing import closing_lines
from stochosc.sweep.liveness import announce
from stochosc.sweep.loading import load_plan
from stochosc.sweep.plan import Plan

RESULTS = Path("results")


class Run:
    def __init__(self, workflow: Any, config: Mapping[str, Any]) -> None:
        self.workflow = workflow
        self.as_module = not workflow.modifier.is_main_snakefile()
        self.results = RESULTS.absolute()  # Snakemake leaves --directory before it exits
        self.succeeded = self.started = False
        self.forgotten: list[str] = []
        try:
            self.plan = self._load(config)
        except InputError as error:
            # Any exception would come back wrapped in Snakemake's traceback.
            print(f"stochosc: {error}", file=sys.stderr, flush=True)
            os._exit(2)
        _shield_interpreter()
        if workflow.is_main_process:
            announce()
        if workflow.is_main_process and not self.as_module:
            self._forget_incomplete_jobs()
            atexit.register(self._close)

    def _load(self, config: Mapping[str, Any]) -> Plan:
        """The files are read anew: Snakemake's reader drops duplicate keys and line numbers.

        There is no `configfile:` directive, which would merge the default sweeps into a user's.
        """
        overrides = dict(config if self.as_module else self.workflow.config_settings.config or {})
        files = [] if self.as_module else list(self.workflow.config_settings.configfiles)
        if "study" in overrides:
            files.append(overrides.pop("study"))
        if not files and "sweeps" not in overrides:
            files = [snakefile().parent / "config/config.yaml"]
        return load_plan(files, overrides)

    def _forget_incomplete_jobs(self) -> None:
        """A job whose point file was deleted has to run again, though its summary exists."""
        for job in self.plan.jobs.values():
            table = RESULTS / job.file
            if table.exists() and not all((RESULTS / task.file).exists() for task in job.tasks):
                table.unlink()
        for name in self.plan.study.sweeps:
            if (RESULTS / name / "summary.nc").exists():
                tables = (
                    RESULTS / job.file for job in self.plan.jobs_for(self.plan.sweep_tasks(name))
                )
                self.forgotten += [str(table) for table in tables if not table.exists()]

    def start(self) -> None:
        self.started = True
        write_text(
            RESULTS / "config.json", json.dumps(self.plan.study.data, indent=1, ensure_ascii=False)
        )

    def succeed(self) -> None:
        self.succeeded = True

    def _close(self) -> None:
        """At exit, so that these are the last lines, also when there was nothing to do."""
        workflow, dag = self.workflow, self.workflow.dag
        executes = workflow.executor_plugin is not None and not workflow.dryrun
        idle = executes and not self.started and dag is not None and not any(dag.needrun_jobs())
        if not (self.succeeded or idle):
            return
        wanted = {str(file) for job in dag.jobs for file in job.output}
        sweeps = self.plan.study.sweeps
        points = {
            name: s.points for name, s in sweeps.items() if f"results/{name}/summary.nc" in wanted
        }
        if points:
            print(*closing_lines(points, self.results), sep="\n", file=sys.stderr)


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
