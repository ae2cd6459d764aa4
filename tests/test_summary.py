"""Summaries and figures, from rows whose values encode their own coordinates."""

import csv
import itertools
import re

import numpy as np
import pytest
import xarray as xr
from helpers import plan_of
from PIL import Image

import stochosc
from stochosc.analyses.coupling.reach import largest_epsilon
from stochosc.errors import Status
from stochosc.sweep.aggregate import write_summary
from stochosc.sweep.figures import draw_sweep
from stochosc.sweep.layout import sweep_layout
from stochosc.sweep.summary import summarise

NAME = "=$x_{<b>"  # a formula, broken mathematics and markup at once
MODELS = {
    NAME: {"base": "snic", "parameters": {"n": 1}},
    "ring": {
        "drift": {"x": "m*n"},
        "noise": {"x": "sqrt(D)"},
        "parameters": dict.fromkeys("mnD", 1),
        "periodic": {"x": [0, 1]},
    },
}
AXES = {"epsilon": [0.01, 0.1], "m": [1, 2, 3], "D": [0.1, 0.2], "partner.n": [1, 2]}


def encoded(axes):
    grid = {axis: AXES[axis] for axis in axes}
    coupled = "epsilon" in axes
    plan = plan_of(
        {"models": list(MODELS), "grid": grid, "analyses": ["modes"] + ["coupling"] * coupled},
        MODELS,
    )
    rows = []
    for task in plan.sweep_tasks("s"):
        units = [stochosc.Model.from_json(t.request.model) for t in task.inputs[:2] or [task]]
        own, partner = units[0].parameters, units[-1].parameters
        code = 100 * units[0].dimension + 10 * own["m"] + own["D"]
        row = {"key": task.key, "status": 0, "message": ""}
        if task.stage.name == "modes" and own["m"] == 3:
            row |= {"status": Status.ZERO_NOISE, "message": "<script>"}
        elif task.stage.name == "modes":
            row |= dict.fromkeys(("omega1", "quality_factor", "gap_ratio"), code)
            row |= {
                "eigenvalue_error": 0,
                "gap_ratio_error": 0,
                "beta_re": [code] * units[0].dimension,
            }
        elif task.stage.name == "budget":
            row |= {
                "cross_error_total": task.request.epsilon * 2,
                "cross_error_truncation": code,
                "detuning": partner["n"] - own["n"],
                "truncation_by_modes": [1, 0.1],
            }
        rows.append(row)
    return sweep_layout(plan, "s"), rows


def test_values_land_on_their_own_coordinates():
    summary = summarise(*encoded(AXES))
    assert summary.quality_factor.dims == ("model", "m", "D")
    assert summary.cross_error_truncation.dims == ("model", "m", "D", "partner_n")
    for (model, size), m, noise in itertools.product(((NAME, 2), ("ring", 1)), (1, 2), AXES["D"]):
        cell = summary.sel(model=model, m=m, D=noise)
        assert cell.quality_factor == 100 * size + 10 * m + noise
        assert (cell.cross_error_truncation == cell.quality_factor).all() and cell.robust
        assert (cell.detuning == cell.partner_n - 1).all() and cell.beta_re.count() == size
        np.testing.assert_allclose(cell.epsilon_max, 0.05)
    failed = summary.sel(m=3)
    assert (failed.status == Status.ZERO_NOISE).all() and failed.quality_factor.isnull().all()


def test_missing_rows_are_pending():
    assert (summarise(encoded(AXES)[0], []).status == Status.PENDING).all()


def test_an_axis_cannot_shadow_a_result():
    model = {"drift": {"x": "-omega1*x"}, "noise": {"x": 1}, "parameters": {"omega1": 1}}
    summary = summarise(
        sweep_layout(plan_of({"models": "m", "grid": {"omega1": [1, 2]}}, {"m": model}), "s"), []
    )
    assert summary.omega1.dims == ("model", "omega1_parameter")


@pytest.mark.parametrize(
    ("errors", "expected"),
    [
        ([0.01, 1, 0.01], (10**0.5, False)),
        ([0.2, 0.01, 0.01], (np.nan, False)),
        ([0.01] * 3, (100, True)),
        ([0.01, np.nan, 1], (1, True)),
    ],
)
def test_largest_epsilon(errors, expected):
    assert largest_epsilon(np.array([1, 10, 100]), np.array(errors), 0.1) == pytest.approx(
        expected, nan_ok=True
    )


@pytest.mark.parametrize(
    "axes", [(), ("m",), ("m", "D"), ("epsilon",), ("epsilon", "m", "D"), tuple(AXES)], ids=" ".join
)
def test_files_and_figures_for_any_number_of_axes(tmp_path, axes):
    write_summary(*encoded(axes), tmp_path / "summary.nc", tmp_path / "summary.csv")
    plain = xr.load_dataset(tmp_path / "summary.nc")
    assert all(variable.attrs["long_name"] for variable in plain.variables.values())
    with (tmp_path / "summary.csv").open() as file:
        table = list(csv.DictReader(file))
    assert len(table) == plain.status.size and table[0]["model"] == "'" + NAME
    draw_sweep(stochosc.open_result(tmp_path / "summary.nc"), tmp_path, "png", 30, "mako")
    drawn = {path.stem for path in tmp_path.glob("*.png") if np.asarray(Image.open(path)).std() > 5}
    assert "quality_factor" in drawn
    assert ("error_budget" in drawn, "synchronisation" in drawn) == (
        "epsilon" in axes,
        "partner.n" in axes,
    )
    page = (tmp_path / "flagged_points.html").read_text()
    assert not re.search("<b>|<script>", page) and ("zero_noise" in page) == ("m" in axes)


def test_a_newer_format_is_refused(tmp_path):
    xr.Dataset(attrs={"format_version": 99}).to_netcdf(tmp_path / "future.nc")
    with pytest.raises(stochosc.InputError, match="Upgrade"):
        stochosc.open_result(tmp_path / "future.nc")
