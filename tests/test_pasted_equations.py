"""Equations from MATLAB, NumPy, XPP, Brian and Mathematica are read, or refused with the cause."""

import math
import re

import pytest

from stochosc import InputError, Model
from stochosc.models import expression as ex
from stochosc.models.parser import parse, read_expression

VALUES = {"x": 1.7, "y": -0.4, "tau": 2.0, "D": 0.1, "tau_m": 3.0, "theta": 0.2, "minf": 0.5}


def model(drift, **more):
    return Model.from_dict({"drift": drift if isinstance(drift, dict) else {"x": drift}, **more})


@pytest.mark.parametrize(
    ("pasted", "plain"),
    [
        ("-x./tau + x.^2.*y - 2.*x + 1./(x).^-1;", "-x/tau + x^2*y - 2*x + 1/x^-1"),
        ("x + ... y ;", "x + y"),
        ("np.exp(-x) + math.sin(np.pi*y) + numpy.e**x", "exp(-x) + sin(pi*y) + exp(x)"),
        ("np.power(x, 3) + np.maximum(x, y) + np.arcsinh(y)", "x^3 + x + asinh(y)"),
        ("scipy.special.exprel(x) + np.square(y)", "(exp(x) - 1)/x + y^2"),
        ("np.heaviside(x - x, 0.25) + np.heaviside(x, 0) + heav(0)", "2.25"),
        ("np.where((x > 0) & (y > 0), 1, 2)", "2"),
        ("x > 0 || y > 0 && x < 0", "1"),
        ("(x ≥ 1.7 and y ~= 0) + (-1 < y < -0.5) + (x - 1 < 1)", "2"),
        ("where(y > 0, log(y), 5) + where(0 > 1, 1/0, 1)", "6"),
        ("mod(y, 1) + log10(1000)", "3.6"),
    ],
)
def test_other_spellings(pasted, plain):
    node = read_expression(pasted, VALUES)
    assert ex.value_of(node, VALUES) == pytest.approx(
        ex.value_of(read_expression(plain, VALUES), VALUES)
    )
    assert parse(ex.to_text(node)) == node


@pytest.mark.parametrize("key", ["dx/dt", "x'", "x′", "d x / d t", "dx(t)/dt", "x'[t]", "d/dt x"])
def test_a_key_may_be_a_derivative(key):
    assert model({key: "-x"}, noise={key: 1}) == model("-x", noise={"x": 1})


def test_definitions_with_arguments():
    definitions = {
        "gate(v, middle)": "1/(1 + boltzmann(middle - v))",
        "boltzmann(u)": "exp(u/slope)",
        "slope": "2*half",
        "scaled(half)": "3*half",
    }
    drift = {"v": "gate(v, half) - gate(u, scaled(v))", "u": "-u"}
    written_out = "1/(1 + exp((half - v)/(2*half))) - 1/(1 + exp((3*v - u)/(2*half)))"
    parameters = {"half": 1}
    assert model(drift, definitions=definitions, parameters=parameters) == model(
        drift | {"v": written_out}, parameters=parameters
    )


def test_a_base_takes_other_spellings_of_its_keys():
    entry = {"base": "harmonic", "drift": {"dv/dt": "f(x)"}, "definitions": {"f(u)": "-u"}}
    assert Model.from_dict(entry) == Model.from_dict({"base": "harmonic", "drift": {"v": "-x"}})


def test_no_name_is_reserved():
    names = "t xi dW j np where mod clip pow sech exprel and or if pi".split()
    parameters = {name: index for index, name in enumerate(names, 1)}
    drift = " + ".join(names) + " + mod(t, xi) + np.pi + cot(x)"
    built = model(drift, parameters=parameters, definitions={"cot(u)": "100*u"})
    (restored,) = Model.from_json(built.to_json()).drift
    expected = sum(parameters.values()) + 1 + math.pi + 200
    assert ex.value_of(restored, parameters | {"x": 2}) == pytest.approx(expected)


def test_a_parameter_at_a_removable_singularity():
    parameters = {"v0": -40, "rate": "(0.1*v0 + 4)/(1 - exp(-(v0 + 40)/10))"}
    assert model("-rate*x", parameters=parameters).parameters["rate"] == pytest.approx(1)


