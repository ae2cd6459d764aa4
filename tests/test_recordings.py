"""The slowest mode of a record is found unaided, within its error bar, or the record is flagged."""

import numpy as np
import pandas as pd
import pytest
from records import DT, EIGENVALUE, eigenvalue_of, linear, noisy, phase, plane
from scipy import stats

import stochosc
from stochosc import InputError, UntrustedResultWarning, estimate_modes
from stochosc.errors import Status, combine
from stochosc.estimation.samples import Samples
from stochosc.recordings import rates
from stochosc.recordings.drift import Drift, without_drift
from stochosc.recordings.fitting import fit_modes
from stochosc.recordings.memory import Verdict
from stochosc.recordings.search import slowest_modes
from stochosc.recordings.verdicts import record_flags

COUNT = 10_000  # 500 periods
CHANCE = 1e-3  # that a test of a rate fails although the rate is right
BEYOND_CHANCE = 1.7  # radii of a 95% disc, outside which an estimate falls once in 1,000


def unit(result, truth=EIGENVALUE):
    return np.sqrt(-truth.real / float(result["duration"]))


def assert_finds(result, truth=EIGENVALUE):
    """With an error bar that is worth having."""
    assert result["status"] == 0, result["message"].item()
    assert abs(eigenvalue_of(result) - truth) < BEYOND_CHANCE * result["eigenvalue_error"]
    assert result["mu1_error"] < 12 * unit(result, truth)


def with_holes(rng, values, share):
    values[rng.random(len(values)) < share] = np.nan
    return values


def at_random_times(rng):
    kept = np.sort(rng.choice(10 * COUNT, COUNT, replace=False))
    return pd.Series(linear(rng, 10 * COUNT, dt=DT / 10).real[kept], kept * DT / 10)


def harmonics(angle):
    return 0.3 * np.cos(angle) + np.cos(2 * angle) + 0.5 * np.sin(3 * angle)


def beside(rng, other, weight=1):
    return linear(rng, 2 * COUNT).real + weight * linear(rng, 2 * COUNT, other).real


# Each gives the data, dt and lambda_1.
RECORDS = {
    "a state": lambda r: (plane(linear(r, COUNT)), DT, EIGENVALUE),
    "a state, turning backwards": lambda r: (plane(linear(r, COUNT).conj()), DT, EIGENVALUE),
    "a noisy state": lambda r: (noisy(r, plane(linear(r, COUNT)), 0.5), DT, EIGENVALUE),
    "as much noise as signal": lambda r: (noisy(r, linear(r, COUNT).real, 1), DT, EIGENVALUE),
    "400 samples a period": lambda r: (
        noisy(r, np.cos(phase(r, 10 * COUNT, dt=DT / 20))),
        DT / 20,
        EIGENVALUE,
    ),
    "4 samples a period": lambda r: (plane(linear(r, 2000, dt=5 * DT)), 5 * DT, EIGENVALUE),
    "spikes": lambda r: (noisy(r, np.exp(20 * np.cos(phase(r, COUNT)))), DT, EIGENVALUE),
    "two values": lambda r: (np.cos(phase(r, COUNT)) > 0.5, DT, EIGENVALUE),
    "stronger harmonics": lambda r: (noisy(r, harmonics(phase(r, 2 * COUNT))), DT, EIGENVALUE),
    "clipped to a range of 1": lambda r: (linear(r, COUNT).real.clip(-0.5, 0.5), DT, EIGENVALUE),
    "degrees": lambda r: (np.degrees(-phase(r, COUNT)) % 360, DT, EIGENVALUE),
    "a quality of 200": lambda r: (np.cos(phase(r, 2 * COUNT, -0.005 + 1j)), DT, -0.005 + 1j),
    "a quality of 0.5": lambda r: (plane(linear(r, COUNT, -0.3 + 0.15j)), DT, -0.3 + 0.15j),
    "a real mode": lambda r: (linear(r, COUNT, -0.3), DT, -0.3 + 0j),
    "a noisy real mode": lambda r: (noisy(r, linear(r, COUNT, -0.3), 0.5), DT, -0.3 + 0j),
    "a stronger, faster rhythm": lambda r: (beside(r, -0.15 + 0.4j, 2), DT, EIGENVALUE),
    "a stronger, faster real mode": lambda r: (beside(r, -0.3, 2), DT, EIGENVALUE),
    "a slower real mode": lambda r: (beside(r, -0.015), DT, -0.015 + 0j),
    "30% missing": lambda r: (with_holes(r, linear(r, COUNT).real, 0.3), DT, EIGENVALUE),
    "trials of 5 periods": lambda r: ([linear(r, 100).real for _ in range(100)], DT, EIGENVALUE),
    "random times": lambda r: (at_random_times(r), None, EIGENVALUE),
}


