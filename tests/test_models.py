import re

import numpy as np
import pytest

from stochosc import InputError, Model
from stochosc.dynamics.fields import Fields
from stochosc.models.builder import library
from stochosc.models.pair import Pair
from stochosc.models.parser import parse

PLAIN = {
    "drift": {"x": "-k*x", "y": "x - y"},
    "noise": {"x": "sqrt(2*D)"},
    "parameters": {"k": 1, "D": 0.1},
}


@pytest.mark.parametrize("name", library())
def test_record_restores_a_built_in_model(name):
    model = Model.from_dict({"base": name})
    restored = Model.from_json(model.to_json())
    states = np.random.default_rng(1).normal(size=(model.dimension, 5))
    np.testing.assert_array_equal(Fields(restored).drift(states), Fields(model).drift(states))
    assert (restored.parameters, restored.limits) == (model.parameters, model.limits)


def test_the_two_noises_follow_d_unless_set():
    model = Model.from_dict({"base": "snic", "parameters": {"D2": 0.5}}).with_parameters({"D": 0.2})
    np.testing.assert_allclose(Fields(model).diffusion(np.ones(2)), np.diag([0.2, 0.5]))


def test_lists_share_sources_and_expressions_do_not():
    noise = {"x": [1, 2], "y": [3, 0], "z": 4}
    model = Model.from_dict({"drift": dict.fromkeys("xyzw", 0), "noise": noise})
    expected = [[1, 2, 0], [3, 0, 0], [0, 0, 4], [0, 0, 0]]
    np.testing.assert_array_equal(Fields(model).noise(np.zeros(4)), expected)


def test_stratonovich_correction():
    entry = {
        "drift": {"x": 0, "y": 0},
        "noise": {"x": ["-y"], "y": ["x"]},
        "calculus": "stratonovich",
    }
    np.testing.assert_allclose(
        Fields(Model.from_dict(entry)).drift(np.array([2.0, 3.0])), [-1, -1.5]
    )


def test_jacobian_against_differences():
    entry = {
        "definitions": {"m": "1/(1 + exp(-x))"},
        "drift": {"x": "m^3*abs(y) - max(x, y)", "y": "x^2.5 + erf(y)"},
    }
    fields, x = Fields(Model.from_dict(entry)), np.array([0.7, -1.3])
    differences = [(fields.drift(x + h) - fields.drift(x - h)) / 2e-6 for h in 1e-6 * np.eye(2)]
    np.testing.assert_allclose(fields.jacobian(x), np.transpose(differences), rtol=1e-7)


def test_lumping_leaves_the_pair_unchanged():
    model = Model.from_dict({"base": "snic"})
    force = (parse("2*(other.x - x) - y*other.y"), parse("-(x^2 + sin(other.x))"))
    pair = Pair((model, model), (force, force))
    states = np.random.default_rng(1).normal(size=(4, 9))
    lumped = pair.lumped(0.3)
    np.testing.assert_allclose(
        Fields(lumped.model(0.3)).drift(states), Fields(pair.model(0.3)).drift(states)
    )
    shift = Fields(lumped.units[0]).drift(states[:2]) - Fields(model).drift(states[:2])
    np.testing.assert_allclose(shift, [-0.6 * states[0], -0.3 * states[0] ** 2])


@pytest.mark.parametrize(
    ("entry", "words"),
    [
        ({}, "needs 'drift'"),
        ({"base": "snik"}, "Did you mean 'snic'"),
        ({"base": "harmonic", "parameters": {"gama": 1}}, "Did you mean 'gamma'"),
        (PLAIN | {"nois": {}}, "nois: unknown key. Did you mean 'noise'"),
        (PLAIN | {"noise": {"z": 1}}, "noise.z: the model has no variable"),
        (PLAIN | {"noise": {"x": [1], "y": [1, 2]}}, "one length"),
        (PLAIN | {"noise": {"x": "heaviside(x)"}}, "continuous"),
        (PLAIN | {"parameters": {"k": 1, "D": -0.1}}, "negative noise"),
        (PLAIN | {"parameters": {"k": "D", "D": "k"}}, "defined by each other"),
        (PLAIN | {"parameters": {"k": 1, "D": 1, "x": 2}}, "rename"),
        (PLAIN | {"bounds": {"x": [1, 0]}}, "low < high"),
        (PLAIN | {"periodic": {"x": [0, ".inf"]}}, "finite"),
        (PLAIN | {"initial": {"x": 1}}, "add a value for y"),
        (PLAIN | {"match": {"eigenvalue": [1, 1], "vary": ["k", "D"]}}, "mu < 0"),
        (
            PLAIN | {"definitions": {"a0": "x"} | {f"a{k + 1}": f"a{k}*a{k}" for k in range(60)}},
            "simplify",
        ),
    ],
)
def test_refusal(entry, words):
    with pytest.raises(InputError, match=re.escape(words)):
        Model.from_dict(entry)
