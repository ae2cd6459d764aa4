"""Spectrum, response and pairs for each kind of jump model, and responses to parameters."""

from functools import cache

import numpy as np
import pytest
from helpers import WITHIN_NOISE, plan_of

import stochosc
from stochosc import InputError, Model, UntrustedResultWarning
from stochosc.eigen.dataset import from_dataset
from stochosc.eigen.modes import Modes
from stochosc.errors import Status
from stochosc.models.stimulus import Modulation
from stochosc.simulation.ensemble import make_blocks
from stochosc.theory.modulation import sensitivity

slow = pytest.mark.slow
MODELS = {
    "network": {"base": "brusselator", "parameters": {"V": 10}},
    "bursts": {
        "counts": {"n": 20},
        "jumps": [{"rate": "k", "add": {"n": "geometric(b)"}}, {"rate": "n", "add": {"n": -1}}],
        "parameters": {"k": 5, "b": 4},
    },
    "ring": {
        "counts": {"n": 0},
        "periodic": {"n": [0, 8]},
        "jumps": [{"rate": "k + n", "add": {"n": 1}}],
        "parameters": {"k": 1},
    },
    "reset": {"base": "leaky_integrate_and_fire", "parameters": {"t_ref": 0.2}},
    "adaptation": {
        "drift": {"v": "2.5 - v - a", "a": "-a/2"},
        "noise": {"v": 0.5},
        "jumps": [{"when": "v >= 1", "set": {"v": 0}, "add": {"a": "J"}}],
        "parameters": {"J": 0.4},
    },
    "shot noise": {
        "drift": {"x": "v", "v": "-0.4*v - x"},
        "jumps": [{"rate": 2, "add": {"v": 0.3}}],
    },
    "kicks": {
        "base": "phase_oscillator",
        "jumps": [{"rate": 0.5, "add": {"theta": "J"}}],
        "parameters": {"a": 0.9, "J": 0.7},
    },
    "hybrid": {
        "drift": {"theta": "1 + s - 0.5*sin(theta)"},
        "periodic": {"theta": [0, "2*pi"]},
        "counts": {"s": 0},
        "jumps": [
            {"rate": "k*(1 - s)*(1.5 + cos(theta))", "add": {"s": 1}},
            {"rate": "s", "add": {"s": -1}},
        ],
        "parameters": {"k": 0.5},
    },
    "diffusion": {"base": "phase_oscillator", "parameters": {"a": 0.8}},
}


@cache
def modes_of(name):
    return stochosc.eigenmodes(Model.from_dict(MODELS[name]), rtol=1e-3, modes=2)


def kinds(*quick):
    names = [name for name in MODELS if name != "diffusion"]
    return [name if name in quick else pytest.param(name, marks=slow) for name in names]


@pytest.mark.parametrize("name", kinds("ring"))
def test_the_spectrum_is_the_lorentzian(name):
    result = stochosc.spectrum(modes_of(name), noise=0.015)
    assert result.status == 0 and result.spectrum_noise < 0.025
    assert result.spectrum_error < WITHIN_NOISE * result.spectrum_noise


@pytest.mark.parametrize(
    ("name", "direction"),
    [
        ("ring", {"parameter": "k"}),
        *(
            pytest.param(*case, marks=slow)
            for case in [
                ("network", {"parameter": "a"}),
                ("bursts", None),
                ("reset", "v"),
                ("reset", {"parameter": "v_threshold"}),
                ("reset", {"parameter": "v_reset"}),
                ("adaptation", {"parameter": "J"}),
                ("shot noise", "v"),
                ("kicks", {"parameter": "J"}),
                ("hybrid", "theta"),
                ("diffusion", {"parameter": "D"}),
            ]
        ),
    ],
    ids=str,
)
def test_the_response_is_one_pole(name, direction):
    result = stochosc.response(modes_of(name), noise=0.08, directions=direction)
    assert result.status == 0 and result.response_noise < 0.12
    assert result.response_error < WITHIN_NOISE * result.response_noise
    assert result.fdt_error < WITHIN_NOISE * result.fdt_noise


