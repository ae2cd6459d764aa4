"""Kills, rival runs and full disks."""

import json
import os
import resource
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

import psutil
import pytest
import xarray as xr
from helpers import SMALL_STUDY, point_files, run_study, write_study

from stochosc import InputError
from stochosc.sweep.liveness import RECORDS, SILENCE, clear_dead_runs


@contextmanager
def run_until(folder, pattern):
    """Start a run, yield it once a file appears, and then kill it and all its jobs."""
    arguments = [
        sys.executable,
        "-m",
        "stochosc",
        "run",
        write_study(folder, SMALL_STUDY),
        "--cores",
        "2",
    ]
    run = subprocess.Popen(
        arguments,
        cwd=folder,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    )
    try:
        while not any(folder.glob(pattern)):
            assert run.poll() is None, "the run ended first"
            time.sleep(0.005)
        yield run
    finally:
        with suppress(psutil.Error):
            run.send_signal(signal.SIGSTOP)
            for job in psutil.Process(run.pid).children(recursive=True):
                with suppress(psutil.Error):
                    job.kill()
        run.kill()
        run.wait()


@pytest.mark.slow
def test_a_run_killed_at_every_stage_gives_the_same_numbers(tmp_path, finished_run):
    moments = [
        ".snakemake/locks/*.lock",
        "results/points/modes/*/*",
        "results/points/coupling/*/*",
        "results/small/*",
    ]
    for moment in moments:
        with run_until(tmp_path, moment):
            pass
    before = point_files(tmp_path)
    assert "resuming" in run_study(tmp_path, SMALL_STUDY).stdout
    assert point_files(tmp_path) == before and not list(tmp_path.rglob("*.partial"))
    xr.testing.assert_identical(
        *(xr.load_dataset(f / "results/small/summary.nc") for f in (tmp_path, finished_run[0]))
    )


def test_a_live_runs_lock_stays(tmp_path):
    with run_until(tmp_path, ".snakemake/locks/*output.lock") as run:
        run.send_signal(signal.SIGSTOP)
        rival = run_study(tmp_path, SMALL_STUDY, check=False)
        assert rival.returncode == 2 and f"process {run.pid}" in rival.stdout
        assert any(tmp_path.glob(".snakemake/locks/*.lock"))


def test_a_run_on_another_host_is_judged_by_its_heartbeat(tmp_path):
    record, locks = tmp_path / RECORDS / "elsewhere-1.json", tmp_path / ".snakemake/locks"
    for path, text in {
        record: json.dumps({"host": "elsewhere", "pid": 1, "started": 0}),
        locks / "0.output.lock": "results/jobs/modes/a.nc",
        locks / "1.output.lock": "another/workflow.txt",
    }.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
    with pytest.raises(InputError, match="on elsewhere"):
        clear_dead_runs(tmp_path)
    os.utime(record, (0, time.time() - SILENCE - 1))
    assert clear_dead_runs(tmp_path)
    assert [lock.name for lock in locks.iterdir()] == ["1.output.lock"]


def test_a_write_that_runs_out_of_space_leaves_no_result(tmp_path, finished_run):
    def limit_file_size():  # enough for Snakemake's records, too little for a modes file
        resource.setrlimit(resource.RLIMIT_FSIZE, (60_000, 60_000))

    result = run_study(tmp_path, SMALL_STUDY, check=False, preexec_fn=limit_file_size)
    assert result.returncode and "is the disk full?" in result.stdout
    assert not [
        file for file in (tmp_path / "results").rglob("*") if file.suffix in (".nc", ".partial")
    ]
    run_study(tmp_path, SMALL_STUDY)
    xr.testing.assert_identical(
        *(xr.load_dataset(f / "results/small/summary.nc") for f in (tmp_path, finished_run[0]))
    )
