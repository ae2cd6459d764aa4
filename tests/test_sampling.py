"""Modes by sampling, against the grid and exact values; and when sampling is chosen."""

from functools import cache

import numpy as np
import pytest
import xarray as xr
from helpers import WITHIN_NOISE
from reference import REFERENCE, built_in, harmonic_eigenvalue
from scipy import stats
from solving import CIRCLE, eigenvalue, line_rates, one_variable, ring_spectrum, solve

import stochosc
from stochosc.eigen.dataset import from_dataset
from stochosc.errors import Status
from stochosc.results import write_result

slow = pytest.mark.slow
BARS = 1.5  # a 95% radius that is this much wider is missed once in 300 to 1000 times


def with_followers(entry, count):
    """Further variables that do not act back, and so leave the slow modes as they are."""
    drives = ("x*y", "x^2", "y", "x^3", "x + y^2", "x*y^2")
    drift = {f"z{i}": f"{2 + i / 4}*({drives[i % 6]} - z{i})" for i in range(count)}
    return entry | {"drift": drift, "noise": dict.fromkeys(drift, 0.5)}


def with_chain(entry, drive, names="abc"):
    """Likewise, with no noise of their own."""
    chain = {v: f"3*({u} - {v})" for u, v in zip([drive, *names], names, strict=False)}
    return entry | {"drift": entry.get("drift", {}) | chain}


def assert_covers(modes, exact, rtol=0.01, accuracy=0.0):
    assert modes.status == 0 and modes.method == "sampled", modes.message.item()
    assert modes.eigenvalue_error <= rtol * -modes.mu1
    assert abs(eigenvalue(modes) - exact) <= BARS * modes.eigenvalue_error + accuracy


def assert_like_the_grid(modes, grid):
    """Up to the phase of Q*, and within the stated errors."""
    assert_covers(modes, eigenvalue(grid))
    assert abs(modes.gap_ratio - grid.gap_ratio) <= BARS * modes.gap_ratio_error
    states, size = modes.sample_state.values, grid.sizes["direction"]
    own, exact = stochosc.evaluate(modes, states.T), stochosc.evaluate(grid, states[:size].T)
    turn = np.exp(1j * np.angle(np.vdot(exact, own)))
    assert np.sqrt(np.mean(np.abs(own - turn * exact) ** 2)) < BARS * modes.Q_error < 0.25
    spread, beta = states.std(axis=1), np.pad(grid.beta.values, (0, len(states) - size))
    error = np.abs((modes.beta.values - turn * beta) * spread).max() / np.abs(beta * spread).max()
    assert error < BARS * modes.beta_error < 0.25


FOUR = with_followers(built_in("stuart_landau"), 2)


@cache
def four_variables():
    return solve(FOUR)


def test_four_variables_after_a_round_trip_through_a_file(tmp_path):
    write_result(four_variables(), tmp_path / "modes.nc")
    modes = stochosc.open_result(tmp_path / "modes.nc")
    assert_like_the_grid(modes, solve(built_in("stuart_landau")))
    assert modes.robust and all("long_name" in v.attrs for v in modes.data_vars.values())
    q = stochosc.evaluate(modes, modes.sample_state.values.T)
    assert q == pytest.approx(modes.Q.values[0], abs=1e-5)
    assert abs(q.mean()) < 1e-6 and q.var() == pytest.approx(1)
    assert from_dataset(modes).beta(np.eye(4)[0, :, None]) == pytest.approx(modes.beta.values[0])


def test_q_is_unknown_where_no_path_went():
    states = {"x": [1, 30, np.nan], "y": 0, "z0": 0, "z1": 0.7}
    assert np.isnan(stochosc.evaluate(four_variables(), states)).tolist() == [False, True, True]


def test_a_real_mode_behind_an_oscillation():
    entry = built_in("stuart_landau") | {
        "drift": {"z": "-0.01*(z + z^3)", "w": "x*z - w"},
        "noise": {"z": 0.1, "w": 0.5},
    }
    rates = line_rates(lambda z: -0.01 * (z + z**3), lambda z: 0.005 + 0 * z, -3, 3)[0]
    modes = solve(entry)
    assert_covers(modes, -rates[0])
    assert modes.omega1 == 0 and not modes.Q.values[0].imag.any() and not modes.robust


