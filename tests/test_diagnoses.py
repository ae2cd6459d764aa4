"""A flag names the true cause, and its remedy works when it is followed."""

import re

import numpy as np
import pytest
import yaml
from reference import REFERENCE, built_in
from solving import CIRCLE, HALF_LINE, assert_right, eigenvalue, one_variable, solve

from stochosc.errors import Status

POSITIVE = {"bounds": {"x": HALF_LINE}}
SIRS = {
    "definitions": {"new": "0.5*S*I/1e5"},
    "drift": {"S": "0.02*R - new", "I": "new - 0.25*I", "R": "0.25*I - 0.02*R"},
    "noise": {
        "S": ["-sqrt(new)", 0, "sqrt(0.02*R)"],
        "I": ["sqrt(new)", "-sqrt(0.25*I)", 0],
        "R": [0, "sqrt(0.25*I)", "-sqrt(0.02*R)"],
    },
    "bounds": dict.fromkeys("SIR", HALF_LINE),
}
REDUCED_SIRS = {key: {v: e for v, e in part.items() if v != "R"} for key, part in SIRS.items()}
REDUCED_SIRS["definitions"]["R"] = "max(1e5 - S - I, 0)"
LOTKA_VOLTERRA = {
    "drift": {"x": "x*(1 - c*x - y)", "y": "y*(x - 1)"},
    "noise": {"x": "0.2*x", "y": "0.2*y"},
    "parameters": {"c": 0},
}


def radial(growth, noise):
    return {
        "definitions": {"s": "x^2 + y^2", "G": growth},
        "drift": {"x": "G*x - y", "y": "G*y + x"},
        "noise": {"x": noise, "y": noise},
    }


# The model, what the message says, and the model once the remedy is followed.
REMEDIES = {
    "escape": (
        one_variable("x^2 - 1", 0.7),
        "trajectories escape along x.*'bounds'",
        {"bounds": {"x": ["-.inf", 0.5]}},
    ),
    "an angle that is not declared": (
        one_variable("1.5 - sin(x)", 0.3),
        "trajectories escape.*'periodic'",
        {"periodic": {"x": CIRCLE}},
    ),
    "unlimited growth": (one_variable("0.3*x", "0.2*x"), "escape", {"bounds": {"x": [0.1, 1]}}),
    "no damping": (LOTKA_VOLTERRA, "nothing damps.*a limit to growth", {"parameters": {"c": 0.2}}),
    "extinction by chance": (
        one_variable("x*(1 - x/5)", "sqrt(x + x^2/5)", **POSITIVE),
        "absorbing state x = 0.*influx",
        {"drift": {"x": "1 + x*(1 - x/5)"}},
    ),
    "extinction by noise": (
        one_variable("x*(1 - x)", "1.6*x", **POSITIVE),
        "absorbing state x = 0.*influx",
        {"drift": {"x": "1 + x*(1 - x)"}},
    ),
    "fixation": (
        one_variable(0, "sqrt(x*(1 - x))"),
        "absorbing state x = [01]",
        {"drift": {"x": "0.5*(1 - x) - 0.5*x"}},
    ),
    "a conserved total": (SIRS, r"S \+ I \+ R is conserved.*Eliminate", REDUCED_SIRS),
    "a total without noise": (
        {"drift": {"x": "1 - x - x*y", "y": "x*y - y"}, "noise": {"x": [-0.1], "y": [0.1]}},
        r"Zero noise reaches x \+ y.*Add noise",
        {"drift": {"x": "1 - x - x*y", "y": "x*y - 2*y"}, "noise": {"x": 0.1, "y": 0.1}},
    ),
    "a continuum from proportional noise": (
        one_variable("x*(1 - x)", "x", **POSITIVE),
        "continuous from about -0.1[23].*Lower the noise",
        {"noise": {"x": "0.5*x"}},
    ),
    "a continuum from a saturating drift": (
        one_variable("-tanh(x)", 2),
        "continuous from about -0.1[23]",
        {"noise": {"x": 0.5}},
    ),
    "a continuum from a fading drift": (
        one_variable("-x/(1 + x^2)", 0.7),
        "continuous up to 0.*'bounds'",
        {"bounds": {"x": [-5, 5]}},
    ),
    "undefined": (
        one_variable("0.3 - x - x^2.5", 0.3),
        "undefined where paths go.*'bounds'",
        POSITIVE,
    ),
    "rare switching": (
        one_variable("x - x^3", 0.06),
        "2 attractors.*Raise the noise",
        {"noise": {"x": 0.3}},
    ),
}


@pytest.mark.parametrize("name", REMEDIES)
def test_the_remedy_works(name):
    entry, words, change = REMEDIES[name]
    flagged = solve(entry, rtol=1e-3)
    message = flagged.message.item()
    assert flagged.status and np.isnan(flagged.mu1) and re.search(words, message), message
    assert ("escape" in message) == ("escape" in words)
    assert ("switches" in message) == ("attractors" in words)
    mended = solve(entry | change, rtol=1e-3)
    assert mended.status == 0, mended.message.item()


