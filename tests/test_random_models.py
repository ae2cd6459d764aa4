"""Random models with exact answers. FUZZ=30 runs thirty times as many, from new seeds."""

import os

import numpy as np
import pytest
from hypothesis import Phase, example, given, settings
from hypothesis import strategies as st
from solving import (
    CIRCLE,
    HALF_LINE,
    assert_right,
    eigenvalue,
    line_rates,
    one_variable,
    radial_spectrum,
    ring_spectrum,
    solve,
    solve_on_grid,
)

FUZZ = int(os.environ.get("FUZZ", 0))


def examples(count):
    # No shrinking: each try is an eigenproblem.
    return settings(
        max_examples=count * max(FUZZ, 1),
        derandomize=not FUZZ,
        phases=[Phase.explicit, Phase.generate],
    )


def between(low, high):
    return st.integers(0, 1000).map(lambda k: low + (high - low) * k / 1000)


def decades(low, high):
    return between(low, high).map(lambda exponent: 10**exponent)


tolerances = st.sampled_from([1e-2, 1e-3, 1e-5, 1e-5, 1e-7])


def assert_agree(first, second, name, error):
    """Where both have a value, within their errors."""
    distance = abs(float(first[name]) - float(second[name]))
    assert not distance > 3 * (float(first[error]) + float(second[error]))


def random_ring(omega, a, b, shift, noise, depth):
    entry = one_variable(
        "omega - a*sin(x) + b*sin(2*x + shift)",
        "sqrt(2*D)*(1 + depth*cos(x + shift))",
        periodic={"x": CIRCLE},
        parameters={"omega": omega, "a": a, "b": b, "shift": shift, "D": noise, "depth": depth},
    )
    spectra = [
        ring_spectrum(
            lambda x: omega - a * np.sin(x) + b * np.sin(2 * x + shift),
            lambda x: noise * (1 + depth * np.cos(x + shift)) ** 2,
            waves,
        )[:2]
        for waves in (100, 130)
    ]
    return entry, spectra[1], 3 * np.abs(spectra[0] - spectra[1]) + 1e-11


@examples(12)
@given(
    *(between(0.2, 1.5), between(0.5, 1.5), between(-0.25, 0.25), between(0, 6.3)),
    *(decades(-2.5, -0.5), between(0, 0.5), tolerances),
)
def test_rings_against_fourier_series(omega, a, b, shift, noise, depth, rtol):
    entry, exact, accuracy = random_ring(omega, a, b, shift, noise, depth)
    modes = solve(entry, rtol=rtol)
    if -exact[0].real * rtol < 1e-11:  # two wells, and switching that rounding may hide
        assert not abs(eigenvalue(modes) - exact[0]) > 3 * modes.eigenvalue_error + accuracy[0]
        return
    assert_right(modes, exact[0], rtol, accuracy[0])
    if exact[0].imag > 3 * modes.eigenvalue_error:  # else the conjugate is a twin
        gap, slack = exact[1].real / exact[0].real, accuracy.sum() / -exact[0].real
        assert not abs(modes.gap_ratio - gap) > 3 * modes.gap_ratio_error + gap * slack


@examples(10)
@given(
    *(between(-2, 3), between(-0.6, 0.6), between(0, 1.5), between(1, 5), decades(-2, -0.3)),
    *(between(0, 0.6), decades(-6, 6), between(-50, 50), tolerances),
)
def test_rugged_wells_against_finite_volumes(a, tilt, ripple, k, noise, depth, unit, shift, rtol):
    values = [a, tilt, ripple, k, noise, depth, unit, shift]
    entry = one_variable(
        "unit*(a*y - y^3 + tilt + ripple*sin(k*y))",
        "unit*sqrt(2*D)*(1 + depth*tanh(y))",
        definitions={"y": "x/unit - shift"},
        parameters=dict(zip("a tilt ripple k D depth unit shift".split(), values, strict=True)),
    )
    rates, accuracy = line_rates(
        lambda y: a * y - y**3 + tilt + ripple * np.sin(k * y),
        lambda y: noise * (1 + depth * np.tanh(y)) ** 2,
        *np.array([-1, 1]) * (2.3 + 3 * noise**0.5),
    )
    modes, accuracy = solve(entry, rtol=rtol), accuracy + 1e-9 * rates
    if modes.status and rates[0] * rtol < 1e-10:  # rounding may hide so slow a switching
        assert "attractors" in modes.message.item() or "rounding" in modes.message.item()
        assert not abs(modes.mu1 + rates[0]) > 3 * modes.eigenvalue_error + accuracy[0]
        return
    assert_right(modes, complex(-rates[0]), rtol, accuracy[0])
    gap = rates[1] / rates[0]
    assert (
        not abs(modes.gap_ratio - gap) > 3 * modes.gap_ratio_error + gap * (accuracy / rates).sum()
    )


@examples(10)
@example(1.8125, 0.40584, 10**-5.712, -2.004, 1e-2)  # rounding makes false ghosts in the tail
@given(between(0.5, 3), between(0.03, 0.9), decades(-8, 8), between(-3, 3), tolerances)
def test_growth_with_proportional_noise_in_any_units(power, strength, unit, shift, rtol):
    # dx = (x - x^(p+1)) dt + s x dW has Q* = x^-p, as long as that has a variance.
    s = np.sqrt(strength / (power + 0.5))
    entry = one_variable(
        "(x - low)*(1 - ((x - low)/unit)^p)",
        "s*(x - low)",
        bounds={"x": ["low", ".inf"]},
        parameters={"p": power, "s": s, "unit": unit, "low": shift * unit},
    )
    modes = solve(entry, rtol=rtol)
    exact = complex(-power * (1 - s**2 * (power + 1) / 2))
    if strength < 0.6 or not modes.status:  # beyond, rounding at the wall may cut off the tail
        assert_right(modes, exact, rtol)
    assert not abs(eigenvalue(modes) - exact) > 3 * modes.eigenvalue_error


