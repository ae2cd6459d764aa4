"""A network's theory against closed forms, and against its simulation."""

import warnings

import networkx as nx
import numpy as np
import pytest
from helpers import WITHIN_NOISE, deviation
from scipy.optimize import brentq
from scipy.special import i0, i1

import stochosc
from stochosc.errors import Status
from stochosc.theory.network.interpolation import weights

KURAMOTO = "sin(other.theta - theta)"
GAMMA, OMEGA0, NOISE = 0.2, 1.0, 0.05
HARMONIC = {"base": "harmonic", "parameters": {"gamma": GAMMA, "omega0": OMEGA0, "D": NOISE}}
# Directed and weighted, with a loop, and another total input for each unit.
WEIGHTS = np.array(
    [
        [0, 0, 0, 1.3, 0],
        [1.0, 0.4, 0, 0, 0.2],
        [0, 0.7, 0, 0, 0],
        [0.1, 0, 1.6, 0, 0],
        [0, 0, 0.5, 0.3, 0],
    ]
)
LAPLACIAN = np.diag(WEIGHTS.sum(axis=1)) - WEIGHTS


def network(entry, epsilon, **settings):
    entry = {"base": entry} if isinstance(entry, str) else entry
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", stochosc.UntrustedResultWarning)
        return stochosc.network(stochosc.Model.from_dict(entry), epsilon, **settings)


def theory(entry, epsilon, **settings):
    return network(entry, epsilon, simulate=False, **settings)


def phases(**parameters):
    return {"base": "phase_oscillator", "parameters": parameters}


def assert_onset(result, epsilon, frequency, rtol=1e-3):
    error = abs(result.epsilon_critical - epsilon)
    assert error <= rtol * abs(epsilon) and result.epsilon_critical_error <= 5 * rtol * abs(epsilon)
    assert error <= 3 * result.epsilon_critical_error + 1e-6 * abs(epsilon)
    assert result.critical_frequency == pytest.approx(frequency, rel=rtol, abs=1e-6)


def springs(omega, stiffness, readouts):
    """The exact spectral matrix of sums of x, where the force on the units is -stiffness x."""
    identity = np.eye(len(stiffness))
    green = readouts @ np.linalg.inv(
        stiffness + (1j * GAMMA * omega - omega**2)[:, None, None] * identity
    )
    return np.moveaxis(2 * NOISE * green @ green.conj().swapaxes(1, 2), 0, -1)


def test_a_linear_network_on_a_directed_weighted_graph_is_exact():
    result = network(HARMONIC, 0.15, graph=WEIGHTS, units=[0, 3]).sel(observable="first_variable")
    assert result.status == 0, result.message.item()
    readouts = np.vstack([np.full(5, 0.2), np.eye(5)[[0, 3]]])
    exact = springs(result.omega.values, OMEGA0**2 * np.eye(5) + 0.15 * LAPLACIAN, readouts)
    np.testing.assert_allclose(
        result.summed_cross_spectrum_resummed, exact, atol=1e-4 * abs(exact).max()
    )
    coherence = abs(exact[1, 2]) ** 2 / (exact[1, 1] * exact[2, 2]).real
    np.testing.assert_allclose(result.coherence_resummed[1, 2], coherence, atol=1e-4)
    assert deviation(result, "summed_cross_spectrum", exact) < WITHIN_NOISE
    assert (
        result.network_error
        < WITHIN_NOISE * result.network_noise
        < result.network_error_first_order
    )

    # A Laplacian's eigenvalue l makes x'' + gamma x' + (omega0^2 + epsilon l) x = 0.
    def margins(epsilon):
        values = epsilon * np.linalg.eigvals(LAPLACIAN)
        return abs(values.imag) - GAMMA * np.sqrt(OMEGA0**2 + values.real), values

    onset = brentq(lambda epsilon: margins(epsilon)[0].max(), 0.01, 5)
    margin, values = margins(onset)
    assert_onset(result, onset, abs(values[np.argmax(margin)].imag) / GAMMA)


def test_unlike_linear_units_take_few_eigenproblems():
    frequencies = np.random.default_rng(0).uniform(0.6, 1.6, 300)  # ten widths of a peak
    result = theory(HARMONIC, 0.1, table={"omega0": frequencies}, function="other.x")
    stiffness = np.diag(frequencies**2) - 0.1 * (1 - np.eye(300)) / 299
    omega = result.omega.values[::10]
    exact = springs(omega, stiffness, np.full((1, 300), 1 / 300))[0, 0].real
    np.testing.assert_allclose(
        result.summed_spectrum_resummed[0, 0, ::10], exact, atol=1e-3 * exact.max()
    )
    assert result.group_solves < 30 and result.status == 0


