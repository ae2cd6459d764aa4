"""The modes of jump models: every case of jumps.yaml, simulation as a check, files and sheets."""

import re
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import yaml
from solving import assert_right, eigenvalue, solve

import stochosc
from stochosc.eigen import limits
from stochosc.eigen.dataset import from_dataset
from stochosc.errors import Status
from stochosc.results import open_result, write_result

CASES = yaml.safe_load(Path(__file__).with_name("jumps.yaml").read_text(encoding="utf-8"))
slow = pytest.mark.slow


@cache
def modes_of(name):
    return solve(CASES[name]["model"], rtol=CASES[name].get("rtol"))


@pytest.mark.parametrize(
    "name", [pytest.param(n, marks=[slow] * case.get("slow", 0)) for n, case in CASES.items()]
)
def test_case(name):
    case, modes = CASES[name], modes_of(name)
    message = modes.message.item()
    assert re.search(case.get("names", ""), message), message
    if case["expect"] == "flagged":
        assert modes.status and np.isnan(modes.mu1)
        return
    assert modes.attrs["work"] < limits.of_grid(stochosc.Model.from_dict(case["model"]))[1]
    assert modes.status == (Status.NO_STATIONARY_DENSITY if case["expect"] == "dying" else 0)
    assert modes.eigenvalue_error <= case.get("rtol", 1e-5) * -modes.mu1
    distance = abs(eigenvalue(modes) - complex(*case["lambda1"]))
    assert distance <= 3 * modes.eigenvalue_error + case["accuracy"]
    for rate in {"firing_rate", "extinction_rate"} & set(case):
        assert abs(modes[rate] - case[rate]) <= 3 * modes[f"{rate}_error"] + case["accuracy"]
        assert modes[f"{rate}_error"] < 1e-4 * case[rate]


@slow
@pytest.mark.parametrize("name", [n for n, case in CASES.items() if "langevin_lambda1" in case])
def test_the_langevin_equation(name):
    exact = complex(*CASES[name]["langevin_lambda1"])
    modes = solve(CASES[name]["model"] | {"approximation": "langevin"}, rtol=1e-3, modes=2)
    assert_right(modes, exact, 1e-3, accuracy=0.011 * -exact.real)


@slow
def test_the_density_of_shot_noise_has_campbells_moments():
    case, modes = CASES["shot_noise_a"], from_dataset(modes_of("shot_noise_a"))
    x, v = modes.nodes
    assert modes.mean(x) == pytest.approx(case["mean"]["x"], rel=1e-6)
    assert modes.mean(v**2) == pytest.approx(case["variance"]["v"], rel=1e-6)


def neuron(drift, reset, noise=None, threshold="v >= 1", kicks=(), **jump):
    jumps = [{"when": threshold, "set": {"v": reset}, **jump}, *kicks]
    return {"drift": drift, "noise": noise or {}, "jumps": jumps}


UNSOLVED = {
    "random reset": neuron({"v": "1.5 - v"}, "normal(0, 0.15)"),
    "shot noise": neuron(
        {"v": "0.5 - v"}, 0, kicks=[{"rate": 8, "add": {"v": "exponential(0.1)"}}]
    ),
    "steep hazard": {"drift": {"a": 1}, "jumps": [{"rate": "exp(50*a - 46)", "set": {"a": 0}}]},
    "adaptive exponential": neuron(
        {
            "v": "(-30*(v + 70.6) + 60*exp((v + 50.4)/2) - w + 1000)/281",
            "w": "(4*(v + 70.6) - w)/144",
        },
        -70.6,
        {"v": 1},
        "v >= 0",
        add={"w": 80.5},
    ),
    "Morris-Lecar": {
        "drift": {"v": "(100 - 2*(v + 60) - 4.4*m*(v - 120) - 8*n/40*(v + 84))/20"},
        "counts": {"n": 10},
        "definitions": {
            "m": "(1 + tanh((v + 1.2)/18))/2",
            "w": "(1 + tanh((v - 2)/30))/2",
            "k": "0.04*cosh((v - 2)/60)",
        },
        "jumps": [
            {"rate": "k*w*(40 - n)", "add": {"n": 1}},
            {"rate": "k*(1 - w)*n", "add": {"n": -1}},
        ],
    },
}


