"""Recordings in a config, and on the command line."""

import shutil
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr
import yaml
from records import DT, EIGENVALUE, linear, plane

import stochosc
from stochosc import InputError
from stochosc.cli import main
from stochosc.errors import Status
from stochosc.sweep.plan import load_plan

MODELS = {
    "cell": {"recording": "data/cell.csv", "time": "t", "columns": ["v"]},
    "state": {"recording": "data/state.npy", "dt": DT},
    "broken": {"recording": "data/cell.csv", "columns": "u"},
}


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "lab/data").mkdir(parents=True)
    states = plane(linear(np.random.default_rng(1), 4000))
    np.save(tmp_path / "lab/data/state.npy", states)
    table = np.c_[DT * np.arange(len(states)), states]
    np.savetxt(tmp_path / "lab/data/cell.csv", table, delimiter=",", header="t,v,w", comments="")
    return tmp_path / "lab"


def config(folder, models=MODELS, **sweep):
    data = {"models": models, "sweeps": {"s": {"models": list(models)} | sweep}}
    (folder / "study.yaml").write_text(yaml.safe_dump(data, sort_keys=False))
    return folder / "study.yaml"


def test_a_point_is_its_files_content_and_not_its_place(folder):
    keys = list(load_plan([config(folder)]).tasks)
    moved = shutil.copytree(folder, folder.parent / "elsewhere")
    assert list(load_plan([moved / "study.yaml"]).tasks) == keys
    np.save(moved / "data/state.npy", np.zeros(3))
    changed = list(load_plan([moved / "study.yaml"]).tasks)
    assert [old == new for old, new in zip(keys, changed, strict=True)] == [True, False, True]


def test_planning_loads_no_numerical_library(folder):
    code = (
        "import sys; from stochosc.sweep.plan import load_plan; from stochosc.sweep.layout import "
        "sweep_layout; sweep_layout(load_plan([sys.argv[1]]), 's'); print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", code, config(folder)], text=True)
    assert not {"numpy", "scipy", "pandas", "xarray"} & set(loaded.split())


RING = {"ring": {"base": "phase_oscillator"}}
COUPLED = {"analyses": "coupling", "grid": {"epsilon": 0.1}, "coupling": {"partner": "cell"}}
MISTAKES = {
    "models.cell.recording: cannot read": ({"cell": {"recording": "none.csv"}}, {}),
    "models.cell.colums: .*Did you mean 'columns'": ({"cell": MODELS["cell"] | {"colums": 1}}, {}),
    "models.ring.drfit: .*Did you mean 'drift'": ({"ring": {"drfit": {}}}, {}),
    "cannot be a base": (MODELS | {"more": {"base": "cell"}}, {}),
    "spectrum needs a model's equations": (MODELS, {"analyses": "spectrum"}),
    "recordings have no parameters": (MODELS, {"grid": {"D": 1}}),
}


@pytest.mark.parametrize("cause", MISTAKES)
def test_mistakes_are_named(folder, cause):
    models, sweep = MISTAKES[cause]
    with pytest.raises(InputError, match=cause):
        load_plan([config(folder, models, **sweep)])


def test_a_recording_is_no_partner(folder):
    path = config(folder, RING | MODELS, **COUPLED)
    data = yaml.safe_load(path.read_text())
    data["sweeps"]["s"]["models"] = ["ring"]
    path.write_text(yaml.safe_dump(data))
    with pytest.raises(InputError, match="'cell' is a recording"):
        load_plan([path])


def test_the_command(folder, capsys):
    path, outputs = folder / "data/cell.csv", [folder / "result.nc", folder / "sheet.png"]
    assert main(["estimate", str(path), "--columns", "v,w", *(f"-o{o}" for o in outputs)]) == 0
    expected = stochosc.estimate_modes(path)
    assert f"quality_factor  {expected['quality_factor']:.3g} (" in capsys.readouterr().out
    xr.testing.assert_equal(stochosc.open_result(outputs[0]), expected)
    assert outputs[1].stat().st_size > 50_000


def test_the_command_does_not_overwrite_the_recording(folder, capsys):
    xr.Dataset({"v": ("time", np.zeros(5))}).to_netcdf(path := folder / "cell.nc")
    assert main(["estimate", str(path), "--dt", "1", "-o", str(path)]) == 2
    assert "recording itself" in capsys.readouterr().err and "v" in xr.load_dataset(path)


@pytest.mark.slow
def test_recordings_and_a_model_in_one_summary(folder):
    path = config(folder, MODELS | RING, grid={"D": [0.05, 0.1]})
    with pytest.warns(stochosc.UntrustedResultWarning, match="no column 'u'"):
        summary = stochosc.run(path, directory=folder.parent / "run", cores=1)["s"].isel(D=0)
    assert summary["status"].values.tolist() == [0, 0, Status.RECORD_UNREADABLE, 0]
    assert summary["method"].values.tolist() == [*["recording"] * 3, "grid"]
    assert summary["markov_p"].notnull().values.tolist() == [True, True, False, False]
    assert summary["mu1"].sel(model="ring") == pytest.approx(EIGENVALUE.real)
    direct = stochosc.estimate_modes(folder / "data/cell.csv", time="t", columns=["v"])
    assert summary["quality_factor_low"].sel(model="cell") == direct["quality_factor_low"]
    sweep = folder.parent / "run/results/s"
    xr.testing.assert_equal(stochosc.open_point(sweep, model="cell", D=0.1)["modes"], direct)
    assert len(stochosc.plot_point(sweep, model="state", D=0.1).axes) == 4