@pytest.mark.parametrize(
    ("entry", "kinds"),
    [
        (one_variable("-x*(x - 500)*(x - 1000)/1e6", 1), ["a rest state"] * 2),
        (one_variable("x - x^3", "0.2*x"), ["a rest state"] * 2),
        (one_variable("x*(x - 0.3)*(1 - x)", "0.05*x"), ["a rest state", "an absorbing state"]),
        pytest.param(
            radial("(s - 1)*(4 - s)/8", 0.055), ["a cycle", "a rest state"], marks=pytest.mark.slow
        ),
    ],
)
def test_each_listed_attractor_can_be_picked(entry, kinds):
    listed = re.findall(r"(an? [a-z ]+?)(?: \(\w+\))? at (\{.*?\})", solve(entry).message.item())
    assert sorted(kind for kind, _ in listed) == kinds
    for kind, text in listed:
        state = yaml.safe_load(text)
        picked = solve(entry | {"initial": state}, rtol=1e-2)
        if "absorbing" in kind:
            assert picked.status and "absorbing" in picked.message.item()
        else:
            assert picked.status == 0, picked.message.item()
            assert picked.x.min() < state["x"] < picked.x.max()
            assert (picked.quality_factor > 10) == (kind == "a cycle")


def test_the_period_that_is_offered_works():
    entry = one_variable("-sin(3*x)", 0.3)
    (offer,) = re.findall(r"'(periodic: .*?)'", solve(entry).message.item())
    assert yaml.safe_load(offer)["periodic"]["x"][1] == pytest.approx(2 * np.pi / 3)
    assert solve(entry | yaml.safe_load(offer)).status == 0


@pytest.mark.parametrize(
    ("entry", "quantity"),
    [
        (
            {"drift": {"x": "-y", "y": "4*x"}, "noise": {"x": ["-y"], "y": ["4*x"]}},
            "x^2 + 0.25*y^2",
        ),
        (
            {
                "drift": {"x": "x*(1 - y)", "y": "y*(x - 1)"},
                "noise": {"x": ["0.1*x*(1 - y)"], "y": ["0.1*y*(x - 1)"]},
            },
            "x + y - log(x) - log(y)",
        ),
        (
            {"drift": {"x": 1, "y": "exp(x)"}, "noise": {"x": [1], "y": ["exp(x)"]}},
            "A function of the variables (noise and drift are parallel)",
        ),
    ],
)
def test_a_conserved_quantity_is_named(entry, quantity):
    modes = solve(entry | {"calculus": "stratonovich"})
    assert modes.message.item().partition(" is conserved")[0] == quantity


def test_a_runaway_that_no_path_takes_is_not_called_escape():
    # Izhikevich's neuron at rest, 45 noise units below its threshold.
    entry = {"drift": {"v": "0.04*v^2 + 5*v + 140 - u", "u": "0.02*(0.2*v - u)"}, "noise": {"v": 1}}
    modes, linearised = solve(entry, rtol=1e-3), np.linalg.eigvals([[-0.6, -1], [0.004, -0.02]])
    assert modes.status == 0 and modes.mu1 == pytest.approx(linearised.max(), rel=0.01)


def test_rare_extinction_gets_a_remark():
    modes = solve(one_variable("x*(1 - x/1000)", "sqrt(x + x^2/1000)"))
    assert modes.status == 0 and "quasi-stationary" in modes.message.item()


def finite_differences_on_a_ring(drift, diffusion, guess):
    from scipy.sparse import diags, eye
    from scipy.sparse.linalg import eigs

    n = 20_000
    x, ahead = (np.arange(n) + 0.5) / n, eye(n, k=1) + eye(n, k=1 - n)
    generator = diags(drift(x) * n / 2) @ (ahead - ahead.T)
    generator += diags(diffusion(x) * n**2) @ (ahead + ahead.T - 2 * eye(n))
    return eigs(generator.astype(complex).tocsc(), 1, sigma=guess, v0=np.exp(2j * np.pi * x))[0][0]


@pytest.mark.parametrize(("word", "slope", "rise"), [("drift", 1, 0), ("noise", 0, 0.2)])
def test_a_jump_at_the_seam_gets_a_remark(word, slope, rise):
    modes = solve(one_variable(f"2 - {slope}*x", f"0.2 + {rise}*x", periodic={"x": [0, 1]}))
    assert f"The {word} jumps at the seam" in modes.message.item()
    exact = finite_differences_on_a_ring(
        lambda x: 2 - slope * x, lambda x: (0.2 + rise * x) ** 2 / 2, eigenvalue(modes)
    )
    assert_right(modes, exact, accuracy=1e-6)


def test_a_smooth_seam_gets_none():
    assert solve(built_in("phase_oscillator", a=0.5)).message.item() == ""


def test_the_budget_ends_a_solve_with_an_honest_value():
    case = REFERENCE["van_der_pol"]
    first, again = (solve(case["model"], max_work=1.5) for _ in range(2))
    assert first.status == Status.NOT_CONVERGED and "max_work = 1.5" in first.message.item()
    # The last grid's modes are still completed. With no budget it takes over 3.
    assert first.attrs["work"] < 2.2 and first.identical(again)
    assert abs(eigenvalue(first) - case["eigenvalues"][0]) < 3 * first.eigenvalue_error < 1e-4
