"""Every function has the same value in floats, arrays, fields and the kernel, also at a 0/0."""

import math

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import stochosc
from stochosc import Model
from stochosc.dynamics.fields import Fields, evaluate_expression
from stochosc.models import expression as ex
from stochosc.models.functions import BUILT_IN
from stochosc.models.parser import parse
from stochosc.models.removable import SERIES_RANGE, cancelled
from stochosc.simulation import vector_math
from stochosc.simulation.ensemble import make_blocks

PARAMETERS = {"k": 0.7, "n": 2.5}
DIGITS = 120  # the references are the plain formulas, with digits to spare for a 0/0

FUNCTIONS = {
    **{
        f"{name}(x)": getattr(mp, name)
        for name in "log10 log1p expm1 erfc cot coth sec csc sech csch asinh atanh".split()
    },
    "erfc(-9*x)": lambda x: mp.erfc(-9 * x),
    "erfc(3 - x)": lambda x: mp.erfc(3 - x),
    "acosh(1 + x)": lambda x: mp.acosh(1 + x),
    "log2(x)": lambda x: mp.log(x, 2),
    "exprel(x)": lambda x: mp.expm1(x) / x,
    "pow(x, n)": lambda x: x**2.5,
    "clip(x, 0.2, k)": lambda x: min(max(x, 0.2), 0.7),
    "mod(-x, 0.25) + mod(2, x)": lambda x: -x - mp.floor(-4 * x) / 4 + 2 - x * mp.floor(2 / x),
    "(x > 0.2) + (x >= 0.5) - (x < k)": lambda x: (x > 0.2) + (x >= 0.5) - (x < 0.7),
    "where(x > 0.5, sqrt(x - 0.5), x^2)": lambda x: mp.sqrt(x - 0.5) if x > 0.5 else x**2,
    "x*(0.2 < x <= k | x == 2) + (x != 2)": lambda x: x * (0.2 < x <= 0.7) + 1,
}
# By expression: where it is 0/0.
REMOVABLE = {
    "1/exprel(x)": 0,
    "x/(1 - exp(-x))": 0,
    "0.1*(x + 40)/(1 - exp(-(x + 40)/10))": -40,
    "(2.5 - 0.125*x)/(exp((20 - x)/8) - 1)": 20,
    "(n*x - n*k)/(3 - 3*exp(k - x))": 0.7,
    "k*(x - 2)/(1/exp(k*x - 2*k) - 1)": 2,
    "x*(2 - exp(-x))/(1 - exp(-x/k))": 0,
    "(x - 3*x*exp(-x))/expm1(x)": 0,
    "x^2/((1 - exp(-x))*(exp(2*x) - 1))": 0,
    "(2^x - 1)/x": 0,
    "(x^2 + x^3)/(1 - cos(x))": 0,
    "(cosh(k*x) - 1)*x^-2": 0,
    "sin(3*x)/sin(x)": 0,
    "(x - k)/log(x/k)": 0.7,
    "log(1 + x)/x + x*coth(x)": 0,
    **{f"{g}(x)/x": 0 for g in "log1p sinh tan asin asinh atan atanh erf".split()},
}
IN_MPMATH = {
    **{name: getattr(mp, name) for name in ex.FUNCTIONS if hasattr(mp, name)},
    "coth": mp.coth,
    "exprel": lambda x: mp.expm1(x) / x,
    **{name: mp.mpf(value) for name, value in PARAMETERS.items()},
}


def as_model(texts):
    drift = {f"x{i}": f"f{i}(x{i})" for i in range(len(texts))}
    definitions = {f"f{i}(x)": text for i, text in enumerate(texts)}
    return Model.from_dict({"drift": drift, "definitions": definitions, "parameters": PARAMETERS})


def check(text, reference, points):
    with mp.workdps(DIGITS):
        beside, step = [mp.mpf(x) + mp.mpf(10) ** -30 for x in points], mp.mpf(10) ** -40
        values = [float(reference(x)) for x in beside]
        slopes = [float((reference(x + step) - reference(x)) / step) for x in beside]
    fields, node = Fields(as_model([text])), parse(text)
    for computed in (
        [ex.value_of(node, PARAMETERS | {"x": x}) for x in points],
        evaluate_expression(node, PARAMETERS | {"x": points}),
        fields.drift(np.array([points]))[0],
    ):
        np.testing.assert_allclose(computed, values, rtol=2e-12)
    jacobian = fields.jacobian(np.array([points]))[0, 0]
    np.testing.assert_allclose(jacobian, slopes, rtol=1e-11, atol=1e-13)


@pytest.mark.parametrize("text", FUNCTIONS)
def test_value_and_slope(text):
    check(text, FUNCTIONS[text], [0.03, 0.31, 0.93])


@pytest.mark.parametrize("text", REMOVABLE)
def test_a_removable_singularity_is_safe_at_the_point_and_next_to_it(text):
    offsets = [0, 1e-14, -1e-9, 1e-4, 0.999 * SERIES_RANGE, -1.001 * SERIES_RANGE, 0.6]
    points = [float(REMOVABLE[text] + offset) for offset in offsets]
    check(text, lambda x: eval(text.replace("^", "**"), IN_MPMATH | {"x": x}), points)


