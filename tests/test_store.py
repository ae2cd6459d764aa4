"""`store: summary` keeps a few numbers, and loses nothing."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from helpers import computed, plan_of, run_study

import stochosc
from stochosc.analyses.opening import whole
from stochosc.eigen.grid import solve as grid

LIF = {
    "drift": {"v": "1.5 - v"},
    "noise": {"v": 0.3},
    "jumps": [{"when": "v >= 1", "set": {"v": 0}}],
}
MODELS = {
    "grid": {"base": "snic", "parameters": {"D": 0.1}},
    "closed form": {"base": "harmonic"},
    "jumps": LIF,
    "matched": {
        "base": "harmonic",
        "match": {"eigenvalue": [-0.1, 1], "vary": ["gamma", "omega0"]},
    },
    "failed": {"drift": {"x": "x"}, "noise": {"x": 1}},
}
SWEEP = {"models": "ring", "grid": {"D": [0.1, 0.2]}, "modes": {"store": "summary"}}
RING = {"ring": {"base": "phase_oscillator", "parameters": {"a": 0.3}}}


def modes(entry, store):
    sweep = {"models": "m", "modes": {"store": store}}
    return computed(plan_of(sweep, {"m": entry}).cells["s"]["modes"][0])


@pytest.mark.parametrize("kind", MODELS)
def test_a_small_file_has_the_same_scalars_and_gives_back_the_rest(kind, tmp_path):
    full, path = modes(MODELS[kind], "full"), tmp_path / "point.nc"
    stochosc.write_result(modes(MODELS[kind], "summary"), path)
    stored = stochosc.open_result(path)
    assert path.stat().st_size < 8_000 and "Q" not in stored
    xr.testing.assert_allclose(stored, full[list(stored)], rtol=1e-12)
    xr.testing.assert_equal(whole(stored), full)
    with xr.open_dataset(path) as plain:
        assert plain.status == full.status


def test_no_forward_mode_is_computed(monkeypatch):
    monkeypatch.delattr(grid, "forward_modes")
    assert modes({"base": "stuart_landau", "parameters": {"D": 0.3}}, "summary").status == 0


def test_the_functions_take_such_a_point():
    stored, full = (modes(MODELS["grid"], store) for store in ("summary", "full"))
    assert stochosc.evaluate(stored, [1.0, 0.0]) == stochosc.evaluate(full, [1.0, 0.0])
    assert len(stochosc.plot_point(stored).axes) == len(stochosc.plot_point(full).axes) > 2


def test_a_point_that_is_not_confirmed_comes_back_flagged():
    stored = modes(MODELS["grid"], "summary")
    again = whole(stored.assign(mu1=stored.mu1 * 1.001))
    assert again.status == 1 and np.isnan(again.mu1) and "another version" in again.message.item()


def test_a_job_asks_for_the_means_to_compute_its_inputs_again():
    def cost(store):
        sweep = {"models": "snic", "analyses": "spectrum", "modes": {"store": store}}
        return list(plan_of(sweep).jobs.values())[-1].cost

    assert cost("summary").memory_mb > cost("full").memory_mb
    assert cost("summary").longest_seconds > cost("full").longest_seconds


@pytest.mark.slow
def test_a_later_analysis_builds_on_the_stored_summaries(tmp_path):
    sweep = tmp_path / "results/s"
    run_study(tmp_path, {"models": RING, "sweeps": {"s": SWEEP}})
    files = {path: path.stat().st_mtime_ns for path in tmp_path.glob("results/points/*/*/*.nc")}
    later = SWEEP | {"analyses": ["modes", "spectrum"], "spectrum": {"noise": 0.05}}
    run_study(tmp_path, {"models": RING, "sweeps": {"s": later}})
    assert len(files) == 2 and all(path.stat().st_mtime_ns == t for path, t in files.items())

    point = stochosc.open_point(sweep, D=0.2)
    model = stochosc.Model.from_dict(RING["ring"]).with_parameters({"D": 0.2})
    assert Path(point["modes"].encoding["source"]) in files
    xr.testing.assert_equal(point["modes"], stochosc.eigenmodes(model))
    xr.testing.assert_equal(point["spectrum"], stochosc.spectrum(model, noise=0.05))
