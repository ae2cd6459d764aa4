"""Batches, tickets, requests, estimates and cleaning."""

import json
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from helpers import ROOT, SMALL_STUDY, changed, command, plan_of, point_files, write_study

from stochosc import InputError, open_point, open_result
from stochosc.cli import main
from stochosc.sweep import batching, resources
from stochosc.sweep.liveness import announce_run, without_runs
from stochosc.sweep.tables import read_tables


def spectra(noises, values=30, **settings):
    grid = {"D": {"linspace": [0.04, 0.1, noises]}, "b": {"linspace": [-0.5, 0, values]}}
    sweep = {"models": "stuart_landau", "grid": grid, "analyses": "spectrum", "spectrum": settings}
    return plan_of(sweep)


@pytest.mark.slow
def test_thirty_thousand_points_make_few_jobs():
    plan = spectra(1000)
    assert len(plan.tasks) == 60_000 and 500 < len(plan.jobs) <= 3000


def test_jobs_hold_every_task_once_and_follow_their_inputs(monkeypatch):
    monkeypatch.setattr(batching, "MOST_JOBS", 20)
    plan = spectra(10)
    jobs = list(plan.jobs.values())
    assert sorted(task.key for job in jobs for task in job.tasks) == sorted(plan.tasks)
    assert 10 <= len(jobs) <= 20 + 2  # each stage's last job may be short
    for job in jobs:
        offered = {task.key for needed in job.needs for task in needed.tasks}
        assert {needed.key for task in job.tasks for needed in task.inputs} <= offered


def test_a_long_task_has_its_own_job_and_a_batch_stays_within_a_queues_limit():
    plan = spectra(2, 2, noise=1e-4, max_steps=1e12)
    long = [job for job in plan.jobs.values() if job.stage == "spectrum"]
    assert [len(job.tasks) for job in long] == [1] * 4
    unbounded = spectra(2, 10, noise=0.1, max_steps=1e12).jobs.values()
    requests = [resources.minutes(job.cost, job.cost.threads, 1) for job in unbounded]
    assert 120 < max(requests) <= 4 * 60 + resources.START_MINUTES


def test_a_pairs_strengths_share_a_job():
    grid = {"epsilon": [0.01, 0.02, 0.03], "D": {"linspace": [0.04, 0.1, 60]}}
    plan = plan_of({"models": "snic", "grid": grid, "analyses": "coupling"})
    jobs = [job for job in plan.jobs.values() if job.stage == "budget"]
    assert len(jobs) > 1 and sum(len({t.inputs[0].key for t in job.tasks}) for job in jobs) == 60


def test_requests_follow_the_work_the_granted_threads_and_the_attempt():
    short, long = (
        list(spectra(1, 1, max_steps=steps, paths=1024).jobs.values())[-1].cost
        for steps in (1e8, 2e11)
    )
    assert (short.threads, long.threads) == (1, 16)
    minutes = [resources.minutes(long, threads, 1) for threads in (1, 10, 16, 64)]
    assert minutes == [139, 22, 14, 14]
    assert resources.minutes(short, 1, 1) < resources.minutes(short, 1, 2) < minutes[2]
    one, many = (resources.memory_mb(long, threads, 1) for threads in (1, 16))
    assert long.memory_mb + 2 * 130 < one < many == resources.memory_mb(long, 16, 2) / 2


@pytest.mark.slow
def test_snakemake_asks_for_the_time_of_the_threads_that_it_grants(tmp_path):
    sweep = {"models": "snic", "analyses": "spectrum"}
    sweep["spectrum"] = {"max_steps": 2e11, "paths": 1024}
    study = write_study(tmp_path, {"sweeps": {"s": sweep}})
    code = (  # a rule with a message logs no resources
        "import sys, snakemake.cli, snakemake.jobs\n"
        "def show(job, *_, **__): print(job.name, job.resources.get('runtime'))\n"
        "snakemake.jobs.Job.log_info = show\n"
        "snakemake.cli.main(sys.argv[1:])\n"
    )
    for options, minutes in ((), 14), (("--set-threads", "simulate_spectrum=1"), 139):
        line = [sys.executable, "-c", code, "-n", *options, "-c16", "-s", ROOT / "Snakefile"]
        output = subprocess.check_output([*line, "--configfile", study], cwd=tmp_path, text=True)
        assert f"simulate_spectrum {minutes}" in output.splitlines()


