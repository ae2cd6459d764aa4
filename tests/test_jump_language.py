"""Counts and jumps as typed: their data, their mistakes, and their Langevin equation."""

import json

import numpy as np
import pytest
from helpers import plan_of

import stochosc
from stochosc import InputError, Model
from stochosc.dynamics.fields import Fields
from stochosc.dynamics.jumps import JumpFields
from stochosc.models.conservation import conservation_laws

LIF = {"drift": {"v": "1.5 - v"}, "noise": {"v": 0.3}}
CYCLE = {
    "counts": {"A": "N", "B": 0, "C": 0},
    "jumps": [
        {"rate": "A", "add": {"A": -1, "B": 1}},
        {"rate": "2*B", "add": {"B": -1, "C": 1}},
        {"rate": "k*C", "add": {"C": -1, "A": 1}},
    ],
    "parameters": {"N": 9.6, "k": 1.5},
}
MIXED = {
    "drift": {"v": "mu - v"},
    "counts": {"n": 2},
    "definitions": {"gain(u)": "1 + u^2"},
    "jumps": [
        {"rate": "gain(v)", "add": {"n": "1 + 2*geometric(mu)", "v": "-exponential(0.5)*v"}},
        {"when": "1 <= v", "set": {"v": "normal(0, 0.1)"}, "add": {"n": "-n"}, "refractory": 0.2},
    ],
    "parameters": {"mu": 3},
}


def counting(*jumps, start=3, **keys):
    return {"counts": {"n": start}, "jumps": list(jumps), **keys}


def test_a_record_rebuilds_the_model_and_a_diffusions_has_no_new_key():
    model = Model.from_dict(MIXED)
    assert Model.from_json(model.to_json()).equations() == model.equations()
    assert model.state_names == ("v", "n", "refractory")
    keys = json.loads(Model.from_dict({"base": "snic"}).to_json())
    assert list(keys)[-2:] == ["initial", "match"]


def test_rates_targets_and_sizes_read_the_state_before_the_jump():
    fields, x = JumpFields(Model.from_dict(MIXED)), np.array([[0.5, 2.0], [4.0, 1.0]])
    np.testing.assert_allclose(fields.rates(x), [[1.25, 5], [0, 0]])
    np.testing.assert_allclose(fields.target(0, x), [[0.5, 2], [5, 2]])
    np.testing.assert_allclose(fields.target(1, x), 0)
    np.testing.assert_allclose(fields.excess(1, x), [-0.5, 1])
    kick, burst = fields.random_sizes(0, x)
    np.testing.assert_allclose([kick.factor, burst.factor], [[-0.5, -2], [2, 2]])
    assert (burst.law, burst.arguments[0, 0]) == ("geometric", 3)


@pytest.mark.parametrize(
    ("entry", "words"),
    [
        ({"counts": {"n": 1}}, "only jumps change a count"),
        (counting({"add": {"n": 1}}), r"jumps\[0\]: give either a 'rate'"),
        (counting({"rate": 1}), "changes nothing"),
        (counting({"rate": 1, "add": {"m": 1}}), "no variable 'm'"),
        (counting({"rate": 1, "add": {"n": 1}, "set": {"n": 0}}), "twice"),
        (counting({"rate": 1, "add": {"n": 0.5}}), "no whole number"),
        (counting({"rate": 1, "add": {"n": "normal(0, 1)"}}), "not whole numbers"),
        (counting({"rate": 1, "add": {"n": "geometric(2)^2"}}), "shifted and scaled"),
        (counting({"rate": 1, "add": {"n": "geometric(2) + geometric(2)"}}), "one random draw"),
        (counting({"rate": 1, "add": {"n": "geometric(-2)"}}), "mean of geometric cannot be -2"),
        (counting({"rate": 1, "set": {"n": -1}}), "below zero"),
        (counting({"rate": "2 - n", "add": {"n": 1}}), "negative rate: '2 - n' is -1 with n = 3"),
        (counting({"rate": 1, "add": {"n": 1}}, start=-2), "from 0"),
        (counting({"rate": 1, "add": {"n": 1}}, periodic={"n": [0, 3]}), "none of its states"),
        (counting({"rate": 1, "add": {"n": 1}}, noise={"n": 1}), "n is a count"),
        (counting({"rate": 1, "set": {"n": 1}, "refractory": 1}), "only a jump with 'when'"),
        ({**LIF, "jumps": [{"when": "v == 1", "set": {"v": 0}}]}, "one comparison"),
        ({**LIF, "jumps": [{"when": "v >= 1", "set": {"v": 1}}]}, "reset lies at or beyond"),
        ({"base": "leaky_integrate_and_fire", "parameters": {"v_reset": 2}}, "v_reset = 2"),
        ({"base": "leaky_integrate_and_fire", "parameters": {"t_ref": -1}}, "time of 0 or more"),
        ({"base": "leaky_integrate_and_fire", "approximation": "langevin"}, "has none"),
        (counting({"rate": 1, "set": {"n": 0}}, approximation="langevin"), "no small step"),
        (counting({"rate": "n < 5", "add": {"n": 1}}, approximation="langevin"), "continuous"),
        ({"base": "brusselator", "system_size": 3}, "scales an SBML file"),
    ],
)
def test_mistakes_are_named(entry, words):
    with pytest.raises(InputError, match=words):
        Model.from_dict(entry)


