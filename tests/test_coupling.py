import numpy as np
import pytest
from helpers import WITHIN_NOISE, deviation, stage
from reference import REFERENCE, built_in, harmonic_eigenvalue

from stochosc.errors import Status
from stochosc.simulation import ensemble
from stochosc.theory.kronecker import ShiftedSolver

HARMONIC, STUART_LANDAU = (
    REFERENCE[f"{name}_coherent"]["model"] for name in ("harmonic", "stuart_landau")
)
RING, SINE = built_in("phase_oscillator", D=0.1), "sin(other.theta - theta)"


@pytest.mark.parametrize("name", [name for name in REFERENCE if "first_order" in REFERENCE[name]])
def test_first_order(name):
    budget, expected = (
        stage("budget", REFERENCE[name]["model"], 0.01),
        REFERENCE[name]["first_order"],
    )
    found = budget.cross_spectrum_first_order.values[30:71:10] / 0.01
    np.testing.assert_allclose(found, expected, atol=1e-3 * np.abs(expected).max())


@pytest.mark.parametrize(
    ("name", "key", "function", "tolerance"),
    [
        ("harmonic_coherent", "coupling_error", None, 0.02),
        ("harmonic_coherent", "coupling_error_without_self_term", "other.x", 0.02),
        ("stuart_landau_coherent", "coupling_error", None, 0.1),
    ],
)
def test_coupling_error(name, key, function, tolerance):
    for epsilon, expected in REFERENCE[name][key].items():
        budget = stage("budget", REFERENCE[name]["model"], epsilon, function=function)
        assert budget.status == 0
        assert budget.cross_error_coupling == pytest.approx(expected, rel=tolerance)


def test_the_excitable_snic_needs_the_papers_five_modes():
    budget = stage("budget", REFERENCE["snic_excitable"]["model"], 0.01)
    assert budget.truncation_by_modes.sel(terms=1) == pytest.approx(0.33, abs=0.03)
    assert budget.cross_error_truncation == pytest.approx(0.04, abs=0.005)
    five = np.sort(budget.term_eigenvalue.values[0, :5].imag)
    np.testing.assert_allclose(five, [-0.241, 0.241, 0.638, 1.109, 1.635], atol=1e-3)


def harmonic_pair(omega, epsilon, omegas=(0.699, 0.699), one_way=False, lumped=False):
    """Cross-spectra of the two Q*_1 and of the two positions, from the linear system."""
    gamma, noise = 0.096, 0.01125
    drift, modes = np.zeros((4, 4)), np.zeros((2, 4), complex)
    for unit, omega0 in enumerate(omegas):
        x, v, strength = 2 * unit, 2 * unit + 1, epsilon * (unit == 0 or not one_way)
        drift[x, v], drift[v, v], drift[v, x], drift[v, 2 - x] = (
            1,
            -gamma,
            -(omega0**2) - strength,
            strength,
        )
        own = np.sqrt(omega0**2 + strength * lumped)
        modes[unit, [x, v]] = (
            np.array([1, -1 / harmonic_eigenvalue(gamma, own).conjugate()])
            * own
            * np.sqrt(gamma / (2 * noise))
        )
    transfer = np.linalg.inv(1j * omega.values[:, None, None] * np.eye(4) - drift)[:, :, [1, 3]]
    spectra = 2 * noise * transfer @ transfer.conj().transpose(0, 2, 1)
    return modes[1] @ spectra @ modes[0].conj(), spectra[:, 2, 0]


@pytest.mark.parametrize(
    ("settings", "system"),
    [
        ({}, {}),
        (
            {"partner": {"parameters": {"omega0": "omega0 + 0.05"}}, "one_way": True},
            {"omegas": (0.699, 0.749), "one_way": True},
        ),
        ({"self_terms": "lumped"}, {"lumped": True}),
    ],
    ids=["identical", "detuned and one way", "lumped"],
)
def test_harmonic_pair_against_its_closed_form(settings, system):
    pair = stage("coupling", HARMONIC, 0.02, raw=True, noise=0.03, **settings)
    assert pair.status == 0, pair.message.item()
    for name, exact in zip(
        ("cross_spectrum", "raw_cross_spectrum"),
        harmonic_pair(pair.omega, 0.02, **system),
        strict=True,
    ):
        np.testing.assert_allclose(
            pair[f"{name}_all_orders"], exact, atol=1e-4 * np.abs(exact).max()
        )
        assert deviation(pair, name, exact) < WITHIN_NOISE
    assert pair.cross_error_truncation < 1e-4


def test_lumping_removes_the_shift_of_the_peak():
    errors = [
        stage("budget", HARMONIC, 0.01, self_terms=way).cross_error_total
        for way in ("perturbation", "lumped")
    ]
    assert errors[1] < 0.1 * errors[0]


@pytest.mark.parametrize(
    ("model", "settings"),
    [
        (HARMONIC, {}),
        (STUART_LANDAU, {}),
        (REFERENCE["snic_coherent"]["model"], {}),
        (
            STUART_LANDAU,
            {
                "partner": "harmonic",
                "function": "tanh(other.x - x)",
                "direction": {"x": 1, "y": "x"},
                "partner_function": "other.x*other.y + other.y",
                "partner_direction": "v",
            },
        ),
        (RING, {"function": SINE, "one_way": True}),
    ],
    ids=["harmonic", "stuart_landau", "snic", "unlike partners, own functions", "phases, one way"],
)
def test_simulation_agrees_with_all_orders(model, settings):
    pair = stage("coupling", model, 0.05, **settings)
    assert pair.status == 0, pair.message.item()
    assert pair.cross_error_simulation < WITHIN_NOISE * pair.cross_noise < 0.1


