"""Models of many kinds, with no numerical hints: a right answer, or the reason why not."""

import numpy as np
import pytest
from helpers import WITHIN_NOISE, stage
from hypothesis import given, settings
from hypothesis import strategies as st
from reference import REFERENCE, built_in, harmonic_eigenvalue
from solving import CIRCLE, HALF_LINE, assert_right, line_rates, one_variable, solve, solve_on_grid

import stochosc
from stochosc.errors import Status

STUART_LANDAU = REFERENCE["stuart_landau_noisy"]["eigenvalues"][0]


def double_well_rate(noise):
    return line_rates(lambda x: x - x**3, lambda x: noise + 0 * x, -2.2, 2.2)[0][0]


CLOSED_FORMS = {
    "far from the origin": (one_variable("-2*(x - 1e6)", 0.01), -2),
    "between walls": (one_variable(0, 1, bounds={"x": [0, 1]}), -(np.pi**2) / 2),
    "half line": (one_variable("-x", 1, bounds={"x": HALF_LINE}), -2),
    "square-root noise": (one_variable("2 - x", "sqrt(x)", bounds={"x": HALF_LINE}), -1),
    "singular density": (one_variable("0.2 - x", "sqrt(x)", bounds={"x": HALF_LINE}), -1),
    "gating variable": (one_variable("0.6 - 2*x", "0.5*sqrt(x*(1 - x))", bounds={"x": [0, 1]}), -2),
    "ito": (one_variable("1 - x", "0.3*x", bounds={"x": HALF_LINE}), -1),
    "stratonovich": (
        one_variable("1 - x", "0.3*x", bounds={"x": HALF_LINE}, calculus="stratonovich"),
        -0.955,
    ),
    "fast phase": (built_in("phase_oscillator", omega=50, D=0.01), -0.01 + 50j),
    "noise on one variable, overdamped": (
        {"drift": {"x": "y - x/20", "y": "-5*y"}, "noise": {"y": 1}},
        -0.05,
    ),
    "bistable": (one_variable("x - x^3", "sqrt(0.1)"), -double_well_rate(0.05)),
    "bistable beside an oscillator": (
        {
            "drift": {"x": "x - x^3", "y": 5},
            "noise": {"x": "sqrt(0.1)", "y": 0.1},
            "periodic": {"y": CIRCLE},
        },
        -double_well_rate(0.05),
    ),
    "oscillator beside a slow well": (
        {"drift": {"x": "-0.02*x", "y": 5}, "noise": {"x": 1, "y": 0.1}, "periodic": {"y": CIRCLE}},
        -0.005 + 5j,
    ),
    "more sources than variables": (
        {"drift": {"x": "-x + 2*y", "y": "-2*x - y"}, "noise": {"x": [1, 0.5, 0], "y": [0, -1, 2]}},
        -1 + 2j,
    ),
    **{
        f"harmonic, gamma = {gamma}": (
            built_in("harmonic", gamma=gamma, omega0=1),
            harmonic_eigenvalue(gamma, 1),
        )
        for gamma in (0.004, 1.998, 2, 2.002, 30)
    },
}


@pytest.mark.parametrize("name", CLOSED_FORMS)
def test_closed_form(name):
    entry, exact = CLOSED_FORMS[name]
    assert_right(solve_on_grid(entry), complex(exact))


@settings(max_examples=10)
@given(
    st.floats(0, 6.3),
    st.tuples(*[st.floats(-2.5, 2.5)] * 2),
    st.tuples(*[st.floats(-1e3, 1e3)] * 2),
    st.floats(-4, 4),
)
def test_invariance_under_shifting_scaling_and_rotating(angle, decades, shifts, time_decades):
    rotation = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    forward = np.diag(10.0 ** np.array(decades)) @ rotation @ np.diag([1, 0.2])
    origin, rate = forward @ shifts, 10.0**time_decades
    values = [*forward.ravel(), *np.linalg.inv(forward).ravel(), *origin, rate]
    entry = {
        "parameters": dict(
            zip(["a", "b", "c", "d", "p", "q", "r", "s", "x0", "y0", "k"], values, strict=True)
        ),
        "definitions": {
            "u": "p*(x - x0) + q*(y - y0)",
            "v": "r*(x - x0) + s*(y - y0)",
            "du": "u - v - (u^2 + v^2)*(u - 0.713*v)",
            "dv": "v + u - (u^2 + v^2)*(v + 0.713*u)",
            "g": "sqrt(0.199*k)",
        },
        "drift": {"x": "k*(a*du + b*dv)", "y": "k*(c*du + d*dv)"},
        "noise": {"x": ["a*g", "b*g"], "y": ["c*g", "d*g"]},
    }
    assert_right(solve(entry), rate * STUART_LANDAU, accuracy=2e-8 * rate)