def test_two_units_are_the_pair_to_first_order():
    model, function = stochosc.Model.from_dict(phases(a=0.5, D=0.1)), "cos(theta)*sin(other.theta)"
    pair = stochosc.coupling(model, 1e-4, function=function, simulate=False)
    both = stochosc.network(model, 1e-4, size=2, units=[0, 1], function=function, simulate=False)
    cross = both.summed_cross_spectrum_first_order.sel(
        observable="Q", readout="unit 1", other_readout="unit 0"
    )
    expected = pair.cross_spectrum_first_order.values
    np.testing.assert_allclose(cross, expected, atol=2e-3 * abs(expected).max())


@pytest.mark.parametrize("graph", ["all_to_all", "ring", "lattice", "random", "small_world"])
def test_kuramotos_onset(graph):
    assert_onset(theory(phases(D=0.05), 0.01, size=64, graph=graph, function=KURAMOTO), 0.1, 1)


@pytest.mark.parametrize("centre", [1, 0])
def test_kuramotos_onset_with_lorentzian_frequencies(centre):
    unlike = {"vary": "omega", "distribution": "lorentzian", "spread": 0.1}
    result = theory(phases(D=0.05, omega=centre), 0.1, size=1000, function=KURAMOTO, **unlike)
    assert_onset(
        result, 2 * (0.05 + 0.1), centre, rtol=3e-3
    )  # a unit in 1,000 is left out of each sum
    assert result.group_solves < 30 and result.status == 0


def test_a_phase_lag_delays_the_onset_and_repulsion_has_its_own():
    lagged = theory(phases(D=0.05), 0.01, size=50, function="sin(other.theta - theta - pi/3)")
    assert_onset(lagged, 0.2, 1 - 0.05 * np.tan(np.pi / 3))
    assert_onset(theory(phases(D=0.05), -0.01, size=8, graph="ring", function=KURAMOTO), -0.1, 1)


def test_the_stuart_landau_onset():
    assert_onset(theory("stuart_landau", 0.3, size=200), 0.192096, 0.709844)


def test_a_static_onset_and_a_fold():
    relaxing = {"drift": {"x": "-x"}, "noise": {"x": 0.5}}
    assert_onset(theory(relaxing, 0.1, size=30, function="other.x"), 1, 0)
    # The mean obeys m = epsilon (m^2 + 1/8 + 1), whose two roots meet.
    fold = theory(relaxing, 0.1, size=30, function="other.x^2 + 1")
    assert_onset(fold, 1 / np.sqrt(4 * 1.125), 0, rtol=5e-3)


def test_where_there_is_no_onset_none_is_given():
    diffusive = theory(HARMONIC, 0.1, size=10)
    assert np.isnan(diffusive.epsilon_critical) and diffusive.epsilon_stable > 1
    assert diffusive.status == 0 and "no onset up to" in diffusive.message.item()
    chain = theory(phases(), 0.5, graph=nx.path_graph(6, nx.DiGraph), function=KURAMOTO)
    assert np.isnan(chain.epsilon_critical) and chain.epsilon_stable == np.inf


def test_past_the_onset_the_simulation_gives_the_order_parameter():
    result = network(phases(D=0.1), 0.4, size=300, function=KURAMOTO)
    assert result.status == Status.PAST_ONSET and "summed_spectrum_resummed" not in result
    exact = brentq(lambda r: i1(4 * r) / i0(4 * r) - r, 0.1, 1)
    assert abs(result.order_parameter - exact) < 4 * result.order_parameter_se + 1 / 300


def test_groups_of_different_models():
    models = {"slow": {"drift": {"u": "-u/2"}, "noise": {"u": 0.2}}}
    groups = {
        "springs": {"size": 3, "function": {"springs": "other.x", "pool": "-other.u"}},
        "pool": {
            "size": 2,
            "model": stochosc.Model.from_dict(models["slow"]),
            "function": {"springs": "other.v"},
        },
    }
    result = network(HARMONIC, 0.3, groups=groups).sel(observable="first_variable")
    assert result.status == 0, result.message.item()
    one, step = np.ones, 0.3 / 4
    drift = np.block(  # of x, v and u
        [
            [np.zeros((3, 3)), np.eye(3), np.zeros((3, 2))],
            [step * (1 - np.eye(3)) - np.eye(3), -GAMMA * np.eye(3), -step * one((3, 2))],
            [np.zeros((2, 3)), step * one((2, 3)), -np.eye(2) / 2],
        ]
    )
    readouts = np.array([[1, 1, 1, 0, 0, 0, 1, 1], [1, 1, 1, 0, 0, 0, 0, 0], [0] * 6 + [1, 1]])
    green = np.linalg.inv(1j * result.omega.values[:, None, None] * np.eye(8) - drift)
    green = (
        (readouts.T / readouts.sum(axis=1)).T
        @ green
        * np.repeat([0, np.sqrt(2 * NOISE), 0.2], [3, 3, 2])
    )
    exact = np.moveaxis(green @ green.conj().swapaxes(1, 2), 0, -1)
    np.testing.assert_allclose(
        result.summed_cross_spectrum_resummed, exact, atol=1e-4 * abs(exact).max()
    )
    assert deviation(result, "summed_cross_spectrum", exact) < WITHIN_NOISE