@pytest.mark.parametrize("make", RECORDS.values(), ids=RECORDS)
def test_the_slowest_mode_is_found_unaided(make):
    data, dt, truth = make(np.random.default_rng(1))
    result = estimate_modes(data, dt)
    assert_finds(result, truth)
    assert ("lambda_1 is real" in result["message"].item()) == (truth.imag == 0)


def test_a_fast_rhythm_beside_a_slow_one_is_not_aliased():
    rng, fast, slow = np.random.default_rng(2), -0.03 + 8j, -0.06 + 0.7j
    values = sum(linear(rng, 4 * COUNT, mode, DT / 2).real for mode in (fast, slow))
    assert_finds(estimate_modes(values, DT / 2), fast)


@pytest.mark.filterwarnings("ignore::stochosc.UntrustedResultWarning")
@pytest.mark.parametrize(("quality", "noise"), [(0.4, 0), (0.5, 0.4), (1, 0.4), (1.5, 0.4)])
def test_a_damped_oscillation_that_one_variable_hides_is_inside_the_error_bar(quality, noise):
    rng, truth = np.random.default_rng(1), complex(-0.3, 0.3 * quality)
    result = estimate_modes(noisy(rng, linear(rng, COUNT, truth).real, noise), DT)
    assert abs(eigenvalue_of(result) - truth) < BEYOND_CHANCE * result["eigenvalue_error"]
    assert result["quality_factor_high"] > quality / BEYOND_CHANCE


@pytest.mark.parametrize("slowness", [4, 16])
def test_a_window_that_outlasts_the_mode_makes_no_slow_one(slowness):
    """What a fit learns by chance would, if it were measured on the same windows."""
    rng, rate = np.random.default_rng(1), 0.3
    for _ in range(4):
        record = Samples.of_paths([noisy(rng, linear(rng, COUNT, -rate))[None]], DT)
        rough = complex(-rate / slowness)
        for mode in fit_modes(record, rough, with_delays=True):
            found = rates.eigenvalue_of(mode, rough)
            assert found is None or found.value.real - BEYOND_CHANCE * found.error < -rate


def test_a_slow_line_that_was_not_measured_is_flagged():
    record = Samples.of_paths([plane(linear(np.random.default_rng(1), 4000)).T], DT)
    found, verdict = slowest_modes(record, [EIGENVALUE]), Verdict(0.5, 0.5)
    for lines, status in ([EIGENVALUE], 0), ([EIGENVALUE, -0.002 + 3j], Status.NOT_CONVERGED):
        assert combine(record_flags(found, lines, verdict, record, Drift(0, False)))[0] == status


def test_a_period_that_beats_with_the_parts_of_a_short_record_is_no_trend():
    record = Samples.of_paths([np.cos(DT * np.arange(500))[None]], DT)  # 25 periods in 24 parts
    assert without_drift(record)[1].level == 0


def test_units_and_offsets_change_nothing():
    values = plane(linear(np.random.default_rng(3), 4000))
    plain, scaled = (
        estimate_modes(values, DT),
        estimate_modes(values * [1e-12, 1e9] + [0, 1e12], 1e-6 * DT),
    )
    assert eigenvalue_of(scaled) * 1e-6 == pytest.approx(eigenvalue_of(plain), abs=1e-5)
    np.testing.assert_allclose(scaled["Q"], plain["Q"], atol=1e-2)


def test_marks_of_missing_values_and_an_artefact_are_left_out():
    values = linear(np.random.default_rng(4), COUNT).real
    values[100:400], values[5000] = -999, 1e4
    result = estimate_modes(values, DT)
    assert_finds(result)
    assert "301 value(s)" in result["message"].item() and result["Q"][[200, 5000]].isnull().all()


