"""The parts of sampling that have exact answers, and linear models too large for a grid."""

from functools import partial

import numpy as np
import pytest
from scipy import linalg
from solving import eigenvalue, one_variable, solve

import stochosc
from stochosc.dynamics.chart import Chart, Kind, Stretch
from stochosc.dynamics.fields import Fields
from stochosc.dynamics.jumps import JumpFields
from stochosc.eigen.dataset import from_dataset
from stochosc.eigen.sampled.generator import Generator, Local
from stochosc.eigen.sampled.inputs import Inputs
from stochosc.eigen.sampled.walls import wall_orders
from stochosc.estimation.dictionary import Dictionary
from stochosc.results import write_result

EVERYTHING = {
    "drift": {"x": "n - x^3", "y": "x - y", "theta": "1 + y*sin(theta)"},
    "noise": {"x": [0.5, "0.3*y", 0], "y": [0, "cos(x)", 0], "theta": [0.2, 0, 0.4]},
    "periodic": {"theta": [0, "2*pi"]},
    "counts": {"n": 2},
    "jumps": [{"rate": "1 + x^2", "add": {"n": 1, "y": 0.3}}, {"rate": "n", "add": {"n": -1}}],
}


def generator_by_differences(model, function, x, h=1e-4):
    fields, jumps = Fields(model), JumpFields(model)
    drift, noise = fields.drift(x), fields.noise(x)
    total = (function(x + h * drift) - function(x - h * drift)) / (2 * h)
    for kick in h * noise.swapaxes(0, 1):
        total += (function(x + kick) - 2 * function(x) + function(x - kick)) / (2 * h**2)
    for k, rate in enumerate(jumps.rates(x)):
        total += rate * (function(jumps.target(k, x)) - function(x))
    return total


def test_the_generator_agrees_with_differences():
    model, rng = stochosc.Model.from_dict(EVERYTHING), np.random.default_rng(1)
    x = np.vstack([rng.normal(size=(3, 300)), rng.integers(5, size=300)])
    second_view = Stretch(-np.inf, np.inf, Kind.SINH, 0.3, 0.5)
    inputs = Inputs(model, Chart([*Chart.plain(model.limits), second_view]), (0, 1, 2, 3, 1))
    dictionary = Dictionary.covering(inputs.of(x), 20)
    q = rng.normal(size=(len(dictionary), 2)) @ [1, 1j]
    expected = generator_by_differences(model, lambda x: dictionary.evaluate(q, inputs.of(x)), x)
    local = Local(Generator(inputs), x)
    assert local.tables(dictionary)[1] @ q == pytest.approx(expected, rel=1e-5, abs=1e-4)
    assert local.values(dictionary, q[None, None])[1, 0] == pytest.approx(
        expected, rel=1e-5, abs=1e-4
    )


def linear_model(matrix, noises):
    names = [f"x{i}" for i in range(len(matrix))]
    rows = (" + ".join(f"({a})*{x}" for a, x in zip(row, names, strict=True)) for row in matrix)
    return {
        "drift": dict(zip(names, rows, strict=True)),
        "noise": dict(zip(names, noises, strict=False)),
    }


@pytest.mark.parametrize(("size", "noises"), [(4, [1, 0.5, 2, 1]), (12, [1])])
def test_a_large_linear_model_has_its_closed_form(size, noises, tmp_path):
    matrix = np.roll(np.eye(size), 1, axis=0) - 1.1 * np.eye(size)
    matrix[0, -1] = -1
    rates, forms = np.linalg.eig(matrix.T)
    slowest = np.argmax(rates.real + 1e-9 * rates.imag)
    diffusion = np.diag(np.pad(noises, (0, size - len(noises)))) ** 2
    covariance = linalg.solve_continuous_lyapunov(matrix, -diffusion)
    form = forms[:, slowest] / np.sqrt(forms[:, slowest].conj() @ covariance @ forms[:, slowest])

    write_result(solve(linear_model(matrix, noises)), tmp_path / "modes.nc")
    modes = stochosc.open_result(tmp_path / "modes.nc")
    assert modes.status == 0 and modes.method == "closed form"
    assert eigenvalue(modes) == pytest.approx(rates[slowest], rel=1e-12)
    turn = modes.beta.values[0] / form[0]
    assert abs(turn) == pytest.approx(1) and modes.beta.values == pytest.approx(turn * form)
    assert stochosc.evaluate(modes, np.eye(size)) == pytest.approx(turn * form)


def test_the_higher_modes_of_a_large_linear_model_by_quadrature():
    matrix = np.array([[-0.3, 1, 0, 0], [-1, -0.2, 0, 0.4], [1, 0, -0.35, 0], [0, 0, 2, -3]])
    entry = linear_model(matrix, [1, 0.5])
    modes = solve(entry, modes=8)
    nodes, weights = np.polynomial.hermite_e.hermegauss(9)  # exact up to degree 17
    index = np.indices([9] * 4).reshape(4, -1)
    root = np.linalg.cholesky(linalg.solve_continuous_lyapunov(matrix, -np.diag([1, 0.25, 0, 0])))
    x, weight = root @ nodes[index], (weights / weights.sum())[index].prod(axis=0)
    functions = [partial(from_dataset(modes).evaluate, mode=k) for k in range(modes.sizes["mode"])]
    q = np.array([function(x) for function in functions])
    assert modes.covariance.values == pytest.approx((q * weight) @ q.conj().T, abs=1e-10)
    assert modes.pseudo_covariance.values == pytest.approx((q * weight) @ q.T, abs=1e-10)
    applied = [generator_by_differences(stochosc.Model.from_dict(entry), f, x) for f in functions]
    assert np.array(applied) == pytest.approx(
        modes.eigenvalue.values[:, None] * q, rel=1e-4, abs=1e-3
    )


@pytest.mark.parametrize(
    ("drift", "noise", "orders"),
    [
        ("0.1 - 0.4*x", "sqrt(x*(1 - x))", [0.2, 0.6]),
        ("2 - 4*x", "sqrt(x*(1 - x))", [1, 1]),
        ("0.1 - 0.4*x", "1 + x", [1, 1]),
    ],
)
def test_the_order_of_the_step_at_a_wall(drift, noise, orders):
    """Wright and Fisher's density is a beta distribution, with twice the inflows as exponents."""
    model = stochosc.Model.from_dict(one_variable(drift, noise, bounds={"x": [0, 1]}))
    chart, states = Chart.plain(model.limits), np.linspace(0, 1, 200)[None]
    assert list(wall_orders(model, chart, states)) == pytest.approx(orders, rel=1e-4)
    assert not list(wall_orders(model, chart, 0.4 + states / 5))
