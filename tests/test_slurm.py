import os
import shutil
import subprocess

import pytest
import xarray as xr
from helpers import SMALL_STUDY, command, write_study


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
        cwd=tmp_path,
    ).stdout
    assert output.count("has been submitted with SLURM jobid") == 8
    local = request.getfixturevalue("finished_run")[0]
    xr.testing.assert_identical(
        *(xr.load_dataset(f / "results/small/summary.nc") for f in (tmp_path, local))
    )
