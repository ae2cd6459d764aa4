"""A real installation, in a new environment that is never activated, outside the checkout."""

import os
import subprocess
import sys

import pytest
import xarray as xr
from helpers import ROOT


@pytest.mark.slow
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_init_and_run(tmp_path, source):
    environment = {
        key: value for key, value in os.environ.items() if key not in ("VIRTUAL_ENV", "PYTHONPATH")
    }
    environment["PATH"] = os.defpath

    def run(*arguments):
        subprocess.run(arguments, cwd=tmp_path, env=environment, check=True)

    run(sys.executable, "-m", "venv", "new env")
    pip = (tmp_path / "new env/bin/python", "-m", "pip", "--quiet")
    package = f"git+{ROOT.as_uri()}"
    if source == "wheel":
        run(*pip, "wheel", "--no-deps", ROOT)
        (package,) = tmp_path.glob("*.whl")
    run(*pip, "install", package)
    run(tmp_path / "new env/bin/stochosc", "init")
    run(tmp_path / "new env/bin/stochosc", "run", "study.yaml", "--cores", "2")
    for sweep in ("quality", "coupled"):
        assert (xr.load_dataset(tmp_path / f"results/{sweep}/summary.nc").status == 0).all()