def test_a_jump_model():
    """Independent molecules that hop round a ring of three have the modes of one."""
    hops = [{"rate": a, "add": {a: -1, b: 1}} for a, b in ("AB", "BC", "CA")]
    modes = solve({"counts": {"A": 30, "B": 0, "C": 0}, "jumps": hops}, method="sampled")
    assert_covers(modes, np.exp(2j * np.pi / 3) - 1, accuracy=1e-9)
    assert (modes.sample_state.sum("state_row") == 30).all() and modes.beta.isnull().all()


RING = built_in("phase_oscillator", a=0.9, D=0.2)
RING_EIGENVALUE, RING_SECOND = ring_spectrum(
    lambda x: 1 - 0.9 * np.sin(x), lambda x: 0.2 + 0 * x, 40
)[:2]


def test_the_seed_fixes_the_result_and_the_budget_flags_it():
    first, again, other = (
        solve(RING, rtol=1e-9, method="sampled", max_work=3.5, seed=seed) for seed in (1, 1, 2)
    )
    xr.testing.assert_identical(first, again)
    assert first.mu1 != other.mu1
    assert first.status == Status.NOT_CONVERGED and "max_work = 3.5" in first.message.item()
    assert first.attrs["work"] < 2 * 3.5  # beta and the checks follow
    assert abs(eigenvalue(first) - RING_EIGENVALUE) < BARS * first.eigenvalue_error < 0.01
    # On a ring, long steps with three-point increments would put false modes in between.
    assert first.eigenvalue.values[1] == pytest.approx(RING_SECOND, rel=0.01)


def test_too_small_a_budget_gives_no_number():
    modes = solve(FOUR, max_work=0.01)
    assert modes.status == Status.NOT_CONVERGED and "max_work" in modes.message.item()
    assert np.isnan(modes.mu1)


def test_a_grid_refuses_four_variables():
    modes = solve(FOUR, method="grid")
    assert modes.status == Status.TOO_MANY_VARIABLES and "sampled" in modes.message.item()


THIN_RING = with_chain(built_in("stuart_landau"), "x", "z")
STUART_LANDAU = REFERENCE["stuart_landau_coherent"]["eigenvalues"][0]


@slow
def test_sampling_takes_over_from_a_grid_that_lacks_memory():
    assert solve(THIN_RING, memory_mb=300, method="grid").status == Status.NOT_CONVERGED
    modes = solve(THIN_RING, memory_mb=300)
    assert_covers(modes, STUART_LANDAU)
    assert "so it was sampled" in modes.message.item()


@slow
def test_a_take_over_neither_chases_nor_claims_an_rtol_beyond_its_reach():
    modes = solve(THIN_RING, rtol=1e-6, memory_mb=300)
    assert modes.status == Status.NOT_CONVERGED and "rtol = 1e-06" in modes.message.item()
    assert modes.method == "sampled" and modes.attrs["work"] < 30
    assert abs(eigenvalue(modes) - STUART_LANDAU) < BARS * modes.eigenvalue_error


@slow
@pytest.mark.parametrize(
    "name", ["harmonic_noisy", "stuart_landau_noisy", "snic_coherent", "snic_excitable"]
)
def test_the_papers_models_agree_with_the_grid(name):
    entry = REFERENCE[name]["model"]
    assert_like_the_grid(solve(entry, method="sampled"), solve(entry))


@slow
def test_twenty_variables():
    assert_covers(solve(with_followers(built_in("stuart_landau"), 18)), STUART_LANDAU)


@slow
def test_hodgkin_huxley():
    """The reference is the mean of three runs of another program, with three standard errors."""
    modes = solve(built_in("hodgkin_huxley"))
    assert_covers(modes, -0.015434 + 0.4355151j, accuracy=1.6e-4)
    assert modes.attrs["work"] < 90


