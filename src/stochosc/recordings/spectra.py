"""A record's power spectra, from correlations that count only the pairs of samples that exist."""

from typing import Any

import numpy as np
from scipy import fft, signal

from stochosc.estimation.errors import Band
from stochosc.estimation.samples import Samples
from stochosc.recordings.embedding import averaged
from stochosc.recordings.fitting import Mode
from stochosc.recordings.lags import duration, ticks_for, trial_length
from stochosc.recordings.rates import Rate
from stochosc.theory.lines import lorentzian

MEMORY = 7.0  # decay times over which a correlation is transformed
FLAT = 0.5  # the share of those that no taper weakens
RAW_TURN = 0.4  # of the mode in a tick of the raw spectra, which so reach its eighth harmonic
RAW_POINTS = 4000  # at most
RAW_LAGS = 200  # where no mode gives a scale


def mode_spectrum(mode: Mode, rate: Rate) -> dict[str, Any]:
    """Of Q*, beside its Lorentzian."""
    samples, q, eigenvalue = mode.samples, mode.values, rate.scale
    omega, lags = Band.around([eigenvalue]).points, _lags(samples, eigenvalue)
    omega = omega[np.abs(omega) < np.pi / samples.interval]
    taper = signal.windows.tukey(2 * lags + 1, 1 - FLAT)[lags:]
    terms = taper * _correlation(samples.ticks, q, lags) * samples.interval
    times = samples.interval * np.arange(lags + 1)
    spectrum = np.array([2 * (terms @ np.exp(-1j * w * times)).real - terms[0].real for w in omega])
    theory = lorentzian(rate.value if rate.value.real < 0 else eigenvalue, omega)
    relative = np.sqrt(2 * (taper**2).sum() * samples.interval / duration(samples))
    return {
        "omega": omega,
        "spectrum": ("omega", spectrum),
        "spectrum_se": ("omega", relative * theory),
        "spectrum_theory": ("omega", theory),
    }


def raw_spectra(samples: Samples, eigenvalue: complex | None) -> tuple[np.ndarray, np.ndarray]:
    """Frequencies, and (input, frequency)."""
    if eigenvalue:
        samples = averaged(samples, ticks_for(samples, eigenvalue, RAW_TURN / 4, RAW_TURN))
    lags = (
        _lags(samples, eigenvalue / 2) if eigenvalue else min(RAW_LAGS, trial_length(samples) / 4)
    )
    lags = min(int(lags) + 1, RAW_POINTS)
    taper = signal.windows.parzen(2 * lags + 1)[lags:]
    terms = np.array([_correlation(samples.ticks, row, lags).real for row in samples.states])
    spectra = fft.dct(taper * terms, 1, 2 * lags + 1) * samples.interval
    return np.linspace(0, np.pi / samples.interval, 2 * lags + 1), spectra


def _lags(samples: Samples, eigenvalue: complex) -> int:
    return int(
        max(2, min(-MEMORY / (eigenvalue.real * samples.interval), trial_length(samples) / 2))
    )


def _correlation(ticks: np.ndarray, values: np.ndarray, lags: int) -> np.ndarray:
    """<x(t + lag) conj x(t)>, from lag 0."""
    places = np.cumsum(np.minimum(np.diff(ticks, prepend=ticks[0]), lags + 1))
    size = fft.next_fast_len(int(places[-1]) + lags + 1)
    sums = []
    for row in (values - values.mean(), 1):
        dense = np.zeros(size, complex)
        dense[places] = row
        sums.append(fft.ifft(np.abs(fft.fft(dense)) ** 2)[: lags + 1])
    return sums[0] / np.maximum(sums[1].real, 1)