MORRIS_LECAR = {
    "definitions": {
        "m": "0.5*(1 + tanh((V + 1.2)/18))",
        "open": "0.5*(1 + tanh((V - 2)/30))",
        "rate": "0.04*cosh((V - 2)/60)",
    },
    "drift": {
        "V": "(100 - 4.4*m*(V - 120) - 8*n*(V + 84) - 2*(V + 60))/20",
        "n": "rate*(open - n)",
    },
    "noise": {"n": "sqrt(rate*(open*(1 - n) + (1 - open)*n)/100)"},
    "bounds": {"n": [0, 1]},
}
BRUSSELATOR = {
    "definitions": {"auto": "X^2*Y/N^2"},
    "drift": {"X": "N - 3.5*X + auto", "Y": "2.5*X - auto"},
    "noise": {
        "X": ["sqrt(N)", "-sqrt(2.5*X)", "sqrt(auto)", "-sqrt(X)"],
        "Y": [0, "sqrt(2.5*X)", "-sqrt(auto)", 0],
    },
    "parameters": {"N": 100},
    "bounds": {"X": HALF_LINE, "Y": HALF_LINE},
}
REPRESSILATOR = {
    "drift": {"x": "10/(1 + z^3) - x", "y": "10/(1 + x^3) - y", "z": "10/(1 + y^3) - z"},
    "noise": dict.fromkeys("xyz", "sqrt(0.1)"),
    "bounds": dict.fromkeys("xyz", HALF_LINE),
}
WITHOUT_CLOSED_FORM = {
    "conductance-based neuron": MORRIS_LECAR,
    "chemical Langevin equation": BRUSSELATOR,
    "epidemic in a million": {
        "definitions": {"infection": "400*S*I/1e6"},
        "drift": {"S": "0.02*(1e6 - S) - infection", "I": "infection - 50*I + 200"},
        "noise": {"S": ["-sqrt(infection)", 0], "I": ["sqrt(infection)", "sqrt(50*I)"]},
        "bounds": {"S": HALF_LINE, "I": HALF_LINE},
    },
    "predators and prey, with edges that trap": {
        "drift": {"P": "P*(Q/(1 + Q) - 0.5)", "Q": "Q*(1 - Q/2.5) - Q*P/(1 + Q)"},
        "noise": {"P": "0.05*P", "Q": "0.05*Q"},
        "bounds": {"P": HALF_LINE, "Q": HALF_LINE},
    },
    "relaxation oscillator": built_in("van_der_pol", mu=3, D=0.3),
    "wilson_cowan": built_in("wilson_cowan"),
    "pendulum": {
        "drift": {"x": "v", "v": "0.8 - sin(x) - 0.5*v"},
        "noise": {"v": 0.4},
        "periodic": {"x": CIRCLE},
    },
    "correlated noise at a wall": {
        "drift": {"x": "-x + y", "y": "-x - 0.3*y"},
        "noise": {"x": [1, 0], "y": [0.7, 0.5]},
        "bounds": {"x": [-0.5, ".inf"]},
    },
}


@pytest.mark.parametrize("name", WITHOUT_CLOSED_FORM)
def test_simulation_confirms(name):
    spectrum = stage("spectrum", WITHOUT_CLOSED_FORM[name], noise=0.02)
    assert spectrum.status == 0, spectrum.message.item()
    assert spectrum.spectrum_error < WITHIN_NOISE * spectrum.spectrum_noise < 0.1
    assert spectrum.outside_share < 1e-5


def test_a_rare_excursion_is_part_of_the_domain():
    # The saddle is visited with a probability of 1e-9, yet moves lambda_1 by 1e-3 |mu_1|. At such
    # weak noise the angle alone, theta' = m - sin(theta), gives lambda_1 to about 1e-4 |mu_1|.
    m, noise, k = 0.95, 0.001, np.arange(-300, 301)
    angular = noise * (1 + 2 * noise)  # D <1/r^2>
    generator = np.diag(1j * m * k - angular * k**2) + (np.diag(k[1:], 1) - np.diag(k[:-1], -1)) / 2
    exact = np.sort(np.linalg.eigvals(generator).real)[-2]
    modes = solve(built_in("snic", m=m, n=1, D=noise))
    assert modes.status == 0 and modes.mu1 == pytest.approx(exact, rel=2e-4)


