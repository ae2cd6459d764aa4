"""The analyses and whole studies from Python."""

import io
import re
import sys
import threading

import numpy as np
import pytest
import xarray as xr
from helpers import SMALL_STUDY

import stochosc
from stochosc import InputError, UntrustedResultWarning, display
from stochosc.analyses.context import Context
from stochosc.errors import Status

RING = stochosc.Model.from_dict(SMALL_STUDY["models"]["ring"]).with_parameters({"D": 0.2})
SECTIONS = {
    "spectrum": {"noise": 0.05},
    "response": {"noise": 0.1, "directions": {"theta": "cos(theta)"}},
    "coupling": {
        "function": "sin(other.theta - theta)",
        "partner": {"parameters": {"omega": "1.1*omega"}},
        "noise": 0.2,
    },
}


@pytest.fixture(scope="module")
def modes():
    return stochosc.eigenmodes(RING)


@pytest.fixture(scope="module")
def results(modes):
    return {
        "spectrum": stochosc.spectrum(RING, seed=7, **SECTIONS["spectrum"]),
        "response": stochosc.response(modes, seed=7, threads=2, **SECTIONS["response"]),
        "coupling": stochosc.coupling(modes, 0.1 + 0.05, seed=7, **SECTIONS["coupling"]),
    }


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """In the workflow the second strength reuses the first one's theory."""
    grid = {"D": np.float64(0.2), "epsilon": np.array([0.05, 0.15])}
    sweep = {"models": "ring", "grid": grid, "analyses": tuple(SECTIONS), **SECTIONS}
    folder = tmp_path_factory.mktemp("study") / "new"
    config = SMALL_STUDY | {"seed": 7, "sweeps": {"s": sweep}}
    return folder, stochosc.run(config, directory=folder, cores=2)


@pytest.mark.parametrize("name", SECTIONS)
def test_the_workflow_stores_the_same(study, results, name):
    stored = stochosc.open_point(study[0] / "results/s", epsilon=0.15)[name]
    assert stored.status == 0
    xr.testing.assert_identical(results[name], stored)


def test_another_seed_gives_other_numbers(modes, results):
    other = stochosc.spectrum(modes, seed=8, **SECTIONS["spectrum"])
    assert other.spectrum_error != results["spectrum"].spectrum_error


def test_run_returns_the_summaries(study, results):
    (name, summary), *others = study[1].items()
    assert (name, others) == ("s", [])
    assert summary.cross_error.sel(epsilon=0.15).item() == results["coupling"].cross_error
    assert np.iscomplexobj(summary.beta)


def test_given_modes_are_used_and_not_computed_again(modes):
    shifted = modes.assign(eigenvalue=modes.eigenvalue + 0.2j)
    with pytest.warns(UntrustedResultWarning, match="differs from the Lorentzian"):
        assert stochosc.spectrum(shifted, noise=0.02).status == Status.SIMULATION_DISAGREES


def test_a_partner_may_be_a_model_or_its_modes(modes, results):
    faster = RING.with_parameters({"omega": 1.1})
    for partner in (faster, {"model": stochosc.eigenmodes(faster)}):
        settings = SECTIONS["coupling"] | {"partner": partner, "simulate": False}
        pair = stochosc.coupling(modes, 0.15, **settings)
        assert pair.cross_error_total == results["coupling"].cross_error_total
        assert "cross_error" not in pair


