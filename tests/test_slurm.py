import os
import re
import shutil
import subprocess
import sys
from contextlib import nullcontext

import pytest
import xarray as xr
import yaml
from helpers import ROOT, SMALL_STUDY, command, run_study, write_study

from stochosc import InputError
from stochosc.sweep.launch import snakemake_command
from stochosc.sweep.slurm import require_visible_jobs

PROFILE = yaml.safe_load((ROOT / "profiles/slurm/config.yaml").read_text(encoding="utf-8"))
SHIPPED = PROFILE["slurm-status-command"], PROFILE["slurm-init-seconds-before-status-checks"]


def cluster_answers():
    try:
        return (
            bool(shutil.which("sbatch"))
            and b"UP"
            in subprocess.run(["scontrol", "ping"], capture_output=True, timeout=10).stdout
        )
    except (OSError, subprocess.TimeoutExpired):
        return False


@pytest.mark.slow
def test_slurm_gives_the_local_results(tmp_path, request):
    if not cluster_answers() and "REQUIRE_SLURM" not in os.environ:
        pytest.skip("no SLURM cluster answers here; run this test where sbatch works")
    output = command(
        "stochosc",
        "run",
        write_study(tmp_path, SMALL_STUDY),
        "--profile",
        "profiles/slurm",
        "--slurm-init-seconds-before-status-checks=2",
        cwd=tmp_path,
    ).stdout
    assert (
        output.count("has been submitted with SLURM jobid") == 5
    )  # three stages and two of the sweep
    local = request.getfixturevalue("finished_run")[0]
    xr.testing.assert_identical(
        *(xr.load_dataset(f / "results/small/summary.nc") for f in (tmp_path, local))
    )


def pretend_cluster(folder, monkeypatch, age, accounting):
    storage = "accounting_storage/" + ("slurmdbd" if accounting else "none")
    shown = f"AccountingStorageType   = {storage}\nMinJobAge               = {age} sec"
    for name in ("scontrol", "sacct", "squeue", "sinfo"):
        (folder / name).write_text(f"#!/bin/sh\necho '{shown}'\n")
        (folder / name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{folder}{os.pathsep}{os.environ['PATH']}")


@pytest.mark.parametrize(
    ("age", "accounting", "settings", "remedy"),
    [
        (300, False, SHIPPED, None),
        (180, False, SHIPPED, None),
        (179, True, SHIPPED, None),
        (20, True, SHIPPED, None),
        (179, False, SHIPPED, "Ask for a MinJobAge of 180 s"),
        (20, False, ("squeue", 5), "Ask for a MinJobAge of 180 s"),
        (20, True, ("squeue", 5), "Add --slurm-status-command sacct"),
        (300, False, ("sacct", 40), "Add --slurm-status-command squeue"),
        (300, False, ("squeue", 120), "of 100 or less"),
    ],
)
def test_no_finished_job_can_be_missed(tmp_path, monkeypatch, age, accounting, settings, remedy):
    pretend_cluster(tmp_path, monkeypatch, age, accounting)
    with pytest.raises(InputError, match=re.escape(remedy)) if remedy else nullcontext():
        require_visible_jobs(*settings)


@pytest.mark.slow
def test_such_a_cluster_is_refused_before_any_job(tmp_path, monkeypatch):
    pretend_cluster(tmp_path, monkeypatch, 20, False)
    result = run_study(tmp_path, SMALL_STUDY, "--profile", "slurm", check=False)
    assert result.returncode == 2 and "MinJobAge = 20 s and no accounting" in result.stdout
    assert not (tmp_path / "results").exists()


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux follows XDG_CONFIG_HOME")
@pytest.mark.parametrize("variable", [None, "XDG_CONFIG_HOME", "XDG_CONFIG_DIRS"])
@pytest.mark.parametrize("option", [["--profile", "slurm"], ["--profile=slurm"]])
def test_a_users_or_a_sites_profile_comes_first(tmp_path, monkeypatch, variable, option):
    monkeypatch.chdir(tmp_path)
    for name in ("XDG_CONFIG_HOME", "XDG_CONFIG_DIRS"):
        monkeypatch.setenv(name, str(tmp_path / name))
    if variable:
        (own := tmp_path / variable / "snakemake/slurm").mkdir(parents=True)
        (own / "config.yaml").write_text("executor: slurm\n")
    words = snakemake_command(SMALL_STUDY, tmp_path, option)[3:]
    expected = "slurm" if variable else str(ROOT / "profiles/slurm")
    assert words[len(option) - 1].removeprefix("--profile=") == expected
