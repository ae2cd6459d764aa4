"""The fit of Q* on plain arrays, against linear processes whose modes are known."""

import numpy as np
import pytest
from scipy import linalg

from stochosc.estimation.decay import radius
from stochosc.estimation.dictionary import Dictionary, learnt_metric
from stochosc.estimation.samples import Samples
from stochosc.estimation.slowest import search


def linear_paths(matrix, interval, seed, paths=20, length=2000):
    rng, step = np.random.default_rng(seed), linalg.expm(np.array(matrix) * interval)
    states = rng.normal(size=(2 * length, len(step), paths))
    for t in range(1, len(states)):
        states[t] += step @ states[t - 1]
    return Samples.of_paths(states[length:].T, interval)


@pytest.mark.parametrize(("real_rate", "expected"), [(0.1, -0.02 + 2j), (0.008, -0.008)])
def test_the_slowest_mode_is_found_unaided(real_rate, expected):
    matrix = [[-0.02, -2, 0], [2, -0.02, 0], [0, 0, -real_rate]]
    training, held_out = (linear_paths(matrix, 0.5, seed) for seed in (1, 2))
    found, lag = search(Dictionary.covering(training.states, 30), training, held_out, 200)
    assert lag * 0.5 * 2 > 2 * np.pi  # the fit alone would alias
    assert found[0].is_real == (expected.imag == 0)
    assert abs(found[0].eigenvalue - expected) < 1.5 * found[0].measured.radius < -expected.real / 2


def test_pairs_span_neither_gaps_nor_paths():
    samples = Samples.of_paths([np.array([[0, 1, np.nan, 3, 4]]), np.array([[5.0, 6, 7]])], 1, 2)
    assert samples.states[0, samples.spaced(2)].T.tolist() == [[1, 3], [5, 7]]


def test_the_radius_has_its_known_limits():
    assert radius(np.eye(2), 10**6) == pytest.approx(np.sqrt(-2 * np.log(0.05)), rel=1e-4)
    assert radius(np.diag([4.0, 0]), 19) == pytest.approx(2 * 2.093, rel=1e-3)


def test_gradients_agree_with_differences():
    rng = np.random.default_rng(1)
    states = rng.normal(size=(3, 200)) * [[1], [10], [0.1]]
    dictionary = Dictionary.covering(states, 20)
    q = rng.normal(size=(len(dictionary), 2)) @ [1, 1j]
    for slope, shift in zip(dictionary.gradient(q, states), 1e-6 * np.eye(3), strict=True):
        up, down = (dictionary.evaluate(q, states + s * shift[:, None]) for s in (1, -1))
        assert slope == pytest.approx((up - down) / 2e-6, abs=1e-6)


def test_the_learnt_metric_ignores_what_a_function_ignores():
    states = np.random.default_rng(1).normal(size=(3, 500)) * [[1], [1e3], [1e-3]]
    metric = learnt_metric(Dictionary.covering(states, 0), np.array([0, 1, 1j, 0]), states)
    assert metric.shape == (2, 3) and np.abs(metric[:, 2]).max() < 1e-9
