"""`simulate` with jumps, against closed forms. Tolerances are four standard errors."""

import numpy as np
import pytest
from scipy import integrate, special, stats

import stochosc
from stochosc import InputError, Model, UntrustedResultWarning
from stochosc.errors import Status

BURSTS = {
    "counts": {"n": 0},
    "jumps": [{"rate": "k", "add": {"n": "geometric(b)"}}, {"rate": "n", "add": {"n": -1}}],
    "parameters": {"k": 3, "b": 2},
}


def simulate(entry, *arguments, **keys):
    return stochosc.simulate(Model.from_dict(entry), *arguments, **keys)


def assert_mean(samples, expected):
    samples = np.asarray(samples, float).ravel()
    assert abs(samples.mean() - expected) < 4 * samples.std() / len(samples) ** 0.5


def neuron(drift, noise, **jump):
    """With a count of its spikes."""
    reset = {"when": "v >= 1", "set": {"v": 0}, "add": {"spikes": 1}, **jump}
    return {"drift": {"v": drift}, "noise": {"v": noise}, "counts": {"spikes": 0}, "jumps": [reset]}


def firing_rates(entry, dt, duration=500, paths=256):
    spikes = simulate(entry, duration, dt, duration / 10, paths).spikes
    return (spikes[:, -1] - spikes[:, 1]) / (0.9 * duration)


def mean_interval(drift, diffusion, low, threshold=1, reset=0):
    """The mean time of first passage, by quadrature."""
    v = np.linspace(low, threshold, 400_001)
    potential = integrate.cumulative_trapezoid(drift(v) / diffusion(v), v, initial=0)
    inner = np.logaddexp.accumulate(potential - np.log(diffusion(v))) + np.log(v[1] - v[0])
    outer = np.exp(inner - potential) - (v[1] - v[0]) / (2 * diffusion(v))
    return integrate.trapezoid(outer[v >= reset], v[v >= reset])


def test_bursts_start_at_their_count_and_end_negative_binomial():
    n = simulate(BURSTS, 12, sample_dt=1, paths=20_000).n.values
    assert (n[:, 0] == 0).all()
    assert_mean(n[:, 1], 6 * (1 - np.exp(-1)))
    seen = np.bincount(n[:, -1].astype(int).clip(max=20))
    expected = np.diff([0, *stats.nbinom.cdf(range(20), 3, 1 / 3), 1]) * len(n)
    assert stats.chisquare(seen, expected).pvalue > 1e-3


def test_a_path_depends_on_its_seed_and_number_alone():
    few = simulate(BURSTS, 5, sample_dt=0.1, paths=3, seed=4).n
    many = simulate(BURSTS, 5, sample_dt=0.1, paths=200, seed=4, threads=2).n
    np.testing.assert_array_equal(few, many[:3])
    assert (few != simulate(BURSTS, 5, sample_dt=0.1, paths=3, seed=5).n).any()
    assert simulate(BURSTS, 1, initial={"n": 9}).n[0, 0] == 9
    with pytest.raises(InputError, match="whole number"):
        simulate(BURSTS, 1, initial={"n": 0.5})


def test_a_ring_of_states_wraps_both_ways():
    jumps = [{"rate": 3, "add": {"n": 1}}, {"rate": 2, "add": {"n": -2}}]
    entry = {"counts": {"n": 0}, "periodic": {"n": [0, 7]}, "jumps": jumps}
    n, turn = simulate(entry, 0.5, sample_dt=0.5, paths=8000).n[:, -1], np.exp(2j * np.pi / 7)
    assert set(np.unique(n)) == set(range(7))
    assert_mean(np.imag(turn**n), np.exp(0.5 * (3 * (turn - 1) + 2 * (turn**-2 - 1))).imag)


def test_kicks_have_campbells_cumulants():
    jumps = [
        {"rate": 2, "add": {"x": "exponential(0.5)"}},
        {"rate": 1, "add": {"x": "normal(-1, 2)"}},
    ]
    x = simulate({"drift": {"x": "-x"}, "jumps": jumps}, 8, 0.05, 8, 40_000, initial=[0]).x[:, -1]
    assert_mean(x, 0)
    assert_mean(x**2, (2 * 0.5 + 5) / 2)


def test_a_rate_that_changes_between_jumps_is_exact_at_a_long_step():
    """A clock has no error of its own, so any bias would be the jumps'."""
    jumps = [{"rate": "age", "set": {"age": 0}}]
    age = simulate({"drift": {"age": 1}, "jumps": jumps}, 10, 0.4, 10, 40_000, initial=[0]).age
    assert stats.kstest(age[:, -1], stats.halfnorm.cdf).pvalue > 1e-3