@pytest.mark.slow
@pytest.mark.parametrize(("fast", "noise"), [(0.05, 0.05), (0.1, 0.06)])
def test_a_rare_spike_without_a_saddle_is_part_of_the_domain(fast, noise):
    # Round the rest state alone, lambda_1 converges to a value that is 3e-4 or 5e-3 off.
    entry = {"drift": {"x": f"(x - x^3/3 - y)/{fast}", "y": "x + 1.3"}, "noise": {"y": noise}}
    boxed = solve(entry | {"box": {"x": [-2.6, 2.6], "y": [-1.4, 1.8]}}, rtol=1e-4)
    assert boxed.eigenvalue_error < 1e-4 * -boxed.mu1
    assert_right(solve(entry, rtol=1e-4), complex(boxed.mu1), 1e-4, float(boxed.eigenvalue_error))


def test_linear_oscillator_in_three_variables():
    drift = {"x": "-0.1*x - y + 0.3*z", "y": "x - 0.1*y", "z": "0.5*x - z"}
    values = np.linalg.eigvals([[-0.1, -1, 0.3], [1, -0.1, 0], [0.5, 0, -1]])
    entry = {"drift": drift, "noise": dict.fromkeys("xyz", 0.3)}
    for method in (solve, solve_on_grid):
        assert_right(method(entry, rtol=1e-3), values[np.argmax(values.imag)], rtol=1e-3)


@pytest.mark.slow
def test_repressilator_is_confirmed_by_simulation():
    spectrum = stage("spectrum", REPRESSILATOR, rtol=1e-3, noise=0.01)
    assert spectrum.status == 0, spectrum.message.item()
    assert spectrum.spectrum_error < WITHIN_NOISE * spectrum.spectrum_noise < 0.05


@pytest.mark.parametrize(
    ("entry", "status", "words"),
    [
        (
            {"drift": {"x": "0.1*x - y", "y": "x + 0.1*y"}, "noise": {"x": 1}},
            Status.NO_STATIONARY_DENSITY,
            "escape",
        ),
        (built_in("harmonic", gamma=0), Status.NO_STATIONARY_DENSITY, "escape"),
        (one_variable(0, 1), Status.NO_STATIONARY_DENSITY, "bounds"),
        (one_variable("1.5 - sin(x)", 0.3), Status.NO_STATIONARY_DENSITY, "periodic"),
        (one_variable("-sin(x)", 0.7), Status.NO_STATIONARY_DENSITY, "periodic"),
        (one_variable("x^2 - 1", 0.7), Status.NO_STATIONARY_DENSITY, "escape"),
        (built_in("snic", D=0), Status.ZERO_NOISE, "Zero noise"),
        ({"drift": {"x": "-x", "y": "-y"}, "noise": {"x": 1}}, Status.ZERO_NOISE, "reaches y"),
        (one_variable("1 - x + log(x)/100", 1), Status.NOT_FINITE, "not finite"),
        (one_variable("-x/k", 1, parameters={"k": 0}), Status.NOT_FINITE, "not finite"),
        (
            {"drift": {v: f"-{v}" for v in "abcd"}, "noise": dict.fromkeys("abc", 1)},
            Status.ZERO_NOISE,
            "reaches d",
        ),
        (one_variable("x - x^3", 0.06), Status.NOT_CONVERGED, "attractors"),
    ],
)
def test_no_answer_has_a_reason(entry, status, words):
    with pytest.warns(stochosc.UntrustedResultWarning, match=words):
        modes = stochosc.eigenmodes(stochosc.Model.from_dict(entry))
    assert modes.status == status
    assert np.isnan(modes.mu1) and not modes.robust


@pytest.mark.parametrize(
    ("hints", "options", "words"),
    [
        ({"box": {"x": [-1.4, 1.4], "y": [-1.4, 1.4]}}, {}, "box"),
        ({"resolution": 14}, {}, "resolution"),
        ({}, {"rtol": 1e-11, "memory_mb": 300}, "300 MB"),
    ],
)
def test_a_limit_keeps_the_best_value_and_flags_it(hints, options, words):
    modes = solve(REFERENCE["stuart_landau_noisy"]["model"] | hints, **options)
    assert modes.status == Status.NOT_CONVERGED and words in modes.message.item()
    assert abs(complex(modes.mu1, modes.omega1) - STUART_LANDAU) < 3 * modes.eigenvalue_error + 2e-8


def test_generous_overrides_are_obeyed():
    hints = {
        "box": {"x": [-2.2, 2.2], "y": [-2.2, 2.2]},
        "resolution": 48,
        "initial": {"x": 1, "y": 0},
    }
    modes = solve(REFERENCE["stuart_landau_noisy"]["model"] | hints)
    np.testing.assert_allclose(modes.x, np.linspace(-2.2, 2.2, 49), atol=1e-9)
    assert_right(modes, STUART_LANDAU, accuracy=2e-8)


def test_initial_picks_one_attractor():
    modes = solve(one_variable("x - x^3", 0.02, initial={"x": -1}))
    assert modes.status == 0 and modes.x.max() < 0
    assert modes.mu1 == pytest.approx(-2, rel=0.01)
