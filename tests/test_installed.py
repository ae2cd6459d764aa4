"""Real installations, in new environments that are never activated, outside the checkout."""

import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import xarray as xr
import yaml
from helpers import ROOT, SMALL_STUDY, changed, run_study, write_study

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
LOWER_BOUNDS = dict(
    re.findall(r"([\w-]+)(?:\[\w+\])?>=([\d.]+)", " ".join(PROJECT["dependencies"]))
)

# Like conda, it runs the pip step in the folder of the file that it is given.
CONDA = """
import json, subprocess, sys, yaml
from pathlib import Path

words = sys.argv[1:]
if words[:2] != ["env", "create"]:
    info = {"conda_prefix": str(Path(__file__).parents[1]), "platform": "linux-64"}
    print("conda 25.1.0" if words == ["--version"] else json.dumps(info | {"get": {}}))
    sys.exit()
file, prefix = (Path(words[words.index(key) + 1]).absolute() for key in ("--file", "--prefix"))
listed = file.with_name("pip-step.txt")
listed.write_text("\\n".join(yaml.safe_load(file.read_text())["dependencies"][-1]["pip"]))
subprocess.run([sys.executable, "-m", "venv", prefix], check=True)
pip = [prefix / "bin/python", "-m", "pip", "install", "-r", listed]
subprocess.run(pip, cwd=file.parent, check=True)
"""


def newest_python():
    """Among those on the PATH and those of pyenv."""
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
    folders = [*map(Path, os.get_exec_path()), *pyenv.glob("versions/*/bin")]
    found = {sys.version_info.minor: sys.executable}
    for path in (path for folder in folders for path in folder.glob("python3.*")):
        minor = int(path.suffix[1:]) if path.suffix[1:].isdecimal() else 0
        probe = [path, "-c", "import ensurepip"]
        if minor > max(found) and not subprocess.run(probe, capture_output=True).returncode:
            found[minor] = path
    return found[max(found)]


class Installation:
    def __init__(self, folder, python):
        self.folder, self.bin = folder, folder / "new env/bin"
        self.run(python, "-m", "venv", "new env")

    def run(self, *arguments):
        kept = {k: v for k, v in os.environ.items() if k not in ("VIRTUAL_ENV", "PYTHONPATH")}
        # A cache of its own, or another version's generated code would stand in for this one's.
        own = {"PATH": os.defpath, "STOCHOSC_CACHE": str(self.folder / "cache")}
        return subprocess.check_output(arguments, cwd=self.folder, env=kept | own, text=True)

    def pip(self, *arguments):
        self.run(self.bin / "python", "-m", "pip", "--quiet", *arguments)

    def summary(self, sweep):
        return xr.load_dataset(self.folder / f"results/{sweep}/summary.nc")


@pytest.mark.slow
def test_init_and_run_from_git_on_the_newest_python_and_libraries(tmp_path):
    new = Installation(tmp_path, newest_python())
    new.pip("install", f"git+{ROOT.as_uri()}")
    new.run(new.bin / "stochosc", "init")
    new.run(new.bin / "stochosc", "run", "study.yaml", "--cores", "2")
    for sweep in ("quality", "coupled"):
        assert (new.summary(sweep).status == 0).all()
    # A point's name must not depend on the Python, or a cluster's nodes could disagree on it.
    code = "from stochosc.sweep.plan import load_plan; print(*load_plan(['study.yaml']).tasks)"
    assert new.run(new.bin / "python", "-c", code) == new.run(sys.executable, "-c", code)


@pytest.mark.slow
def test_a_wheel_on_the_oldest_libraries(tmp_path, finished_run):
    old = Installation(tmp_path, sys.executable)
    old.pip("wheel", "--no-deps", ROOT)
    old.pip("install", *tmp_path.glob("*.whl"), *(f"{k}=={v}" for k, v in LOWER_BOUNDS.items()))
    study = changed(
        SMALL_STUDY,
        analyses=["spectrum", "response", "coupling"],
        spectrum={"noise": 0.05},
        response={"noise": 0.1},
    )
    study["sweeps"]["plane"] = {"models": "snic", "grid": {"D": [0.05, 0.1], "m": [1.1, 1.2]}}
    code = (
        "import stochosc, sys\n"
        "summaries = stochosc.run(sys.argv[1], cores=2)\n"
        "stochosc.plot_point(summaries['small'], D=0.1).savefig('small.png')\n"
        "stochosc.plot_point(summaries['plane'], D=0.1, m=1.1).savefig('plane.png')\n"
    )
    old.run(old.bin / "python", "-c", code, write_study(tmp_path, study))
    assert (old.summary("small").status == 0).all() and (old.summary("plane").status == 0).all()
    pinned = xr.load_dataset(finished_run[0] / "results/small/summary.nc")
    exact = ["mu1", "omega1", "cross_error_total"]
    xr.testing.assert_allclose(old.summary("small")[exact], pinned[exact], rtol=1e-5)


def test_the_conda_environment_has_the_pins_of_every_library_that_jobs_use():
    environment = yaml.safe_load((ROOT / "envs/environment.yaml").read_text(encoding="utf-8"))
    pins = environment["dependencies"][-1]["pip"]
    assert set(pins) <= set((ROOT / "envs/requirements.txt").read_text(encoding="utf-8").split())
    assert len(LOWER_BOUNDS) == len(PROJECT["dependencies"])
    needed = {name for name in LOWER_BOUNDS if not name.startswith("snakemake")}
    assert needed <= {pin.partition("==")[0] for pin in pins}


@pytest.mark.slow
def test_jobs_run_in_an_environment_from_a_copy_of_the_conda_file(tmp_path, finished_run):
    """Conda itself is a stand-in, which makes a virtual environment."""
    tools, used = tmp_path / "conda/bin", tmp_path / "used"
    tools.mkdir(parents=True)
    (tools / "conda.py").write_text(CONDA)
    (tools / "conda").write_text(f'#!/bin/sh\nexec "{sys.executable}" "$0.py" "$@"\n')
    (tools / "conda").chmod(0o755)
    (tools / "activate").write_text(f'export PATH="$1/bin:$PATH"; command -v python >> "{used}"\n')
    path = {"PATH": f"{tools}{os.pathsep}{os.environ['PATH']}"}
    run_study(tmp_path, SMALL_STUDY, "--sdm", "conda", env=path)
    assert {".snakemake/conda/" in line for line in used.read_text().splitlines()} == {True}
    xr.testing.assert_identical(
        *(xr.load_dataset(f / "results/small/summary.nc") for f in (tmp_path, finished_run[0]))
    )