@pytest.mark.parametrize(("epsilon", "function"), [(0, "other.x"), (0.2, "-x")])
def test_units_that_do_not_hear_each_other(epsilon, function):
    result = network(HARMONIC, epsilon, size=4, graph="ring", function=function, noise=0.1)
    exact = springs(result.omega.values, (OMEGA0**2 + epsilon) * np.eye(4), np.full((1, 4), 1 / 4))
    np.testing.assert_allclose(result.summed_spectrum_resummed[0], exact[0].real, rtol=1e-4)
    assert result.status == 0 and result.network_error < WITHIN_NOISE * result.network_noise


def test_units_without_a_resolvent_are_only_simulated():
    filtered = HARMONIC | {"drift": {"u": "x - u", "w": "u - w"}}
    result = network(filtered, 0.1, size=4, noise=0.1).sel(observable="first_variable")
    stiffness = OMEGA0**2 * np.eye(4)  # a diffusive coupling leaves the mean alone
    exact = springs(result.omega.values, stiffness, np.full((1, 4), 1 / 4))[0].real
    assert deviation(result, "summed_spectrum", exact) < WITHIN_NOISE
    assert result.status == 0 and "left out" in result.message.item()


def test_a_function_that_algebra_cannot_split():
    hidden = "sin(sqrt((other.theta - theta + 7)^2) - 7)"  # Kuramoto's, for phases in [0, 2 pi]
    plain, fitted = (theory(phases(a=0.3), 0.03, size=20, function=f) for f in (KURAMOTO, hidden))
    assert fitted.epsilon_critical == pytest.approx(float(plain.epsilon_critical), rel=1e-3)
    np.testing.assert_allclose(
        fitted.summed_spectrum_resummed, plain.summed_spectrum_resummed, rtol=1e-3
    )


def test_the_step_has_weak_order_two():
    result = network(HARMONIC, 0.4, size=2, dt=0.3, duration=1e6, units=[0])
    result = result.sel(observable="first_variable", readout="unit 0")

    def of_scheme(dt):
        """Exactly, for Heun's method with an extrapolated input; in phase and against it."""
        drift = np.array([[0, 1], [-(OMEGA0**2) - 0.4, -GAMMA]])
        half, z = np.eye(2) + drift * dt / 2, np.exp(1j * result.omega.values * dt)[:, None, None]
        felt = 0.4 * dt * np.outer(half[:, 1], [1, 0]) * (1.5 - 0.5 / z)
        steps = (np.eye(2) + dt * half @ drift + sign * felt for sign in (1, -1))
        paths = (np.linalg.inv(z * np.eye(2) - step)[:, 0] @ half[:, 1] for step in steps)
        return sum(NOISE * dt**2 * abs(path) ** 2 for path in paths)

    assert deviation(result, "summed_spectrum", of_scheme(0.3)) < WITHIN_NOISE
    assert result.status == Status.STEP_BIAS
    coarse, fine = (
        np.linalg.norm(of_scheme(dt) - result.summed_spectrum_resummed) for dt in (0.1, 0.05)
    )
    assert coarse / fine == pytest.approx(4, rel=0.05)


def test_threads_change_no_number():
    settings = {"size": 6, "graph": "ring", "function": KURAMOTO, "paths": 128, "duration": 3e4}
    one, two = (network(phases(D=0.2), 0.1, threads=n, **settings) for n in (1, 2))
    assert one.identical(two)


@pytest.mark.slow
def test_the_resummed_spectrum_holds_for_many_units_and_not_for_few():
    few, many = (network("stuart_landau", 0.096, size=size, noise=0.02) for size in (10, 200))
    assert many.status == few.status == 0, many.message.item()
    assert np.sqrt(max(0, many.network_error**2 - many.network_noise**2)) < 0.06
    assert many.network_error_first_order > 0.3 and few.network_error > 3 * many.network_error


@pytest.mark.slow
def test_spiking_neurons_with_synapses():
    neuron = {
        "drift": {"v": "1.2 - v", "s": "-4*s"},
        "noise": {"v": 0.4},
        "jumps": [{"when": "v >= 1", "set": {"v": 0}, "add": {"s": 4}, "refractory": 0.1}],
    }
    result = network(neuron, 0.3, size=100, function="-other.s", noise=0.04)
    assert result.status == 0, result.message.item()
    assert result.network_error < WITHIN_NOISE * result.network_noise


@pytest.mark.parametrize("dimension", [1, 2, 3])
def test_interpolation_has_order_four(dimension):
    def error(width):
        random = np.random.default_rng(0)
        anchors, points = (width * random.uniform(-1, 1, (n, dimension)) for n in (60, 40))
        values, exact = (np.sin(1 + x.sum(axis=1)) for x in (anchors, points / 2))
        return abs(weights(anchors, points / 2) @ values - exact).max()

    assert 12 < error(0.2) / error(0.1) < 20
