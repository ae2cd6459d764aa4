"""A replayed function gives what NumPy gives."""

import numpy as np
import pytest

from stochosc import Model
from stochosc.dynamics import tape
from stochosc.dynamics.equilibria import find_equilibria
from stochosc.dynamics.fields import Fields
from stochosc.dynamics.heun import run_until
from stochosc.dynamics.stepper import first_steps, run_round

AWKWARD = [0.0, -0.0, 1.0, -2.5, 1e-300, 1e300, np.inf, -np.inf, np.nan]
MODELS = {
    "snic": {"base": "snic"},
    "no noise": {"drift": {"x": "y", "y": "(1 - x^2)*y - x"}},
    "ring": {"base": "phase_oscillator"},
    "functions": {
        "drift": {
            "x": "where(x < a, tanh(y), erf(x)) - x^3",
            "y": "max(x, 0) - abs(y)^a*y - mod(x, 2)",
        },
        "noise": {"x": ["sqrt(a)", "0.1*sin(y)"], "y": [0, "1 + exp(-x^2)"]},
        "parameters": {"a": 0.7},
    },
}


@pytest.mark.parametrize("operation", [f for f in tape._FORMULAS if isinstance(f, np.ufunc)])
def test_each_operation_treats_awkward_numbers_as_numpy_does(operation):
    operands = np.reshape(np.meshgrid(AWKWARD, AWKWARD), (2, 1, -1))[: operation.nin]
    with np.errstate(all="ignore"):
        (replayed,) = tape.Replayed(lambda *arrays: [operation(*arrays)])(*operands)
        np.testing.assert_array_equal(replayed, operation(*operands))


@pytest.mark.parametrize("name", MODELS)
def test_surveys_and_trials_are_the_same_without_a_tape(name, monkeypatch):
    fields = Fields(Model.from_dict(MODELS[name]))
    x = fields.confine(np.random.default_rng(1).normal(size=(fields.dimension, 37)))

    @np.errstate(all="ignore")
    def results():
        random = np.random.default_rng(2)
        return [
            *run_round(fields, x, *first_steps(fields, x), random, heating=1.5),
            *run_until(fields, x, 1.0, np.ones(len(x)), random),
            *(equilibrium.state for equilibrium in find_equilibria(fields, x)),
        ]

    replayed = results()
    monkeypatch.setattr(tape, "MOST_VARIABLES", 0)
    for got, expected in zip(replayed, results(), strict=True):
        np.testing.assert_allclose(got, expected, rtol=1e-12)


def test_one_tape_serves_all_values_of_the_parameters():
    x = np.random.default_rng(1).normal(size=(2, 5))
    for a in (0.3, 2.0):
        fields = Fields(Model.from_dict(MODELS["functions"]).with_parameters({"a": a}))
        apart = fields.drift(x), fields.jacobian(x), fields.noise(x)
        for got, expected in zip(fields.together(x), apart, strict=True):
            np.testing.assert_allclose(got, expected, rtol=1e-13)