def test_a_rate_that_outruns_the_step_is_flagged_and_the_automatic_step_resolves_it():
    jumps = [{"rate": "20*(age > 1)", "set": {"age": 0}, "add": {"spikes": 1}}]
    entry = {"drift": {"age": 1}, "counts": {"spikes": 0}, "jumps": jumps}
    with pytest.warns(UntrustedResultWarning, match="rises steeply"):
        simulate(entry, 50, 0.2)
    assert_mean(firing_rates(entry, None), 1 / 1.05)


def test_first_passage_has_no_bias_even_at_a_step_of_half_the_interval():
    """With a constant drift the bridge is exact, and the times are inverse Gaussian."""
    entry = neuron(1, 0.5, refractory=100)
    paths = simulate(entry, 8, 0.5, 8, 20_000, initial={"v": 0})
    assert (paths.spikes[:, -1] == 1).all() and (paths.v[:, -1] == 0).all()
    times = paths.refractory[:, -1] - 92
    assert stats.kstest(times, stats.invgauss(0.25, scale=4).cdf).pvalue > 1e-3


def test_the_leaky_neurons_rate_is_of_second_order():
    passage = integrate.quad(special.erfcx, 0.5 / 0.1**0.5, 1.5 / 0.1**0.5)[0] * np.pi**0.5
    entry, exact = neuron("1.5 - v", 0.1**0.5, refractory=0.2), 1 / (passage + 0.2)
    assert_mean(firing_rates(entry, 0.02), exact)
    coarse, fine = (firing_rates(entry, dt, 2000, 1024).mean() - exact for dt in (0.2, 0.1))
    assert 3 < coarse / fine < 6


@pytest.mark.slow
@pytest.mark.parametrize(
    ("texts", "drift", "diffusion", "low"),
    [
        (("1.2 - v", "0.2 + 0.3*v"), lambda v: 1.2 - v, lambda v: (0.2 + 0.3 * v) ** 2 / 2, -0.4),
        (
            ("0.6 - v + 0.04*exp((v - 0.5)/0.04)", 0.3),
            lambda v: 0.6 - v + 0.04 * np.exp((v - 0.5) / 0.04),
            lambda v: 0.045 + 0 * v,
            -1.5,
        ),
    ],
    ids=["state-dependent noise", "exponential spike"],
)
def test_other_neurons_fire_at_their_exact_rates(texts, drift, diffusion, low):
    assert_mean(firing_rates(neuron(*texts), None, 2000), 1 / mean_interval(drift, diffusion, low))


def test_a_kick_past_the_threshold_fires_at_once_and_a_held_count_ignores_kicks():
    jumps = [
        {"rate": 5, "add": {"n": 1}},
        {"when": "n > 2", "set": {"n": 0}, "add": {"spikes": 1}, "refractory": 0.4},
    ]
    entry = {"counts": {"n": 0, "spikes": 0}, "jumps": jumps}
    assert simulate(entry, 50).n.max() == 2
    assert_mean(firing_rates(entry, None), 1 / (3 / 5 + 0.4))


def counting(*jumps):
    return {"counts": {"n": 3}, "jumps": [{"rate": r, "add": {"n": step}} for r, step in jumps]}


@pytest.mark.parametrize(
    ("entry", "status", "words"),
    [
        (counting(("5.5 - n", 1)), Status.INVALID_JUMP, r"Negative rate: jumps\[0\].* at n = 6"),
        (counting((1, -1)), Status.INVALID_JUMP, "takes the count n below zero.* at n = 0"),
        (counting(("exp(n)", 1)), Status.NO_STATIONARY_DENSITY, "Exploding counts: n"),
        (
            neuron(1, 0, set={"v": "0.4*spikes"}),
            Status.INVALID_JUMP,
            "reset lies at or beyond a threshold",
        ),
        *(
            pytest.param(*case, marks=pytest.mark.slow)
            for case in [
                (counting(("n", "-n/2")), Status.INVALID_JUMP, "off the whole numbers"),
                (counting(("n", 1)), Status.NO_STATIONARY_DENSITY, "Exploding counts: n"),
                (
                    {"drift": {"x": "1 - x"}, "jumps": [{"rate": "x", "add": {"x": 2}}]},
                    Status.NO_STATIONARY_DENSITY,
                    "Exploding rates: x",
                ),
            ]
        ),
    ],
)
def test_faults_are_named_and_the_path_stops_there(entry, status, words):
    with pytest.warns(UntrustedResultWarning, match=words):
        paths = simulate(entry, 100, sample_dt=1, paths=130)
    assert paths.status == status and all(np.isnan(v[:, -1]).all() for v in paths.values())