@pytest.mark.parametrize("is_state", [True, False])
def test_q_along_the_record_and_its_spectrum(is_state):
    z = np.exp(1j * phase(np.random.default_rng(5), 4 * COUNT, dt=DT / 4))
    result = estimate_modes(plane(z) if is_state else z.real, DT / 4)
    q, known = result["Q"].values, result["Q"].notnull().values
    assert known.mean() > 0.99 and result["time"][-1] == pytest.approx((len(z) - 1) * DT / 4)
    # One variable shows the phase only as well as the last period does.
    assert abs(np.mean(q[known] * z[known].conj()) - 1) < (0.02 if is_state else 0.15)
    np.testing.assert_allclose(result["asymptotic_phase"], np.angle(q))
    deviations = (result["spectrum"] - result["spectrum_theory"]) / result["spectrum_se"]
    assert np.sqrt((deviations**2).mean()) < 2.4
    assert ("judge that embedding" in result["message"].item()) != is_state


def test_the_raw_spectrum_holds_the_variance():
    values = 3 * linear(np.random.default_rng(6), COUNT).real
    result = estimate_modes(values, DT)
    power = result["raw_spectrum"].integrate("wide_omega").item() / np.pi
    assert power == pytest.approx(values.var(), rel=0.02)


def test_q_of_a_state_can_be_evaluated_elsewhere():
    rng = np.random.default_rng(7)
    result = estimate_modes({"theta": phase(rng, COUNT) % (2 * np.pi)}, DT)
    angles = np.array([0.5, 2, -3])
    np.testing.assert_allclose(
        stochosc.asymptotic_phase(result, {"theta": angles}), angles, atol=0.1
    )
    with pytest.raises(InputError, match="delayed values"):
        stochosc.evaluate(estimate_modes(linear(rng, 4000).real, DT), [0.0])
    with pytest.raises(InputError, match="needs a model's equations"):
        stochosc.spectrum(result)


def test_trials_keep_their_shape():
    rng = np.random.default_rng(8)
    trials = [plane(linear(rng, count)) for count in (2000, 2000, 900)]
    assert estimate_modes(trials[:2], DT)["Q"].sizes == {"trial": 2, "time": 2000}
    assert estimate_modes(trials, DT)["Q"].groupby("trial").count().values.tolist() == [
        2000,
        2000,
        900,
    ]


TIME = DT * np.arange(COUNT)
FLAGGED = {
    "20 samples": (lambda r: linear(r, 20).real, Status.RECORD_TOO_SHORT, "too short"),
    "nothing but NaN": (lambda r: TIME * np.nan, Status.RECORD_TOO_SHORT, "0 sample"),
    "8 periods": (lambda r: plane(linear(r, 160)), Status.RECORD_TOO_SHORT, "too short"),
    "a sine": (lambda r: noisy(r, np.sin(TIME)), Status.RECORD_TOO_SHORT, "driven periodically"),
    "constant": (lambda r: np.full(COUNT, 0.1), Status.ZERO_NOISE, "constant"),
    "white noise": (lambda r: r.normal(size=COUNT), Status.RECORD_TOO_COARSE, "white noise"),
    "2.5 samples a period": (
        lambda r: plane(linear(r, COUNT, dt=8 * DT)),
        Status.RECORD_TOO_COARSE,
        "too coarse",
    ),
    "2 samples a period": (
        lambda r: linear(r, COUNT, dt=10 * DT).real,
        Status.RECORD_TOO_COARSE,
        "too coarse",
    ),
    "a rising frequency": (
        lambda r: plane(np.exp(1j * (phase(r, COUNT) + 0.1 * TIME**2 / TIME[-1]))),
        Status.NOT_STATIONARY,
        "frequency has a trend",
    ),
    "a trend": (lambda r: linear(r, COUNT).real + TIME / 1000, Status.NOT_STATIONARY, "trend"),
    "a ramp": (lambda r: TIME, Status.NOT_STATIONARY, "trend"),
    "an unwrapped angle": (lambda r: phase(r, COUNT), Status.NOT_STATIONARY, "unwrapped angle"),
    "a fading amplitude": (
        lambda r: np.cos(phase(r, COUNT)) * np.exp(-TIME / 1000),
        Status.NOT_STATIONARY,
        "amplitude",
    ),
}


@pytest.mark.parametrize(("make", "status", "cause"), FLAGGED.values(), ids=FLAGGED)
def test_a_record_that_cannot_be_trusted_is_flagged(make, status, cause):
    with pytest.warns(UntrustedResultWarning, match=cause):
        result = estimate_modes(make(np.random.default_rng(9)), DT)
    assert result["status"] == status and result["method"] == "recording"
    assert stochosc.plot_point(result).get_suptitle()


