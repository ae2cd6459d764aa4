"""Stage: simulated spectra and correlation functions, beside their theory."""

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from stochosc.analyses.context import Context
from stochosc.analyses.simulated.measurement import Design, Run, agreement, measure, seed_for
from stochosc.analyses.simulated.probes import (
    MAX_LAGS,
    CorrelationProbe,
    correlations,
    raw_channel,
    starting_pool,
    with_error,
)
from stochosc.analyses.spectrum.request import SpectrumRequest
from stochosc.analyses.spectrum.variables import LONG_NAMES
from stochosc.eigen.dataset import from_dataset
from stochosc.eigen.modes import Modes
from stochosc.errors import combine
from stochosc.estimation.errors import Band, Estimate
from stochosc.estimation.fourier import two_sided
from stochosc.results import build_dataset
from stochosc.theory.lines import cross_spectrum, lorentzian

DECAY_TIMES = 9  # the longest lag; beyond it the correlation is below 1e-4
CROSS_MODES = 3
DETAIL_PATHS = 128
SAMPLE_PATHS, SAMPLE_POINTS = 10, 600


def compute(request: SpectrumRequest, inputs: list[xr.Dataset], context: Context) -> xr.Dataset:
    modes = from_dataset(inputs[0])
    value = complex(modes.eigenvalues[0])
    band, max_lag = Band.around([value]), request.max_lag or DECAY_TIMES / -value.real

    def spectra(probes: list[CorrelationProbe]) -> np.ndarray:
        carriers = (value.imag, value.imag)
        return two_sided(correlations(probes)[0], probes[0].interval, band.points, carriers).real

    # Q*_1 has one line, so it is sampled by its decay and not by its frequency.
    design = Design(
        model=modes.model,
        pool=starting_pool(modes),
        eigenvalues=[value],
        band=band,
        interval=0.25 / -value.real,
        noise_constant=2 * DECAY_TIMES,
        probe=partial(CorrelationProbe, [modes.channel()], [(0, 0)], max_lag),
        curve=spectra,
    )
    seed = seed_for(request.seed, "spectrum", modes.model)
    measured = measure(design, request, seed, context)
    probes = measured.run.probes
    estimate, theory = Estimate.from_batches(spectra(probes)), lorentzian(value, band.points)
    variables = {
        "spectrum_error": band.error(theory, estimate.mean),
        "spectrum_noise": band.noise(estimate),
        **with_error("spectrum", "omega", spectra(probes)),
        "spectrum_theory": ("omega", theory),
        **measured.variables(),
    }
    later = _positive_lags(correlations(probes)[0])
    lag = probes[0].interval * np.arange(later.shape[-1])
    variables |= with_error("correlation", "lag", later)
    variables["correlation_theory"] = ("lag", np.exp(value * lag))
    check = agreement(
        "Lorentzian", variables["spectrum_error"], variables["spectrum_noise"], modes.function_error
    )
    details, coords = _details(modes, measured.run, max_lag, request, seed)
    return build_dataset(
        variables | details,
        combine([measured.flag, check]),
        {"omega": band.points, "lag": lag, **coords},
        LONG_NAMES,
    )


def _positive_lags(correlation: np.ndarray) -> np.ndarray:
    return correlation[..., correlation.shape[-1] // 2 :]


def _details(
    modes: Modes, main: Run, max_lag: float, request: SpectrumRequest, seed: np.random.SeedSequence
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The raw variables and the higher modes, from a shorter run that is sampled densely."""
    model, values = modes.model, modes.eigenvalues[: min(CROSS_MODES, modes.leading)]
    reach = max(4 * values[0].imag, *(value.imag - 3 * value.real for value in values))
    raw, units = zip(
        *(raw_channel(model, i, main.design.pool) for i in range(model.dimension)), strict=True
    )
    channels = [*map(modes.channel, range(len(values))), *raw]
    pairs = [(k, k) for k in range(len(channels))] + [(0, k) for k in range(1, len(values))]
    design = replace(
        main.design,
        interval=max(1.2 / reach, max_lag / MAX_LAGS),
        probe=partial(CorrelationProbe, channels, pairs, max_lag),
    )
    duration = request.detail * main.duration
    request = replace(request, paths=request.paths or min(main.paths, DETAIL_PATHS))
    run = Run(design, request, main.dt, duration, seed, main.context, main.states)
    run.extend_to(duration, "sampling the variables and the higher modes")
    interval, measured = run.probes[0].interval, correlations(run.probes)
    reach = min(reach, 1.5 / interval)
    points = int(np.clip(4 * reach / -values[0].real, 200, 600))
    omega = np.linspace(-reach, reach, 2 * points + 1)
    spectra = two_sided(measured, interval, omega)
    lag = interval * np.arange(measured.shape[-1] // 2 + 1)
    own, raws = slice(len(values)), slice(len(values), len(channels))
    variance = np.array(units)[:, None, None] ** 2
    crossed = spectra[[0, *range(len(channels), len(pairs))]]
    covariance = modes.mean(modes.values[0] * modes.values[own].conj())
    by_mode, by_variable = ("mode", "wide_omega"), ("direction", "wide_omega")
    variables = {
        **with_error("raw_spectrum", by_variable, variance * spectra[raws].real),
        **with_error(
            "raw_correlation",
            ("direction", "fine_lag"),
            variance * _positive_lags(measured[raws]).real,
        ),
        **with_error("mode_correlation", ("mode", "fine_lag"), _positive_lags(measured[own])),
        "mode_correlation_theory": (("mode", "fine_lag"), np.exp(values[:, None] * lag)),
        **with_error("mode_spectrum", by_mode, spectra[own].real),
        "mode_spectrum_theory": (by_mode, lorentzian(values[:, None], omega)),
        **with_error("mode_cross_spectrum", by_mode, crossed),
        "mode_cross_spectrum_theory": (
            by_mode,
            cross_spectrum(values[0], values[:, None], covariance[:, None], omega),
        ),
    }
    steps = math.ceil(
        min(8 * 2 * np.pi / (values[0].imag + 1e-300), 2 * max_lag) / SAMPLE_POINTS / run.dt
    )
    paths = run.blocks[0].advance(run.dt, steps, SAMPLE_POINTS)
    paths = paths[:, : model.dimension, :SAMPLE_PATHS]
    variables["trajectory"] = (("time", "direction", "path"), paths)
    return variables, {
        "wide_omega": omega,
        "fine_lag": lag,
        "mode": np.arange(1, len(values) + 1),
        "direction": np.arange(model.dimension),
        "variable": ("direction", list(model.variables)),
        "time": steps * run.dt * np.arange(SAMPLE_POINTS),
    }
