"""The stochastic limit cycle and the mean phase response, against closed forms and weak noise."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from reference import built_in
from scipy.integrate import solve_ivp
from scipy.interpolate import CubicSpline

import stochosc
from stochosc.eigen.dataset import from_dataset
from stochosc.eigen.limit_cycle import limit_cycle
from stochosc.eigen.phase_response import PHASES

D, DECAY = 0.05, 0.2
FOCUS = {
    "drift": {"x": f"-{DECAY}*x - y", "y": f"x - {DECAY}*y"},
    "noise": dict.fromkeys("xy", f"sqrt(2*{D})"),
}
RADIAL = np.array([np.cos(PHASES), np.sin(PHASES)])
TANGENTIAL = np.array([-np.sin(PHASES), np.cos(PHASES)])
# <1/r> is sqrt(pi/2) over the standard deviation of x.
FOCUS_RESPONSE = np.sqrt(np.pi / 2 * DECAY / D) * TANGENTIAL


def solved(entry, **options):
    modes = stochosc.eigenmodes(stochosc.Model.from_dict(entry), **options)
    assert modes.status == 0, modes.message.item()
    return modes


@cache
def focus():
    return solved(FOCUS)


def with_bystanders(entry, names):
    """Further variables, which decay fast and touch nothing."""
    drift = {name: f"-{3 + k}*{name}" for k, name in enumerate(names)}
    return {"drift": entry["drift"] | drift, "noise": entry["noise"] | dict.fromkeys(names, 1)}


def assert_response(modes, exact, tolerance):
    """Relative to the peak. The error bar must be as small, and cover what the averaging does."""
    found, error = (
        modes[name].values[: len(exact)] for name in ("phase_response", "phase_response_error")
    )
    peak = np.abs(exact).max()
    np.testing.assert_allclose(found, exact, atol=tolerance * peak)
    assert np.abs(found - exact).max() <= error.max() + 1e-12 <= 5 * tolerance * peak


@pytest.mark.parametrize(("on_grid", "tolerance"), [(False, 1e-6), (True, 2e-3)])
def test_isotropic_focus(on_grid, tolerance):
    modes = solved(FOCUS | {"box": dict.fromkeys("xy", [-3.5, 3.5])}) if on_grid else focus()
    assert modes.method == ("grid" if on_grid else "closed form")
    np.testing.assert_allclose(modes.limit_cycle, np.sqrt(2 * D / DECAY) * RADIAL, atol=tolerance)
    assert_response(modes, FOCUS_RESPONSE, 1e-3)


def test_a_focus_in_logarithmic_coordinates():
    drift = {
        "u": f"u*(-{DECAY}*log(u) - y + {D})",
        "y": f"log(u) - {DECAY}*y",
    }
    modes = solved({"drift": drift, "noise": {"u": f"sqrt(2*{D})*u", "y": f"sqrt(2*{D})"}})
    u, y = modes.limit_cycle.values
    np.testing.assert_allclose([np.log(u), y], np.sqrt(2 * D / DECAY) * RADIAL, atol=2e-3)
    np.testing.assert_allclose(modes.phase_response[1], FOCUS_RESPONSE[1], atol=5e-3)


def test_a_flat_focus_along_its_straight_isochrons():
    entry, gamma, omega0, noise = (
        built_in("harmonic", gamma=0.337, omega0=0.294),
        0.337,
        0.294,
        0.01125,
    )
    planar = solved(entry)
    slopes = stochosc.evaluate(planar, np.eye(2) / 10) * 10
    rays = np.linalg.solve([slopes.real, slopes.imag], RADIAL)  # where Q*_1 is exp(i phase)
    np.testing.assert_allclose(planar.limit_cycle, rays, atol=1e-5)
    lengths = np.linspace(0, 15, 3001)[:, None]
    density = np.exp(-gamma / noise * ((omega0 * rays[0]) ** 2 + rays[1] ** 2) * lengths**2 / 2)
    inverse = np.trapezoid(density, axis=0) / np.trapezoid(density * lengths, axis=0)
    exact = np.outer(slopes, np.exp(-1j * PHASES)).imag * inverse
    assert_response(planar, exact, 1e-3)
    equations = {
        "drift": {"x": "v", "v": f"-{gamma}*v - {omega0}^2*x"},
        "noise": {"v": f"sqrt(2*{noise})"},
    }
    np.testing.assert_allclose(
        solved(with_bystanders(equations, "ab")).phase_response[:2], exact, atol=1e-3
    )


@pytest.mark.parametrize(("names", "tolerance"), [("a", 1e-2), ("ab", 1e-9)])
def test_more_variables_have_a_response_and_no_cycle(names, tolerance):
    modes = solved(with_bystanders(FOCUS, names))
    assert_response(modes, FOCUS_RESPONSE, tolerance)
    np.testing.assert_allclose(modes.phase_response[2:], 0, atol=1e-6)
    assert modes.limit_cycle.isnull().all() and np.isfinite(modes.isostable_eigenvalue)


@pytest.mark.slow
def test_sampled_modes_admit_their_noise():
    assert_response(solved(FOCUS, method="sampled"), FOCUS_RESPONSE, 0.1)


def test_on_a_ring_the_response_is_the_phases_slope():
    modes = solved(built_in("phase_oscillator", a=1.05, D=0.1))
    theta = np.linspace(0, 2 * np.pi, 4001)
    phase = np.unwrap(stochosc.asymptotic_phase(modes, theta))
    slope = np.interp(PHASES, phase[1:-1], np.gradient(phase, theta)[1:-1], period=2 * np.pi)
    assert_response(modes, slope[None], 2e-3)
    assert modes.limit_cycle.isnull().all()


def test_a_phase_that_paths_hardly_turn_has_no_response():
    modes = solved(built_in("phase_oscillator", a=1.2, D=0.02))
    assert modes.omega1 > 0 and modes.phase_response.isnull().all()


def test_a_cycle_around_a_cylinder():
    """The isostable is y - sin(theta): the drift of that is its negative."""
    drift = {"theta": "1", "y": "sin(theta) - y + cos(theta) - 0.3*sin(theta)"}
    noise = {"theta": "sqrt(0.6)", "y": "0.5"}
    modes = solved({"drift": drift, "noise": noise, "periodic": {"theta": [0, "2*pi"]}})
    theta, y = modes.limit_cycle.values
    assert (theta >= 0).all() and (theta <= 2 * np.pi).all()
    np.testing.assert_allclose([np.cos(theta), y], RADIAL, atol=1e-3)


def stuart_landau(b=-0.3):
    """Its deterministic phase is the angle plus b log r."""
    return RADIAL, TANGENTIAL + b * RADIAL


def van_der_pol(mu=0.5):
    """The cycle forward in time and the adjoint backward, each until it has settled."""
    exact = {"rtol": 1e-9, "atol": 1e-10, "dense_output": True, "method": "DOP853"}

    def drift(_, state):
        x, y = state
        return np.array([y, mu * (1 - x**2) * y - x])

    def adjoint(t, z):
        x, y = orbit.sol(t)
        return -z @ np.array([[0, 1], [-2 * mu * x * y - 1, mu * (1 - x**2)]])

    orbit = solve_ivp(drift, (0, 80), [2, 0], events=lambda _, state: state[1], **exact)
    start, end = orbit.t_events[0][[8, 10]]
    times = np.linspace(start, end, 257)
    states, z = orbit.sol(times), solve_ivp(adjoint, (80, start), [1, 1], **exact).sol(times)
    z *= 2 * np.pi / (end - start) / (z * drift(0, states)).sum(axis=0)
    phase = np.linspace(0, 2 * np.pi, 257)
    origin = np.angle(np.exp(1j * phase[1:]) @ states[0, 1:])  # <Q*_1 x> is real
    return [CubicSpline(phase, part.T)((PHASES + origin) % (2 * np.pi)).T for part in (states, z)]


@pytest.mark.parametrize(
    ("exact", "noises"),
    [
        (stuart_landau, (0.01, 0.005)),
        pytest.param(van_der_pol, (0.02, 0.01), marks=pytest.mark.slow),
    ],
)
def test_weak_noise_gives_the_deterministic_curves(exact, noises):
    deterministic, gaps = np.array(exact()), []
    for noise in noises:
        modes = solved(built_in(exact.__name__, D=noise))
        found = np.array([modes.limit_cycle, modes.phase_response])
        gaps.append((found - deterministic) / np.abs(deterministic).max(axis=(1, 2), keepdims=True))
    larger, smaller = np.abs(gaps).max(axis=(2, 3))
    np.testing.assert_allclose(larger / smaller, 2, rtol=0.15)
    np.testing.assert_allclose(2 * gaps[1] - gaps[0], 0, atol=2e-3)  # extrapolated to D = 0


def test_counts_have_a_cycle_and_no_response():
    modes = solved(built_in("brusselator", V=30), rtol=1e-3)
    cycle = modes.limit_cycle.values.T
    turned = stochosc.evaluate(modes, cycle) * np.exp(-1j * PHASES)
    np.testing.assert_allclose(np.angle(turned), 0, atol=1e-6)
    isostable = 1 + int(
        np.abs(modes.eigenvalue.values - float(modes.isostable_eigenvalue)).argmin()
    )
    np.testing.assert_allclose(stochosc.evaluate(modes, cycle, isostable), 0, atol=1e-6)
    assert modes.phase_response.isnull().all()


def test_without_an_oscillation_both_are_left_out():
    assert not {"limit_cycle", "phase_response"} & set(solved(built_in("harmonic", gamma=2)))


def test_a_repellers_mode_gives_no_cycle():
    """The focus inside has the rate 0.6, and the cycle 1.8."""
    growth = "0.3*(1 - (x^2 + y^2)^3)"
    drift = {"x": f"{growth}*x - y", "y": f"{growth}*y + x"}
    modes = solved({"drift": drift, "noise": {"x": 0.14, "y": 0.14}})
    assert modes.isostable_eigenvalue == pytest.approx(-0.6, rel=0.02)
    assert modes.limit_cycle.isnull().all() and modes.phase_response.notnull().all()


@pytest.mark.parametrize(
    ("level", "is_cycle"),
    [
        (lambda x, y: x**2 + y**2 - 2, True),
        (lambda x, y: (x**2 + y**2 - 1) * (x**2 + y**2 - 7), False),
        (lambda x, y: x - 0.3, False),
        (lambda x, y: (x - 1.5) ** 2 + y**2 - 2, False),
    ],
    ids=["circle", "two circles", "open", "beside the phaseless point"],
)
def test_the_zero_level_must_cross_each_isochron_once(level, is_cycle):
    modes = from_dataset(focus())
    mesh = np.meshgrid(*(axis.nodes for axis in modes.space.axes), indexing="ij")
    made_up = replace(
        modes, backward=np.array([modes.backward[0], modes.space.project(level(*mesh))])
    )
    assert (limit_cycle(made_up, 1, PHASES) is not None) == is_cycle


def test_the_sheet_draws_both_if_it_has_them():
    portrait, _, response = stochosc.plot_point(focus()).axes[:3]
    np.testing.assert_array_equal(portrait.lines[-1].get_xydata().T, focus().limit_cycle)
    np.testing.assert_allclose(
        np.hypot(*portrait.lines[0].get_data()), (2 * D / DECAY) ** 0.5, 0.02
    )
    np.testing.assert_array_equal(response.lines[-1].get_ydata()[:-1], focus().phase_response[1])
    bare = stochosc.plot_point(focus().drop_dims("isochron"))
    assert not bare.axes[0].lines and len(bare.axes) == 3  # with the colour bar


def test_an_excitable_ring_has_a_cycle_although_its_phase_stands_still_on_the_spike():
    parameters = {"m": 0.99, "n": 1, "D": 0.01125}
    modes = stochosc.eigenmodes(stochosc.Model.from_dict(built_in("snic", **parameters)))
    # The radius has its own equation, so the cycle is a circle. The grid is coarse on the spike.
    x, y = modes.limit_cycle.values
    deviations = np.abs(np.hypot(x, y) - np.median(np.hypot(x, y)))
    assert deviations[y > 0.5].max() < 1e-3 and deviations.max() < 0.02
