"""The checks that share no assumption with the grid: each passes a true mode, and fails a false."""

from functools import partial

import numpy as np
import pytest
from reference import built_in
from scipy.sparse import csr_array
from solving import CIRCLE, HALF_LINE, assert_right, eigenvalue, one_variable, solve, solve_on_grid

import stochosc
from stochosc.dynamics import landscape
from stochosc.dynamics.chart import Chart, Kind, Stretch
from stochosc.dynamics.fields import Fields
from stochosc.dynamics.heun import run_until
from stochosc.dynamics.stretched import fields_in
from stochosc.eigen.grid import domain, refinement, wider
from stochosc.eigen.paths import try_on_paths
from stochosc.eigen.solver import Request, pose
from stochosc.spectral.operator import Operator
from stochosc.spectral.search import ModeSearch
from stochosc.spectral.work import Meter

CUBIC = one_variable("x - x^3", "0.2*x", bounds={"x": HALF_LINE})


def test_the_search_needs_matrices_only():
    # A walker on 12 sites, forward at the rate 3 and back at 1, has Q*_1 = exp(2 pi i k/12).
    ahead, turn = np.roll(np.eye(12), 1, axis=1), np.exp(2j * np.pi * np.array([1, 2]) / 12)
    operator = Operator(csr_array(3 * ahead + ahead.T - 4 * np.eye(12)), weights=np.ones(12))
    starts = np.random.default_rng(0).normal(size=(1, 12))
    modes, converged = ModeSearch(operator, starts).rightmost(2)
    assert converged.all()
    np.testing.assert_allclose(modes.values, 3 * turn + 1 / turn - 4, atol=1e-10)
    np.testing.assert_allclose(modes.vectors[0] / modes.vectors[0, 0], turn[0] ** np.arange(12))


@pytest.mark.parametrize(
    ("mode", "value", "complaint"),
    [
        (lambda x: x, -1, ""),
        (lambda x: (x**2 - 1) / np.sqrt(2), -2, ""),
        (lambda x: x, -2, "evolves at a rate"),
        (lambda x: x, -1 + 1j, "evolves at a rate"),
        (lambda x: x / 67, -1, "variance"),
        (lambda x: np.where(np.abs(x) < 1, x, np.nan), -1, "leave its domain"),
    ],
)
def test_trial_on_paths(mode, value, complaint):
    fields = Fields(stochosc.Model.from_dict(one_variable("-x", "sqrt(2)")))
    x = np.linspace(-5, 5, 400)
    x = x[np.isfinite(mode(x))]
    trial = try_on_paths(
        partial(run_until, fields),
        lambda u: mode(u[0]),
        complex(value),
        x[None],
        np.exp(-(x**2) / 2),
        mode(x) ** 2,
    )
    assert complaint in trial.complaint and bool(trial.complaint) == bool(complaint)


def test_a_mode_made_by_a_wall_does_not_pass(monkeypatch):
    """Without the logarithm, polynomials offer a false mode at -0.96."""
    monkeypatch.setattr(landscape, "find_edges", lambda *_: [])
    modes = solve(CUBIC, max_work=2)
    assert modes.status or modes.mu1 == pytest.approx(-1.88, rel=1e-5)


def test_a_wider_domain_shows_the_cut_through_an_excitable_ring(monkeypatch):
    monkeypatch.setattr(domain, "is_ring", lambda axes: False)
    model = stochosc.Model.from_dict(built_in("phase_oscillator", omega=0.9, a=1, D=0.004))
    with np.errstate(all="ignore"):
        problem = pose(model, Request(1e-5, 6), Meter())
        problem.landscape.repellers = []
        monkeypatch.setattr(refinement, "excursions", lambda *_: refinement.Excursions())
        progress = refinement.converge(problem, refinement.begin(problem))
        mode = progress.history.fine
        shift = wider.shift_on_wider_domain(problem, progress.needs, mode)
        values = mode.level.search.rightmost(2)[0].values
    true_error = abs(mode.eigenvalue - (-0.4016518865 + 0.00023474772879j))
    assert true_error > 100 * progress.history.error  # the two grids agree, and are wrong
    assert wider.is_delicate(mode, values) and shift > true_error / 3


def test_twins_give_the_mode_that_paths_see():
    modes = solve(built_in("phase_oscillator", omega=0.5, a=1, D=0.001))
    assert modes.status == 0 and "double" in modes.message.item()
    assert modes.gap_ratio == pytest.approx(1, abs=1e-5) and not modes.complex_and_unique
    # Near the node Q* = (theta - mean)/spread, with spread^2 = D/rate.
    assert abs(modes.beta.values[0]) == pytest.approx(np.sqrt(0.75**0.5 / 0.001), rel=0.01)


