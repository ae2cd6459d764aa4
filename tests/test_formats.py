"""Files that a release wrote. They are never regenerated."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import stochosc

SWEEP = Path(__file__).parent / "format_1/ring"


def test_format_1_opens_whole():
    point = stochosc.open_point(SWEEP)
    assert set(point) == {"modes", "partner_modes", "spectrum", "response", "coupling"}
    for dataset in (*point.values(), stochosc.open_result(SWEEP / "summary.nc")):
        stored = xr.load_dataset(dataset.encoding["source"])
        assert {name.removesuffix("_re").removesuffix("_im") for name in stored.variables} <= set(
            dataset.variables
        )
    # A uniformly turning phase has Q*_1 = exp(i theta) and lambda_1 = i omega - D.
    theta = np.linspace(-7, 7, 9)
    np.testing.assert_allclose(
        stochosc.evaluate(point["modes"], theta), np.exp(1j * theta), atol=1e-6
    )
    assert point["modes"].eigenvalue.values[0] == pytest.approx(-0.2 + 1j)
    assert stochosc.Model.from_json(point["modes"].attrs["model"]).parameters["D"] == 0.2
    assert sum(axes.has_data() for axes in stochosc.plot_point(SWEEP).axes) == 5