def test_detuned_pair_fixes_the_conjugation():
    pair = stage("coupling", STUART_LANDAU, 0.05, partner={"parameters": {"b": -0.25}})
    exact = pair.cross_spectrum_all_orders
    assert np.abs(exact.imag).max() > 0.3 * np.abs(exact).max()
    assert (
        deviation(pair, "cross_spectrum", exact)
        < WITHIN_NOISE
        < 10
        < deviation(pair, "cross_spectrum", exact.conj())
    )


def test_first_order_is_the_limit_for_a_coupling_that_does_not_separate():
    settings = {
        "function": "exp(sin(other.theta - theta))",
        "partner": {"parameters": {"omega": 1.1, "a": 0.4}},
    }
    errors = [
        stage("budget", RING, epsilon, **settings).cross_error_coupling for epsilon in (2e-3, 1e-3)
    ]
    assert errors[0] / errors[1] == pytest.approx(2, rel=0.03)


@pytest.mark.parametrize(("detuning", "synchronised"), [(0.01, True), (0.2, False)])
def test_joint_eigenvalues_merge_inside_the_tongue(detuning, synchronised):
    # To first order the two lambda_1 couple through epsilon / 2.
    budget = stage(
        "budget", RING, 0.02, function=SINE, partner={"parameters": {"omega": 1 + detuning}}
    )
    gap = np.diff(budget.joint_eigenvalue.values)[0]
    assert gap**2 == pytest.approx(0.02**2 - detuning**2, rel=0.05)
    assert budget.synchronised == synchronised
    assert budget.detuning == pytest.approx(detuning, rel=1e-4)


@pytest.mark.parametrize("shift", [0, 0.3 + 1j])
@pytest.mark.parametrize(("epsilon", "iterates"), [(0.003, True), (1, False)])
def test_joint_solves_are_those_of_the_whole_matrix(shift, epsilon, iterates):
    rng, sizes = np.random.default_rng(0), (30, 28)
    a, b = (0.2 * rng.normal(size=(n, n)) - np.diag(2.0 + np.arange(n)) for n in sizes)
    felt, exerted = (rng.normal(size=(n, n)) for n in sizes)
    a[:, 0] = b[:, 0] = felt[:, 0] = 0  # nothing changes the constant
    lefts, rights = np.array([a, np.eye(30), epsilon * felt]), np.array([np.eye(28), b, exerted])
    whole = (sum(map(np.kron, lefts, rights)) - shift * np.eye(840))[1:, 1:]
    wanted = rng.normal(size=(839, 2))
    for matrix, terms in ((whole, (lefts, rights)), (whole.T, (lefts.mT, rights.mT))):
        solve = ShiftedSolver(*terms, shift)
        np.testing.assert_allclose(matrix @ solve(wanted), wanted, atol=1e-9)
        assert solve.iterates == iterates


def test_an_error_that_noise_would_hide_is_not_simulated(monkeypatch):
    budget = stage("budget", HARMONIC, 0.003)
    monkeypatch.setattr(ensemble.Block, "__init__", None)
    pair = stage("coupling", HARMONIC, 0.003, simulate="visible")
    assert (pair.status, pair.simulated, pair.noise_dominated) == (0, False, True)
    assert np.isnan(pair.cross_error) and np.isnan(pair.cross_noise)
    assert all(pair[name].equals(budget[name]) for name in budget.data_vars)


@pytest.mark.parametrize("limit", [{"max_steps": 2e7}, {"duration": 1e6}, {"noise": 0.1}])
def test_a_visible_error_is_simulated_to_the_noise_foreseen(limit):
    pair = stage("coupling", HARMONIC, 0.02, simulate="visible", **limit)
    assert (pair.status, pair.simulated, pair.noise_dominated) == (0, True, False)
    assert float(pair.cross_noise / pair.cross_noise_forecast) == pytest.approx(1, abs=0.3)
    assert pair.cross_spectrum.equals(stage("coupling", HARMONIC, 0.02, **limit).cross_spectrum)


def test_a_flagged_budget_decides_nothing():
    pair = stage("coupling", STUART_LANDAU, 1.0, max_basis=19, simulate="visible", max_steps=3e7)
    assert pair.status == Status.BASIS_INSUFFICIENT and np.isfinite(pair.cross_error)


def test_chance_does_not_pass_for_signal():
    """Lags that are cut short give a large measured error, where the known one is tiny."""
    pair = stage("coupling", HARMONIC, 0.01, self_terms="lumped", max_lag=15, max_steps=2e7)
    assert pair.cross_error > 2 * pair.cross_noise and pair.noise_dominated


def test_no_coupling_is_no_error_and_pure_noise():
    pair = stage("coupling", RING, 0, function=SINE, max_steps=2e7)
    assert (pair.status, pair.cross_error_total, pair.noise_dominated) == (0, 0, True)


@pytest.mark.parametrize(
    ("model", "epsilon", "settings", "status"),
    [
        (STUART_LANDAU, 1.0, {"max_basis": 19}, Status.BASIS_INSUFFICIENT),
        (HARMONIC, -0.4, {}, Status.NO_STATIONARY_DENSITY),
        (HARMONIC, 0.01, {"function": "sqrt(other.x)"}, Status.NOT_FINITE),
    ],
)
def test_an_untrustworthy_budget_is_flagged(model, epsilon, settings, status):
    assert stage("budget", model, epsilon, **settings).status == status