def test_conservation_laws_are_exact_also_for_steps_that_are_formulas():
    entry = {
        "counts": dict.fromkeys("PDEF", 5),
        "jumps": [
            {"rate": "P*(P - 1)", "add": {"P": -2, "D": 1}},
            {"rate": "D", "set": {"D": 0}, "add": {"P": "2*D"}},
            {"rate": 1, "add": {"E": "geometric(1)", "F": "geometric(1)"}},
        ],
    }
    assert conservation_laws(Model.from_dict(entry)) == {"D": {"P": 0.5, "D": 1}}


def test_the_langevin_equation_has_the_jumps_first_two_moments():
    entry = {**MIXED, "jumps": MIXED["jumps"][:1], "approximation": "langevin"}
    fields, x = Fields(Model.from_dict(entry)), np.array([2.0, 4.0])
    rate, mean, variance = 5, np.array([-1, 7]), np.diag([1, 4 * 3 * 4])
    np.testing.assert_allclose(fields.drift(x), [1, 0] + rate * mean)
    np.testing.assert_allclose(2 * fields.diffusion(x), rate * (np.outer(mean, mean) + variance))


def test_a_linear_networks_langevin_equation_keeps_its_eigenvalue_and_its_total():
    model = Model.from_dict({**CYCLE, "approximation": "langevin"}).with_parameters({"N": 39.7})
    modes = stochosc.eigenmodes(model, modes=2)
    assert modes.status == 0
    assert abs(modes.eigenvalue[0] - (-2.25 + 1j * 1.4375**0.5)) <= modes.eigenvalue_error
    paths = stochosc.simulate(model, 1)
    assert paths.A[0, 0] == 40 and np.allclose(paths.A + paths.B + paths.C, 40)


def test_a_langevin_equations_start_does_not_pick_one_of_two_attractors():
    births, deaths = "6*V + 6*n^2/V", "11*n + n^3/V^2"
    jumps = {"rate": births, "add": {"n": 1}}, {"rate": deaths, "add": {"n": -1}}
    entry = counting(*jumps, start="V", parameters={"V": 1e4}, approximation="langevin")
    with pytest.warns(stochosc.UntrustedResultWarning, match="2 attractors"):
        stochosc.eigenmodes(Model.from_dict(entry))
    picked = stochosc.eigenmodes(Model.from_dict({**entry, "initial": {"n": "V"}}))
    assert picked.status == 0 and picked.mu1 == pytest.approx(-2, abs=0.05)


def test_a_swept_rate_constant_cannot_turn_negative_unseen_in_a_langevin_equation():
    models = {"m": {**CYCLE, "approximation": "langevin"}}
    with pytest.raises(InputError, match="k = -1"):
        plan_of({"models": "m", "grid": {"k": [1, -1]}}, models)