@pytest.mark.parametrize(
    ("name", "parameter"),
    [
        *(("reset", p) for p in ("mu", "D", "v_threshold", "v_reset", "t_ref")),
        ("diffusion", "D"),
        ("bursts", "b"),
        ("kicks", "J"),
        ("hybrid", "k"),
    ],
)
def test_beta_gives_the_shift_of_the_stationary_mean(name, parameter):
    """At zero frequency the pole is beta / -lambda, which two other solves measure."""
    model = Model.from_dict(MODELS[name])

    def solved(shift):
        changed = model.with_parameters({parameter: model.parameters[parameter] + shift})
        return from_dataset(stochosc.eigenmodes(changed, modes=2))

    # Downwards only, where Q* is known; the threshold's kink then leaves an error of that order.
    modes, step = solved(0), -0.002 * (model.parameters[parameter] or 1)
    beta = sensitivity(modes, Modulation.of_parameter(model, parameter)).beta
    if parameter == "v_reset":
        step = -step
    shifted = solved(step)
    static = shifted.mean(np.nan_to_num(modes.evaluate(shifted.nodes))) / step
    if parameter == "v_reset":  # Q* sees a held reset only on release, so much later
        static *= np.exp(-modes.eigenvalues[0] * model.parameters["t_ref"])
    assert abs(beta + modes.eigenvalues[0] * static) < 0.02 * abs(beta)


def test_a_response_that_vanishes_by_symmetry_says_so():
    result = stochosc.response(modes_of("ring"))  # a change of all rates only rescales the time
    assert result.status == 0 and "vanishes" in result.message.item()
    assert result.forcing.item() == "jump 0" and abs(result.forcing_beta) < 1e-9


@pytest.mark.parametrize(
    ("entry", "direction", "words"),
    [
        (MODELS["network"], "X", "X is a count, which no force can move"),
        (MODELS["network"], "b", r"write \{parameter: b\}"),
        (MODELS["network"], {"parameter": "c"}, "no parameter 'c'"),
        (MODELS["network"], {"jump": 4}, "one of 0, 1, 2, 3"),
        (MODELS["network"], {"parameter": "b", "X": 1}, "stands alone"),
        (
            {**MODELS["ring"], "periodic": {"n": [0, "N"]}, "parameters": {"k": 1, "N": 8}},
            {"parameter": "N"},
            "moves a wall or a period",
        ),
        (
            {"drift": {"x": "-sign(x - c)"}, "noise": {"x": 1}, "parameters": {"c": 0}},
            {"parameter": "c"},
            "moves a step",
        ),
    ],
)
def test_directions_without_a_linear_response_are_refused(entry, direction, words):
    sweep = {"models": "m", "analyses": "response", "response": {"directions": [direction]}}
    with pytest.raises(InputError, match=words):
        plan_of(sweep, {"m": entry})


@slow
@pytest.mark.parametrize(
    ("name", "epsilon", "function"),
    [
        ("reset", 0.5, None),
        ("shot noise", 0.1, None),
        ("kicks", 0.2, "sin(other.theta - theta)"),
        ("hybrid", 0.2, "sin(other.theta - theta) + other.s"),
    ],
)
def test_a_pair_agrees_with_its_theory_to_all_orders(name, epsilon, function):
    result = stochosc.coupling(modes_of(name), epsilon, function=function, noise=0.06)
    assert result.status == 0 and result.cross_noise < 0.1
    assert result.cross_error_simulation < WITHIN_NOISE * result.cross_noise


def test_a_pair_needs_a_continuous_variable():
    with pytest.raises(InputError, match="only counts.*approximation: langevin"):
        stochosc.coupling(Model.from_dict(MODELS["network"]), 0.1)
    with pytest.raises(InputError, match="s is a count.*along theta"):
        stochosc.coupling(Model.from_dict(MODELS["hybrid"]), 0.1, direction="s")


@slow
@pytest.mark.parametrize("name", ["network", "reset", "hybrid"])
def test_the_compiled_look_up_is_evaluate(name):
    modes = from_dataset(modes_of(name))
    block = make_blocks(modes.model, modes.draws(64), 64, np.random.SeedSequence(1))[0]
    states = block.advance(0.02, 5, 100)
    states[0, 0, 0] = 1e6 if name != "hybrid" else np.nan
    fast, plain = np.empty((2, 64, 100), np.complex64)
    assert modes.channel()(states, fast) == Modes.channel(modes)(states, plain) == 1
    np.testing.assert_allclose(fast, plain, atol=1e-5)


@slow
def test_a_spectrum_on_the_way_to_extinction_is_flagged():
    jumps = [{"rate": "2*n", "add": {"n": 1}}, {"rate": "n + n^2/50", "add": {"n": -1}}]
    with pytest.warns(UntrustedResultWarning, match="xtinction"):
        result = stochosc.spectrum(
            Model.from_dict({"counts": {"n": 50}, "jumps": jumps}), noise=0.03
        )
    assert result.status == Status.NO_STATIONARY_DENSITY
    assert result.spectrum_error < WITHIN_NOISE * result.spectrum_noise
