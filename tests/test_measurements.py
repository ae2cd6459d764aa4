"""Simulated spectra and responses against the theory of a single oscillator."""

import tracemalloc

import numpy as np
import pytest
from helpers import WITHIN_NOISE, computed, deviation, plan_of, stage
from reference import PAPER, REFERENCE, built_in
from scipy import stats

from stochosc.analyses.computing import compute
from stochosc.analyses.context import Context
from stochosc.errors import Status

RING = built_in("phase_oscillator", a=0.5, D=0.2)


@pytest.mark.parametrize("name", REFERENCE)
def test_spectrum_is_the_lorentzian(name):
    spectrum = stage(
        "spectrum", REFERENCE[name]["model"], **({} if name in PAPER else {"noise": 0.02})
    )
    assert spectrum.status == 0, spectrum.message.item()
    assert spectrum.spectrum_error < WITHIN_NOISE * spectrum.spectrum_noise
    assert spectrum.spectrum_error < (0.02 if name in PAPER else 0.1)
    for curve in ("correlation", "mode_spectrum", "mode_cross_spectrum"):
        assert deviation(spectrum, curve, spectrum[f"{curve}_theory"]) < WITHIN_NOISE


def test_a_wrong_eigenvalue_would_be_seen():
    spectrum = stage("spectrum", REFERENCE["snic_coherent"]["model"])
    shifted = 2 * 0.048 / (0.048**2 + (spectrum.omega - 0.700) ** 2)
    assert deviation(spectrum, "spectrum", shifted) > 2 * WITHIN_NOISE


def test_raw_spectrum_of_the_harmonic_oscillator():
    spectrum = stage("spectrum", REFERENCE["harmonic_coherent"]["model"])
    omega = spectrum.wide_omega
    position = 2 * 0.01125 / ((0.699**2 - omega**2) ** 2 + (0.096 * omega) ** 2)
    assert deviation(spectrum.isel(direction=0), "raw_spectrum", position) < WITHIN_NOISE
    assert deviation(spectrum.isel(direction=1), "raw_spectrum", omega**2 * position) < WITHIN_NOISE


@pytest.mark.parametrize("name", ["spectrum", "response"])
def test_noise_is_what_the_error_averages_to(name):
    runs = [
        stage(name, RING, seed=seed, noise=0.03 if name == "spectrum" else 0.08)
        for seed in range(24)
    ]
    ratios = np.array([(run[f"{name}_error"] / run[f"{name}_noise"]) ** 2 for run in runs])
    assert abs(ratios.mean() - 1) < 4 * stats.sem(ratios)


@pytest.mark.parametrize("name", PAPER)
def test_response_has_one_pole(name):
    response = stage("response", REFERENCE[name]["model"])
    assert response.status == 0, response.message.item()
    assert response.response_error < min(0.05, WITHIN_NOISE * response.response_noise)
    assert response.fdt_error < WITHIN_NOISE * response.fdt_noise < 0.15


def test_forces_along_any_direction():
    response = stage(
        "response",
        REFERENCE["stuart_landau_noisy"]["model"],
        directions=["y", {"x": "x^2", "y": "a*x*y"}],
        noise=0.03,
    )
    assert list(response.forcing.values) == ["y", "x: x^2, y: a*x*y"]
    assert abs(response.forcing_beta[0]) == pytest.approx(0.706496, rel=1e-3)
    assert (response.forcing_error < WITHIN_NOISE * response.forcing_noise).all()
    assert response.response_error == response.forcing_error.max() < 0.1


@pytest.mark.parametrize(
    ("name", "model", "settings", "status"),
    [
        ("spectrum", built_in("harmonic"), {"dt": 0.4}, Status.STEP_BIAS),
        ("spectrum", built_in("stuart_landau", D=0.1), {"dt": 1.5}, Status.SIMULATION_DIVERGED),
        ("spectrum", RING, {"max_lag": 6}, Status.SIMULATION_DISAGREES),
        ("spectrum", RING, {"duration": 10}, Status.SIMULATION_TOO_SHORT),
        ("response", RING, {"amplitude": 1.5}, Status.NONLINEAR_RESPONSE),
        ("spectrum", built_in("snic", D=0), {}, Status.ZERO_NOISE),
    ],
)
def test_what_is_not_the_theorys_error_is_flagged(name, model, settings, status):
    assert stage(name, model, **settings).status == status


def test_step_bias_is_measured():
    spectrum = stage("spectrum", built_in("harmonic"), dt=0.4)
    assert spectrum.step_bias == pytest.approx(float(spectrum.spectrum_error), rel=0.2)


def spectrum_task(**settings):
    (task,) = plan_of(
        {"models": "m", "analyses": "spectrum", "spectrum": settings}, {"m": RING}
    ).cells["s"]["spectrum"]
    return task, [computed(task.inputs[0])]


def test_overrides_are_obeyed_and_threads_change_nothing():
    task, inputs = spectrum_task(dt=0.02, burn_in=7, duration=1e6, max_lag=60)
    spectrum = compute(task, inputs)
    assert (spectrum["dt"], spectrum.burn_in) == (0.02, 7)
    assert spectrum.duration == pytest.approx(1e6, rel=0.2)
    assert spectrum.lag.max() == pytest.approx(60, rel=0.05)
    assert spectrum.identical(compute(task, inputs, Context(threads=3)))


def test_memory_does_not_grow_with_the_simulated_time():
    peaks = []
    for duration in (2e6, 2e6, 2e7):  # the first run compiles
        task, inputs = spectrum_task(duration=duration, detail=0.2)
        tracemalloc.start()
        compute(task, inputs)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.2 * peaks[1]
