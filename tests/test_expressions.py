import math
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from stochosc import InputError
from stochosc.models import expression as ex
from stochosc.models.parser import parse, read_expression

VALUES = {"x": 1.7, "y": -0.4, "lambda": 2.0, "I": 3.0, "E": 5.0, "N": 7.0, "gamma": 0.5, "ω0": 1.5}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-x^2", -(1.7**2)),
        ("2^3^2", 512),
        ("x**-2", 1.7**-2),
        ("x/y/2*3", 1.7 / -0.4 / 2 * 3),
        ("x - y - 1", 1.1),
        ("−x × 1e−3", -1.7e-3),
        ("x² + y⁻¹", 1.7**2 - 2.5),
        ("lambda*I + E/N - gamma", 6 + 5 / 7 - 0.5),
        ("ω₀ + omega0 + γ", 3.5),
        ("2*π + ln(x)", 2 * math.pi + math.log(1.7)),
        ("max(x, y) + heaviside(y) + abs(y)", 2.1),
    ],
)
def test_value(text, expected):
    assert ex.value_of(read_expression(text, VALUES), VALUES) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("2x", "write 2*x"),
        ("(x + 1)(y)", "operator is missing"),
        ("x(1 - x)", "x*(...)"),
        ("0,5*x", "decimal comma; write 0.5"),
        ("sqrt(0,5)", "decimal comma"),
        ("gama*x", "Did you mean 'gamma'"),
        ("sine(x)", "Did you mean 'sin'"),
        ("(x + 1", "')' is missing"),
        ("9^9^9^9", "not a finite"),
        ("x^99999", "limit"),
        ("1/0", "not a finite"),
        ("(" * 60 + "x" + ")" * 60, "deep"),
        ("-" * 5000 + "x", "deep"),
        ("x+" * 6000 + "x", "longer"),
        ("__import__('os').system('true')", "not a function"),
        ("x.__class__", "unknown symbol"),
        ("[x for x in y]", "unexpected"),
        ("x if y else 1", "operator is missing"),
    ],
)
def test_refusal(text, words):
    with pytest.raises(InputError, match=re.escape(words)):
        read_expression(text, VALUES)


trees = st.recursive(
    st.sampled_from([ex.name("x"), ex.name("y"), ex.number(2), ex.number(-1.5), ex.number(3e-7)]),
    lambda part: st.one_of(
        st.builds(
            ex.Node,
            st.sampled_from(["add", "mul"]),
            st.lists(part, min_size=2, max_size=3).map(tuple),
        ),
        st.builds(ex.Node, st.sampled_from(["neg", "inv", "tanh"]), st.tuples(part)),
        st.builds(
            ex.Node, st.just("pow"), st.tuples(part, st.sampled_from([ex.number(2), ex.number(-1)]))
        ),
    ),
    max_leaves=10,
)


@given(trees)
def test_stored_text_means_the_same(tree):
    value = ex.value_of(tree, VALUES)
    assert ex.value_of(parse(ex.to_text(tree)), VALUES) == pytest.approx(value, nan_ok=True)