@slow
def test_jansen_rit_has_an_alpha_rhythm():
    modes = solve(built_in("jansen_rit"))
    assert modes.status == 0 and modes.robust and 8 < modes.omega1 / (2 * np.pi) < 13
    spectrum = stochosc.spectrum(modes, noise=0.03)
    assert spectrum.status == 0 and spectrum.spectrum_error < WITHIN_NOISE * spectrum.spectrum_noise


@slow
@pytest.mark.parametrize(
    "entry",
    [built_in("brusselator", V=20), built_in("leaky_integrate_and_fire", t_ref=0.2)],
    ids=["reactions", "reset"],
)
def test_jumps_agree_with_the_grid(entry):
    assert_covers(solve(entry, rtol=0.02, method="sampled"), eigenvalue(solve(entry)), 0.02)


@slow
def test_the_error_bars_cover_the_truth():
    """At a wall, where the step has a bias of the first order; and on a ring, where L is used."""
    entry = {"drift": {"x": "1 - x^2"}, "noise": {"x": 1}, "bounds": {"x": [0, 1.5]}}
    exact = -line_rates(lambda x: 1 - x**2, lambda x: 0.5 + 0 * x, 0, 1.5)[0][0]
    ratios = np.array(
        [
            abs(eigenvalue(modes) - value) / modes.eigenvalue_error
            for model, value in ((entry, exact), (RING, RING_EIGENVALUE))
            for seed in range(10)
            for modes in [solve(model, rtol=0.05, modes=2, method="sampled", seed=seed)]
        ]
    )
    assert (ratios < 1).sum() >= stats.binom.ppf(0.02, len(ratios), 0.95)
    assert np.median(ratios) > 0.15  # nor are they so wide that they say nothing


@slow
@pytest.mark.parametrize("damping", [2, 2.001])
def test_eigenvalues_that_are_about_to_merge(damping):
    """Noise splits a double one by its square root, and the two functions are nearly parallel."""
    entry = {"drift": {"x": "v", "v": f"-x - {damping}*v"}, "noise": {"v": 1}}
    modes = solve(entry, rtol=0.03, method="sampled", max_work=8)
    assert abs(eigenvalue(modes) - harmonic_eigenvalue(damping, 1)) < BARS * modes.eigenvalue_error


@slow
def test_the_slowest_mode_may_be_a_high_harmonic():
    """Kicks of a quarter turn leave the fourth alone. It turns by 4 radians between two of them."""
    entry = built_in("phase_oscillator", D=0.001)
    entry["jumps"] = [{"rate": 1, "add": {"theta": "pi/2"}}]
    assert_covers(solve(entry, rtol=0.03, method="sampled"), -0.016 + 4j, 0.03)


@slow
def test_a_wall_that_no_step_resolves_gives_no_false_digit():
    """Wright and Fisher's model has the rate 0.06. Any affordable step doubles that."""
    entry = one_variable("0.02 - 0.06*x", "sqrt(x*(1 - x))", bounds={"x": [0, 1]})
    modes = solve(entry, rtol=0.1, method="sampled", max_work=5)
    assert modes.status and not abs(modes.mu1 + 0.06) > BARS * modes.eigenvalue_error


def double_well(noise, tilt=0):
    return {
        "drift": {"x": f"x - x^3 + {tilt}", "u": "-0.2*u - v", "v": "u - 0.2*v", "w": "u*v - w"},
        "noise": {"x": noise, "u": 0.3, "w": 0.3},
    }


@slow
def test_switching_between_wells():
    rate = line_rates(lambda x: x - x**3, lambda x: 0.08 + 0 * x, -2.2, 2.2)[0][0]
    assert_covers(solve(double_well(0.4), rtol=0.02), -rate, 0.02)


@slow
def test_periodic_variables():
    """The mean phase of sine-coupled oscillators diffuses freely."""
    names, omegas = "abcd", (1, 1.1, 0.9, 1.2)
    pulls = (" + ".join(f"sin({other} - {own})" for other in names) for own in names)
    entry = {
        "drift": {v: f"{w} + ({p})/2" for v, w, p in zip(names, omegas, pulls, strict=True)},
        "noise": dict.fromkeys(names, 0.4),
        "periodic": dict.fromkeys(names, CIRCLE),
    }
    assert_covers(solve(entry), -0.08 / 4 + 1.05j, accuracy=1e-7)  # slips are rarer than that