def test_a_slower_mode_at_a_saddle_is_found_and_remarked_on():
    entry = one_variable("0.7 - sin(x) - 0.2*sin(2*x)", 0.03, periodic={"x": CIRCLE})
    modes, x = solve(entry), np.linspace(1.5, 2.5, 100_001)
    saddle = x[np.argmin(np.abs(0.7 - np.sin(x) - 0.2 * np.sin(2 * x)))]
    assert modes.status == 0 and "where paths rarely go" in modes.message.item()
    assert modes.mu1 == pytest.approx(np.cos(saddle) + 0.4 * np.cos(2 * saddle), rel=2e-3)


@pytest.mark.parametrize("kind", list(Kind))
def test_stretched_fields_obey_itos_formula(kind):
    entry = {"drift": {"x": "0.3 - x*y", "y": "x - y"}, "noise": {"x": ["x*y", 1], "y": ["x", "y"]}}
    model = stochosc.Model.from_dict(entry)
    stretch = Stretch(-np.inf, np.inf, kind, 0.5, 2.0)
    chart = Chart([stretch, Stretch(0, np.inf, Kind.ABOVE)])
    fields, plain = fields_in(model, chart), Fields(model)
    u, h = np.random.default_rng(0).normal(size=(2, 20)), 1e-4
    x = chart.to_model(u)
    np.testing.assert_allclose(chart.to_working(x), u, atol=1e-12)
    # The generator does the same to x in both charts.
    behind, ahead = chart.to_model(u - h), chart.to_model(u + h)
    change = fields.drift(u) * (ahead - behind) / (2 * h)
    change += np.einsum("iin->in", fields.diffusion(u)) * (ahead - 2 * x + behind) / h**2
    np.testing.assert_allclose(change, plain.drift(x), atol=1e-4)
    nudges = h * np.eye(2)[:, :, None]
    slopes = [(fields.diffusion(u + n) - fields.diffusion(u - n)) / (2 * h) for n in nudges]
    divergence = sum(slope[:, j] for j, slope in enumerate(slopes))
    np.testing.assert_allclose(fields.diffusion_divergence(u), divergence, rtol=1e-5, atol=1e-6)
    slopes = [(fields.drift(u + n) - fields.drift(u - n)) / (2 * h) for n in nudges]
    np.testing.assert_allclose(fields.jacobian(u), np.stack(slopes, 1), rtol=1e-5, atol=1e-6)


def test_results_in_a_stretched_chart_are_in_the_models_own_variables(tmp_path):
    s = 0.2
    entry = one_variable("x*(1 - x)", f"{s}*x", bounds={"x": HALF_LINE})
    stochosc.write_result(solve(entry), tmp_path / "modes.nc")
    modes, shape = stochosc.open_result(tmp_path / "modes.nc"), 2 / s**2 - 1  # of P0, a gamma law
    mean = (shape + 1) / (shape - 1)
    x = np.array([0.6, 1.0, 1.5])
    exact = (mean - 1 / x) * np.sqrt(shape - 2) / mean
    np.testing.assert_allclose(stochosc.evaluate(modes, x), exact, atol=1e-5)
    assert np.isnan(stochosc.evaluate(modes, [0.0, -1.0])).all()
    assert modes.stationary_density.integrate("x") == pytest.approx(1, abs=1e-3)
    for analysis in (stochosc.spectrum, stochosc.response):
        result = analysis(modes, noise=0.02)
        assert result.status == 0, result.message.item()


@pytest.mark.parametrize("gamma", [1e-9, 1e-4, 0.096, 3])
def test_a_linear_model_is_exact_at_any_quality(gamma):
    modes = solve(built_in("harmonic", gamma=gamma, omega0=1))
    assert modes.attrs["work"] == 0
    assert_right(modes, -gamma / 2 + np.sqrt(complex(gamma**2 / 4 - 1)), accuracy=1e-15)
    if gamma < 2:
        assert abs(modes.beta.values[1]) == pytest.approx(np.sqrt(gamma / 2 / 0.01125), rel=1e-6)


def test_closed_forms_are_the_general_solvers_functions():
    entry = built_in("harmonic", gamma=0.3)
    closed, general = solve(entry), solve_on_grid(entry)
    assert eigenvalue(closed) == pytest.approx(eigenvalue(general), abs=1e-6)
    states = np.random.default_rng(0).normal(size=(50, 2)) * 0.2
    for number, value in enumerate(closed.eigenvalue.values[:3], 1):
        other = int(np.argmin(np.abs(general.eigenvalue.values - value))) + 1
        np.testing.assert_allclose(
            stochosc.evaluate(closed, states, number),
            stochosc.evaluate(general, states, other),
            atol=1e-3 if number == 1 else 1e-2,  # the norms of the others rest on fourth moments
        )