def test_a_failure_is_a_status_with_a_warning():
    with pytest.warns(UntrustedResultWarning, match="Zero noise") as caught:
        result = stochosc.response(RING.with_parameters({"D": 0}))
    assert result.status == Status.ZERO_NOISE and caught[0].filename == __file__
    assert "Zero noise" in stochosc.plot_point(result).get_suptitle()


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: stochosc.spectrum(RING, nois=0.1), "nois: unknown key. Did you mean 'noise'"),
        (lambda: stochosc.spectrum(RING, noise=-1), "noise: the value should be greater than 0"),
        (lambda: stochosc.spectrum(RING, seed=1.5), "seed: expected a whole number"),
        (lambda: stochosc.spectrum(RING, threads=0), "threads: the value should be greater"),
        (lambda: stochosc.spectrum("snic"), "model: expected a Model or a result of eigenmodes"),
        (lambda: stochosc.spectrum(xr.Dataset()), "model: expected a Model"),
        (lambda: stochosc.spectrum(RING.with_parameters({"D": -1})), "noise.theta: negative noise"),
        (lambda: stochosc.response(RING, directions="x"), "directions[0].x: the model has no"),
        (lambda: stochosc.coupling(RING, [0.1, 0.2]), "epsilon: expected a number"),
        (lambda: stochosc.coupling(RING, np.inf), "epsilon: expected a finite number"),
        (lambda: stochosc.coupling(RING, 0.1, function="other.x"), "function: unknown symbol"),
        (lambda: stochosc.coupling(RING, 0.1, partner="snik"), "partner.model: no model 'snik'"),
        (lambda: stochosc.run({"sweeps": {"s": {"models": "snik"}}}), "sweeps.s.models[0]: no"),
        (lambda: stochosc.run({"models": {"m": RING}}), "a config is plain data"),
        (lambda: stochosc.run(SMALL_STUDY, cores=0), "cores: expected 1 or more"),
        (lambda: stochosc.run([SMALL_STUDY]), "config: expected a mapping or a path"),
        (lambda: stochosc.plot_point(RING), "expected a sweep's folder, or a result"),
    ],
)
def test_mistake(call, words, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match="^" + re.escape(words)):
        call()
    assert not list(tmp_path.iterdir())


def panels(figure):
    return [axes.get_ylabel() for axes in figure.axes if axes.has_data()]


def test_results_are_drawn_like_a_cell(study, modes, results):
    cell = stochosc.plot_point(study[1]["s"], epsilon=0.15)
    own = stochosc.plot_point(modes, *results.values())
    assert len(panels(own)) == 6 and panels(own) == panels(cell)
    assert own.get_suptitle() == cell.get_suptitle() and "epsilon = 0.15" in own.get_suptitle()
    alone = stochosc.plot_point(results["response"])
    assert panels(alone) == [r"$\chi(\omega)$"] and alone._repr_png_().startswith(b"\x89PNG")
    with pytest.raises(InputError, match="give the whole summary"):
        stochosc.plot_point(study[1]["s"].isel(epsilon=[1]))


class Screen(io.StringIO):
    def __init__(self, terminal):
        super().__init__()
        self.terminal, self.drawn = terminal, threading.Event()

    def isatty(self):
        return self.terminal

    def write(self, text):
        if "spectrum: " in text and "%" in text:
            self.drawn.set()
        return super().write(text)


@pytest.mark.parametrize("place", ["terminal", "notebook", "pipe"])
def test_progress_shows_where_somebody_watches(modes, monkeypatch, place):
    screen, show = Screen(place == "terminal"), display.Display.show

    def show_and_linger(self, text, share=None):
        show(self, text, share)
        if share is not None and place != "pipe":
            assert screen.drawn.wait(60)

    monkeypatch.setattr(sys, "stderr", screen)
    monkeypatch.setattr(display, "QUIET_SECONDS", 0)
    monkeypatch.setattr(display.Display, "show", show_and_linger)
    if place == "notebook":
        monkeypatch.setitem(sys.modules, "ipykernel", object())
    stochosc.spectrum(modes, noise=0.1)
    assert screen.drawn.is_set() == bool(screen.getvalue()) == (place != "pipe")


def test_shared_work_lives_in_its_context():
    first, second = Context(), Context()
    kept = first.reuse("a", list)
    assert first.reuse("a", list) is kept and second.reuse("a", list) is not kept
    first.reuse("b", list)
    assert first.reuse("a", list) is not kept