@slow
@pytest.mark.parametrize("name", UNSOLVED)
def test_with_no_closed_form_simulation_confirms_the_mode(name):
    result = stochosc.spectrum(solve(UNSOLVED[name], rtol=1e-3, modes=2), noise=0.03)
    assert result.status == 0, result.message.item()
    assert result.spectrum_error < 3 * result.spectrum_noise < 0.2


@slow
def test_a_fast_oscillation_is_found_beside_slow_adaptation():
    drift = {"v": "3 - v - a", "a": "-a/30"}
    modes = solve(neuron(drift, 0, {"v": 0.08}, add={"a": 0.03}), rtol=1e-2, modes=2)
    assert modes.status == 0
    assert float(modes.omega1) == pytest.approx(2 * np.pi * float(modes.firing_rate), rel=1e-3)


def test_a_box_picks_one_attractor_and_a_tight_one_is_blamed():
    entry = CASES["rare_switching"]["model"]
    inside, tight = (solve(entry | {"box": {"X": [0, top]}}) for top in (220, 120))
    assert inside.status == 0 and -1 < inside.mu1 < -0.99 and inside.gap_ratio > 1.9
    assert tight.status == Status.NOT_CONVERGED and "'box'" in tight.message.item()


def test_a_solve_keeps_to_its_budget():
    modes = solve(CASES["brusselator_cycle_5000"]["model"], max_work=1, method="grid")
    assert modes.status == Status.NOT_CONVERGED and "max_work" in modes.message.item()
    assert modes.attrs["work"] < 1.5


KINDS = {
    "ring_12": ["$n$", ""],
    "cycle3_conserved": ["$B$", "$C$"],
    "bursting_gene_a": ["$P$", ""],
    "brusselator_cycle_100": ["$X$", "$Y$"],
    "lif_refractory_a": ["$v$", ""],
    "slow_telegraph": ["$x$", ""],
    "sirs": ["$I$", "$R$"],
}


@pytest.mark.parametrize("name", KINDS)
def test_a_file_keeps_the_modes_and_a_sheet_shows_them(name, tmp_path):
    before = modes_of(name)
    write_result(before, tmp_path / "modes.nc")
    after = open_result(tmp_path / "modes.nc")
    modes, states = from_dataset(after), from_dataset(before).draws(50)
    assert np.isfinite(modes.evaluate(states)).all()
    np.testing.assert_array_equal(modes.evaluate(states), from_dataset(before).evaluate(states))
    assert modes.mean(np.abs(modes.values[0]) ** 2) == pytest.approx(1)
    portrait = stochosc.plot_point(after).axes[0]
    assert {portrait.get_xlabel(), portrait.get_ylabel()} == set(KINDS[name])


def test_no_mode_is_given_at_a_state_that_breaks_a_conservation_law():
    values = stochosc.evaluate(modes_of("cycle3_conserved"), [[18, 9, 13], [18, 9, 14]])
    assert np.isfinite(values[0]) and np.isnan(values[1])


@slow
def test_a_summary_has_the_rates_that_its_points_have(tmp_path):
    sweep = {"models": "leaky_integrate_and_fire", "grid": {"mu": [1.5, 2]}}
    summary = stochosc.run({"sweeps": {"s": sweep}}, directory=tmp_path, cores=1)["s"]
    rate = summary.firing_rate.sel(mu=1.5).item()
    assert rate == pytest.approx(CASES["lif_driven"]["firing_rate"], rel=1e-6)
    assert "extinction_rate" not in summary