def test_a_job_on_a_node_runs_from_its_ticket_alone(resumed):
    (table,) = resumed.glob("results/jobs/modes/*.nc")
    before = read_tables([table])
    table.unlink()
    unusable = write_study(resumed, {"sweeps": "not even a study"}, "other.yaml")
    command(
        *("snakemake", "-s", ROOT / "Snakefile", "-c1", "--mode", "remote", "--nolock", "--force"),
        *("--target-jobs", f"compute_modes:job={table.stem}", "--allowed-rules", "compute_modes"),
        *("--configfile", unusable),
        cwd=resumed,
    )
    assert json.dumps(read_tables([table])) == json.dumps(before)


def test_check_estimates_the_disk_and_the_time(tmp_path, capsys):
    grid = {"D": {"linspace": [0.04, 0.1, 100]}, "b": {"linspace": [-0.5, 0, 10]}}
    study = write_study(tmp_path, {"sweeps": {"s": {"models": "stuart_landau", "grid": grid}}})
    assert main(["check", str(study)]) == 0
    hours, mb = re.search(r"about (\S+) CPU hours and (\S+) MB", capsys.readouterr().out).groups()
    assert 0.1 < 3.6 * float(hours) < 1 and 300 < float(mb) < 600  # a point takes 0.3 s and 440 kB


def all_files(folder):
    return {path: path.stat().st_mtime_ns for path in folder.glob("results/**/*") if path.is_file()}


def test_clean_lists_and_deletes_only_when_told(resumed, capsys):
    smaller = changed(SMALL_STUDY, grid={"D": 0.2, "epsilon": 0.05})
    smaller = str(write_study(resumed, smaller, "smaller.yaml"))
    (own := next(resumed.glob("results/points/modes/*")) / "mine.nc").touch()
    before = all_files(resumed)

    def clean(*arguments):
        assert main(["clean", *arguments, "-d", str(resumed)]) == 0
        return capsys.readouterr()

    assert not clean(smaller, str(resumed / "study.yaml"), "--delete").out
    listed = clean(smaller)
    assert all_files(resumed) == before
    assert "summaries of small refer" in listed.err and "Add --delete" in listed.err
    assert clean(smaller, "--delete").out == listed.out
    assert sorted(map(str, before.keys() - all_files(resumed).keys())) == sorted(
        listed.out.splitlines()
    )
    assert own.exists() and len(point_files(resumed)) == 3 + 1
    assert open_point(resumed / "results/small", D=0.2)["coupling"].status == 0


def test_cleaning_and_running_exclude_each_other(resumed, capsys):
    with without_runs(resumed), pytest.raises(InputError, match="`stochosc clean` is at work"):
        announce_run(resumed)
    announce_run(resumed)
    before, other = all_files(resumed), str(ROOT / "config/starter.yaml")
    assert main(["clean", other, "-d", str(resumed), "--delete"]) == 2
    assert "a run is at work" in capsys.readouterr().err and all_files(resumed) == before


def test_results_can_be_read_from_many_threads(finished_run):
    tables = list(finished_run[0].glob("results/jobs/*/*.nc"))

    def read(number):
        if number % 10:
            return len(read_tables(tables))
        return sum(open_result(table).sizes["point"] for table in tables)

    with ThreadPoolExecutor(8) as pool:
        assert set(pool.map(read, range(60))) == {6}


def test_windows_is_refused_at_the_start(tmp_path, monkeypatch, capsys):
    study = str(write_study(tmp_path, SMALL_STUDY))
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        code = main(["run", study, "-d", str(tmp_path)])
    assert code == 2 and "WSL" in capsys.readouterr().err
    assert not (tmp_path / ".snakemake").exists()