@examples(3)
@example(1.0272, 0.288, 0.0619, 5.546e-4)  # Newton's method is drawn to the edge y = 0
@given(between(0.8, 1.6), between(0.2, 1), decades(-1.3, -0.7), decades(-4, 4))
def test_predators_and_prey_against_their_logarithms(capacity, rate, noise, unit):
    parameters = {"K": 1.5 * capacity, "r": rate, "s": noise, "unit": unit}
    growth = {"gx": "1 - X/K - Y/(1 + X)", "gy": "r*(X/(1 + X) - 0.4)"}
    plain = {
        "definitions": growth | {"X": "x/unit", "Y": "y"},
        "drift": {"x": "x*gx", "y": "y*gy"},
        "noise": {"x": "s*x", "y": "s*y/2"},
        "bounds": {"x": HALF_LINE, "y": HALF_LINE},
    }
    logarithmic = {
        "definitions": growth | {"X": "exp(u)", "Y": "exp(v)"},
        "drift": {"u": "gx - s^2/2", "v": "gy - s^2/8"},
        "noise": {"u": "s", "v": "s/2"},
    }
    first, second = (solve(e | {"parameters": parameters}, rtol=1e-4) for e in (plain, logarithmic))
    assert first.status == second.status, (first.message.item(), second.message.item())
    if first.status:
        assert "continuous" in first.message.item()
        return
    assert_right(first, eigenvalue(second), 1e-4, 3 * float(second.eigenvalue_error))
    assert_agree(first, second, "gap_ratio", "gap_ratio_error")
    assert_agree(first, second, "isostable_eigenvalue", "isostable_error")


@examples(2)
@given(
    *(between(-0.35, 0.5), between(-1, 1), between(0.3, 3), between(-1.5, 1.5), decades(-1.9, -1)),
    *(between(0, 0.6), st.sampled_from([1e-2, 1e-3, 1e-4])),
)
def test_bent_hopf_normal_forms_against_their_radial_problem(mu, a, w, b, noise, bend, rtol):
    # The model's second variable is v = y + bend x^2, and so has noise that depends on the state.
    entry = {
        "definitions": {
            "y": "v - bend*x^2",
            "G": "mu + a*(x^2 + y^2) - (x^2 + y^2)^2",
            "W": "w + b*(x^2 + y^2)",
        },
        "drift": {"x": "G*x - W*y", "v": "G*y + W*x + 2*bend*(x*(G*x - W*y) + D)"},
        "noise": {"x": ["sqrt(2*D)", 0], "v": ["2*bend*x*sqrt(2*D)", "sqrt(2*D)"]},
        "parameters": {"mu": mu, "a": a, "w": w, "b": b, "D": noise, "bend": bend},
    }
    rough, exact = (
        radial_spectrum(lambda s: mu + a * s - s**2, lambda s: w + b * s, noise, 1.9, points)
        for points in (70, 90)
    )
    modes, accuracy = solve(entry, rtol=rtol), 3 * np.abs(rough - exact)[:2].max() + 1e-9
    assert_right(modes, exact[0], rtol, accuracy)
    gap = exact[1].real / exact[0].real
    assert (
        not abs(modes.gap_ratio - gap) > 3 * modes.gap_ratio_error + gap * accuracy / -exact[0].real
    )
    isostable = exact[np.abs(exact.imag) < 1e-6][0].real
    assert not abs(modes.isostable_eigenvalue - isostable) > 3 * modes.isostable_error + 1e-7


@examples(8)
@given(st.tuples(*[between(-2, 2)] * 4), between(0.05, 1), st.tuples(*[between(-2, 2)] * 2))
def test_linear_systems_in_closed_form_and_on_a_grid(flat, decay, shared):
    matrix = np.reshape(flat, (2, 2))
    matrix = matrix - (np.linalg.eigvals(matrix).real.max() + decay) * np.eye(2)
    entry = {
        "drift": {"x": "a*x + b*y + 1", "y": "c*x + d*y"},
        "noise": {"x": [0.5, 0, "s"], "y": [0, 0.5, "t"]},
        "parameters": dict(zip("abcdst", [*matrix.ravel(), *shared], strict=True)),
    }
    closed, general, values = solve(entry), solve_on_grid(entry), np.linalg.eigvals(matrix)
    for modes in (closed, general):
        assert_right(modes, complex(-decay, np.abs(values.imag).max()), accuracy=1e-15)
    if abs(values[0] - values[1]) > 0.05 * decay:  # else it hangs on which side of merging it is
        gap = 2 if values.imag.any() else min(2, -values.real.min() / decay)
        for modes in (closed, general):
            assert modes.gap_ratio == pytest.approx(
                gap, abs=3 * float(modes.gap_ratio_error) + 1e-6
            )
        size = float(np.abs(closed.beta).max())
        np.testing.assert_allclose(general.beta, closed.beta, atol=1e-3 * size)