@slow
def test_units_do_not_matter():
    entry = {
        "drift": {
            "x": "1e9*(x*(1 - s) - 1e-12*y*(1 - 0.3*s))",
            "y": "1e9*(y*(1 - s) + 1e12*x*(1 - 0.3*s))",
            "p": "2e9*(300 + 100*x*y - p)",
            "q": "3e9*(1e-20*(p - 300) - q)",
        },
        "definitions": {"s": "(x/1e-7)^2 + (y/1e5)^2"},
        "noise": {"x": "1e-7*sqrt(0.08e9)", "y": "1e5*sqrt(0.08e9)", "p": 1e3},
    }
    assert_covers(solve(entry), 1e9 * STUART_LANDAU)


NO_ANSWER = {
    "Not one digit": built_in("brusselator", V=1e5),  # its one rest state is no cause
    "2 attractors": double_well(0.15),
    "A slower mode than this one lives near x = -0.8": double_well(0.22, tilt=0.25),
    "escape along z": built_in("stuart_landau")
    | {"drift": {"z": "x", "w": "x*y - w"}, "noise": {"z": 0.1, "w": 0.5}},
    "escape along th": with_chain({"drift": {"th": "2 - sin(th)"}, "noise": {"th": 1}}, "cos(th)"),
    "S + E + I + R is conserved": {
        "drift": {"S": "R/100 - S*I", "E": "S*I - E", "I": "E - I/5", "R": "I/5 - R/100"},
        "noise": {"S": ["-S*I/100"], "E": ["S*I/100"]},
    },
}


@slow
@pytest.mark.parametrize("cause", NO_ANSWER)
def test_what_cannot_be_sampled_is_flagged_with_its_cause(cause):
    modes = solve(NO_ANSWER[cause], method="sampled", max_work=10)
    assert modes.status and cause in modes.message.item(), modes.message.item()
    assert modes.attrs["work"] < 15


@slow
def test_spectrum_and_response():
    spectrum = stochosc.spectrum(four_variables(), noise=0.02)
    assert spectrum.status == 0 and spectrum.spectrum_error < WITHIN_NOISE * spectrum.spectrum_noise
    response = stochosc.response(four_variables(), noise=0.04)
    assert response.status == 0, response.message.item()
    assert response.response_error < WITHIN_NOISE * response.response_noise


@slow
def test_a_simulated_pair_has_the_cross_spectrum_of_its_twin_on_a_grid():
    theory = stochosc.coupling(
        stochosc.Model.from_dict(built_in("stuart_landau")), 0.02, simulate=False
    )
    pair = stochosc.coupling(four_variables(), 0.02, noise=0.05)
    assert pair.status == 0 and "resolvent" in pair.message.item()
    assert "cross_spectrum_all_orders" not in pair
    exact = theory.cross_spectrum_all_orders.values
    squares = np.abs(pair.cross_spectrum.values - exact) ** 2, pair.cross_spectrum_se.values**2
    assert np.sqrt(squares[0].sum() / squares[1].sum()) < WITHIN_NOISE


@slow
def test_a_sampled_model_beside_a_gridded_one(tmp_path):
    sweep = {
        "models": ["four", "stuart_landau"],
        "grid": {"epsilon": 0.02},
        "analyses": "coupling",
        "coupling": {"noise": 0.2},
    }
    config = {"models": {"four": FOUR}, "sweeps": {"s": sweep}}
    summary = stochosc.run(config, directory=tmp_path, cores=1)["s"].squeeze("epsilon")
    assert summary.method.values.tolist() == ["sampled", "grid"] and not summary.status.any()
    assert summary.mu1.values[0] == four_variables().mu1
    assert summary.cross_error_total.isnull().values.tolist() == [True, False]
    assert summary.cross_noise.notnull().all()
    sheet = stochosc.plot_point(tmp_path / "results/s", model="four", epsilon=0.02)
    assert "samples of $P_0$" in [axes.get_title() for axes in sheet.axes]