def test_the_kernel_steps_with_the_same_values():
    model = as_model([*FUNCTIONS, *list(REMOVABLE)[::2]])
    start = np.array([0.31] * len(FUNCTIONS) + list(REMOVABLE.values())[::2])
    (block,) = make_blocks(model, start[:, None], 1, np.random.SeedSequence(1))
    drift, dt = Fields(model).drift, 0.01
    heun = start + dt * (drift(start) + drift(start + dt * drift(start))) / 2
    assert np.isfinite(heun).all()
    np.testing.assert_allclose(block.advance(dt, 1)[0][:, 0], heun, rtol=1e-13)


@pytest.mark.parametrize(
    ("name", "points"),
    [
        ("expm1", [-800, -3, -1e-20, 1e-9, 0.4, 700]),
        ("log1p", [-0.999999, -1e-20, 1e-9, 0.4, 1e300]),
        ("sech", [-800, -3, 0, 1e-9, 700]),
        ("asinh", [-1e300, -1e9, -3, 0, 1e-20, 0.4]),
        ("acosh", [1, 1 + 1e-12, 3, 1e300]),
        ("atanh", [-0.999999, -1e-20, 0, 0.4]),
        ("erfc", [-math.inf, *np.linspace(-6, 26, 201), math.inf]),
    ],
)
def test_vector_functions_over_their_range(name, points):
    function = getattr(vector_math, name)
    expected = [float(getattr(mp, name)(x)) for x in points]
    np.testing.assert_allclose([function(float(x)) for x in points], expected, rtol=1e-13)
    assert math.isnan(function(math.nan))


def test_vector_functions_at_their_limits():
    assert vector_math.expm1(709.5) == vector_math.atanh(1.0) == -vector_math.log1p(-1.0) > 1e308
    assert np.isnan(
        [vector_math.acosh(-2.0), vector_math.atanh(2.0), vector_math.log1p(-2.0)]
    ).all()
    whole = [(a, b) for a in range(-200, 200) for b in (-7, 3, 49)]
    assert [vector_math.mod(float(a), float(b)) for a, b in whole] == [a % b for a, b in whole]


@pytest.mark.parametrize(
    "text", ["x/(1.001 - exp(-x))", "(x + 1e-9)/(1 - exp(-x))", "k/sin(x)", "k*tanh(x/k)"]
)
def test_a_true_pole_or_none_stays_as_typed(text):
    assert cancelled(parse(text)) == parse(text)


ZEROS = ["x", "k*x", "x - k", "2*k - 2*x", "x/k - 1", "x^2 + x", "k", "x*k - k^2"]
FORMS = ["{}", "sin({})", "1 - exp({})", "k*exp({}) - k", "cos({}) - 1", "log(1 + {})", "tanh({})"]
factors = st.tuples(st.sampled_from(FORMS), st.sampled_from(ZEROS), st.sampled_from([-2, -1, 1, 2]))


@given(st.lists(factors, min_size=2, max_size=5), st.sampled_from([0.05, 0.4, 0.73]))
def test_cancelling_keeps_the_function(parts, x):
    node = parse("*".join(f"({form.format(zero)})^{power}" for form, zero, power in parts))
    values = PARAMETERS | {"x": x}
    typed = ex.fold_as_typed(node, values, IN_MPMATH | ex.ARITHMETIC | {"number": mp.mpf})
    assert evaluate_expression(node, values) == pytest.approx(float(typed), rel=1e-10)


def test_slopes_that_pass_through_a_zero_of_a_power_or_a_root():
    drift = {"x": "x^n/(1 + x^n) + y", "y": "tanh(sqrt(x^2 + y^2))/sqrt(x^2 + y^2) - x"}
    fields = Fields(Model.from_dict({"drift": drift, "parameters": PARAMETERS}))
    np.testing.assert_array_equal(fields.jacobian(np.zeros(2)), [[0, 1], [-1, 0]])


def test_has_kinks():
    x = ex.name("x")
    kinked = {name for name, f in BUILT_IN.items() if ex.has_kinks(x, f.build(*[x] * f.arguments))}
    assert kinked == {"abs", "min", "max", "sign", "heaviside", "clip", "mod", "where"}
    assert ex.has_kinks(parse("x*(x > 0)")) and not ex.has_kinks(parse("x/(1 - exp(-x))"))


@pytest.mark.parametrize("drift", ["1/exprel(x) - 1 - x", "x/(exp(x) - 1) - 1 - x"])
def test_the_solver_passes_over_the_singular_point(drift):
    result = stochosc.eigenmodes(Model.from_dict({"drift": {"x": drift}, "noise": {"x": 0.3}}))
    assert result.status == 0
    assert float(result.mu1) == pytest.approx(-1.4991708, rel=1e-6)