CAUSES = {
    "cannot depend on time": ["cos(1.1*t)", "A*sin(w*t)", "I(t)", "x*time", "f(t - 1)", "t > 5"],
    "cannot have a delay": ["x(t - tau)", "x[t - 1]", "delay(x, tau)"],
    "without the t": ["x(t)", "x[t]"],
    "under 'noise'": ["sqrt(2*D)*xi", "dW", "ξ_1", "xi(t)", "eta(t)", "np.random.normal()"],
    "variables are real": ["(1 + 1j)*x", "2i*x", "conj(x)", "sqrt(-1)*x", "np.real(x)"],
    "Mathematica's brackets": ["Cos[x]", "Power[x, 2]"],
    "LaTeX": ["x^{3}", r"\frac{x}{tau}", r"\sin x"],
    "no units": ["-x/tau : volt", "10 ms"],
    "no arrays": ["y[0]", "y(1)"],
    "where(condition, a, b)": ["x if y else 1", "x > 0 ? 1 : 0", "if(x>0)then(1)else(0)"],
    "right-hand side alone": ["dx/dt = -x"],
    "arguments go in its key": ["@(v) v^2", "lambda v: v^2"],
    "define your own": ["hill(x, 1, 2)", "lg(x)", "acot(x)", "erfcx(x)", "np.sinc(x)", "square(x)"],
    "add brackets": ["x.^y.^2"],
    "only join comparisons": ["x & y"],
    "reduces an array": ["np.max(x, 0)"],
    "write sin(...)": ["sin x", "sin^2(x)"],
    "drop the (x)": ["minf(x)"],
}


@pytest.mark.parametrize(
    ("text", "cause"), [(text, cause) for cause, texts in CAUSES.items() for text in texts]
)
def test_a_refusal_names_the_cause_and_no_false_remedy(text, cause):
    with pytest.raises(InputError, match=re.escape(cause)) as refusal:
        read_expression(text, VALUES)
    assert not re.search("Did you mean|needs a value", str(refusal.value))


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        *[(typed, None) for typed in "tau_h taux eta beta hinf x2 D1 tau2 tau_mm".split()],
        *[("taum", "tau_m"), ("thta", "theta"), ("tehta", "theta"), ("X", "x"), ("Pi", "pi")],
        *[("Exp(x)", "exp"), ("sqtr(x)", "sqrt"), ("log3(x)", None), ("sinc(x)", None)],
    ],
)
def test_only_a_slip_gets_a_suggestion(typed, meant):
    with pytest.raises(InputError) as refusal:
        read_expression(typed, VALUES)
    assert re.findall(r"Did you mean '(\w+)'", str(refusal.value)) == [meant] * bool(meant)


@pytest.mark.parametrize(
    ("entry", "words"),
    [
        ({"drift": {"x''": "-x"}}, "first order"),
        ({"drift": {"d²x/dt²": "-x"}}, "first order"),
        ({"drift": {"tau*dx/dt": "-x"}}, "divide the right-hand side"),
        ({"drift": {r"\dot{x}": "-x"}}, "LaTeX"),
        ({"drift": {"dxdt": "-x"}}, "write that key as x or dx/dt"),
        ({"drift": {"x": "-x", "x'": "x"}}, "given twice"),
        ({"drift": {"dx/dt": "-y"}}, "drift.dx/dt: unknown symbol"),
        ({"drift": {"dx/dt": "cos(t) - x"}, "parameters": {"t": 0}}, "t is the time"),
        ({"parameters": {"f(v)": "v"}}, "only 'definitions'"),
        ({"definitions": {"f(v)": "g(v)", "g(v)": "f(v)"}}, "defined by each other"),
        ({"definitions": {"f(v, v)": "v"}}, "named twice"),
        ({"definitions": {"f(v)": "v", "g": "f"}}, "give its arguments"),
        ({"definitions": {"f(v)": "v", "g": "f(x, x)"}}, "f takes 1 argument"),
        ({"definitions": {"f(v)": "v", "g": "v"}}, "definitions.g: unknown symbol 'v'"),
        ({"definitions": {"a": "2*x", "f(x)": "a + x", "g": "f(1)"}}, "called with another x"),
        ({"definitions": {"f(v)": "v*v", "g": "f(" * 30 + "x" + ")" * 30}}, "simplify"),
        ({"noise": {"x": "1 + (x > 0)"}}, "continuous"),
        ({"noise": {"x": "mod(x, 1)"}}, "continuous"),
    ],
)
def test_refused_entries(entry, words):
    with pytest.raises(InputError, match=re.escape(words)):
        Model.from_dict({"drift": {"x": "-x"}} | entry)