def test_the_remedy_for_an_unwrapped_angle_works():
    angle = phase(np.random.default_rng(10), COUNT)
    assert_finds(estimate_modes({"phi": angle}, DT, periodic={"phi": [0, "2*pi"]}))


def test_a_test_without_power_says_so():
    result = estimate_modes(plane(linear(np.random.default_rng(11), 1600)), DT)
    assert min(result["markov_p"], result["lorentzian_p"]) > 0.05
    assert "little power" in result["message"].item()


def assert_statistics(results, truth, most_rms, tests=()):
    """Each bound is the demanded rate, widened by what so few records allow."""
    count = len(results)
    errors = np.array([abs(eigenvalue_of(result) - truth) for result in results])
    widened = np.sqrt(stats.chi2.isf(CHANCE, count) / count)
    assert np.sqrt(np.mean(errors**2)) < widened * most_rms * unit(results[0], truth)
    quality, most = abs(truth.imag / truth.real), stats.binom.isf(CHANCE, count, 0.05)
    assert (errors > [result["eigenvalue_error"] for result in results]).sum() <= most
    inside = [r["quality_factor_low"] <= quality <= r["quality_factor_high"] for r in results]
    assert count - np.sum(inside) <= most
    for test in tests:
        assert sum(not result[test] >= 0.05 for result in results) <= most
    assert not any(result["status"] for result in results)


def test_errors_coverage_and_false_alarms():
    rng = np.random.default_rng(12)
    records = [linear(rng, COUNT) for _ in range(24)]
    states = [estimate_modes(plane(z), DT) for z in records]
    assert_statistics(states, EIGENVALUE, np.sqrt(2), ("lorentzian_p", "markov_p"))  # the bound
    assert_statistics([estimate_modes(noisy(rng, z.real), DT) for z in records], EIGENVALUE, 3)


def test_a_hidden_drift_of_the_frequency_is_noticed():
    rng, count = np.random.default_rng(13), 10
    noticed = 0
    for _ in range(count):
        drift = 0.05 * DT * linear(rng, 2 * COUNT, -0.01).cumsum()
        result = estimate_modes(plane(np.exp(1j * (phase(rng, 2 * COUNT) + drift))), DT)
        noticed += result["markov_p"] < 0.05 and "not a Markov state" in result["message"].item()
    assert noticed >= stats.binom.ppf(CHANCE, count, 0.9)


@pytest.mark.slow
@pytest.mark.parametrize(
    "parameters", [{}, {"m": 0.99, "n": 1, "D": 0.01125}], ids=["on", "excitable"]
)
def test_the_snic(parameters):
    model = stochosc.Model.from_dict({"base": "snic", "parameters": parameters})
    truth = complex(stochosc.eigenmodes(model)["eigenvalue"][0])
    period = 2 * np.pi / truth.imag
    paths = stochosc.simulate(model, 1000 * period, 0.02, period / 20, 32, 1, burn_in=100)
    records, rng = [paths.isel(path=k) for k in range(32)], np.random.default_rng(14)
    assert_statistics(list(map(estimate_modes, records)), truth, 1.7, ("lorentzian_p", "markov_p"))
    single = [estimate_modes(noisy(rng, record["x"].values), period / 20) for record in records]
    assert_statistics(single, truth, 5)


@pytest.mark.slow
def test_one_variable_that_is_reset_is_a_state():
    model = stochosc.Model.from_dict({"base": "leaky_integrate_and_fire"})
    truth = complex(stochosc.eigenmodes(model)["eigenvalue"][0])
    paths = stochosc.simulate(model, 1000, 0.01, 0.05, 16, 1, burn_in=5)
    results = [estimate_modes(path, 0.05) for path in paths["v"].values]
    assert_statistics(results, truth, 1.7, ("markov_p",))


@pytest.mark.slow
def test_switching_between_two_wells_is_a_real_mode():
    entry = {"drift": {"x": "x - x^3", "y": "x - y"}, "noise": {"x": 0.5, "y": 1}}
    model = stochosc.Model.from_dict(entry)
    truth = complex(stochosc.eigenmodes(model, 1e-3)["eigenvalue"][0])
    paths = stochosc.simulate(model, 20_000, 0.02, 1, 16, 1, burn_in=200)
    results = [estimate_modes(paths.isel(path=k)) for k in range(16)]
    assert_statistics(results, truth, 1.7)
    assert not any(result["omega1"] for result in results)
