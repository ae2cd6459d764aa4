"""Files that a release wrote. They are never regenerated."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import stochosc
from stochosc.netcdf import is_plain
from stochosc.results import split_complex, write_point

SWEEP = Path(__file__).parent / "format_1/ring"
FORMAT_2 = Path(__file__).parent / "format_2"


def assert_whole(dataset):
    stored = xr.load_dataset(dataset.encoding["source"])
    names = {name.removesuffix("_re").removesuffix("_im") for name in stored.variables}
    assert names <= set(dataset.variables)


def test_format_1_opens_whole():
    point = stochosc.open_point(SWEEP)
    assert set(point) == {"modes", "partner_modes", "spectrum", "response", "coupling"}
    for dataset in (*point.values(), stochosc.open_result(SWEEP / "summary.nc")):
        assert_whole(dataset)
    # A uniformly turning phase has Q*_1 = exp(i theta) and lambda_1 = i omega - D.
    theta = np.linspace(-7, 7, 9)
    np.testing.assert_allclose(
        stochosc.evaluate(point["modes"], theta), np.exp(1j * theta), atol=1e-6
    )
    assert point["modes"].eigenvalue.values[0] == pytest.approx(-0.2 + 1j)
    assert stochosc.Model.from_json(point["modes"].attrs["model"]).parameters["D"] == 0.2
    assert sum(axes.has_data() for axes in stochosc.plot_point(SWEEP).axes) == 5


@pytest.mark.parametrize(
    ("name", "states", "exact", "tolerance"),
    [
        ("stretched", [[0.5], [3.0]], np.log([0.5, 3.0]) * np.sqrt(2), 1e-4),
        ("jumps", [[1], [5]], np.exp(2j * np.pi * np.array([1, 5]) / 12), 1e-6),
        ("linear", [[1, 0.5, 0, 0], [0, -1, 0, 0]], np.array([1 + 0.5j, -1j]) / np.sqrt(2), 1e-6),
        ("sampled", [[1, 0.5], [0, -1]], np.array([1 + 0.5j, -1j]) / np.sqrt(2), 0.05),
        ("recording", [[1, 0.5], [0, -1]], np.array([1 + 0.5j, -1j]) / np.sqrt(2), 0.2),
    ],
)
def test_format_2_modes_open_whole(name, states, exact, tolerance):
    assert_whole(modes := stochosc.open_result(FORMAT_2 / f"{name}.nc"))
    np.testing.assert_allclose(stochosc.evaluate(modes, states), exact, atol=tolerance)


def test_a_format_2_network_opens_whole():
    assert_whole(network := stochosc.open_result(FORMAT_2 / "network.nc"))
    assert network.epsilon_critical == pytest.approx(0.4, rel=1e-4)  # Kuramoto's 2D
    assert sum(axes.has_data() for axes in stochosc.plot_point(network).axes) >= 4


def test_a_format_2_summary_opens_whole():
    assert_whole(summary := stochosc.open_result(FORMAT_2 / "summary.nc"))
    assert summary.status.dims == ("model", "D", "epsilon", "size")


def test_a_job_writes_the_file_that_xarray_would(tmp_path):
    point = stochosc.open_point(SWEEP)
    labelled = point["modes"].assign_coords(lone=("apart", [1, 2]), named="µ")
    for dataset in [*point.values(), labelled]:
        write_point(dataset, tmp_path / "own.nc")
        stochosc.write_result(dataset.drop_encoding(), tmp_path / "theirs.nc")
        own, theirs = (
            xr.load_dataset(tmp_path / name, decode_cf=False) for name in ("own.nc", "theirs.nc")
        )
        assert is_plain(split_complex(dataset))
        xr.testing.assert_identical(own, theirs)
        assert own.dtypes == theirs.dtypes
