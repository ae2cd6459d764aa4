"""Whether a simulation can see the error that the budget knows already."""

import numpy as np
import xarray as xr

from stochosc.estimation.errors import Band
from stochosc.results import flag_of
from stochosc.theory.lines import lorentzian

STANDS_OUT = 2  # times the noise; sampling then adds only 12% to an error, in quadrature


def known_error(budget: xr.Dataset) -> float | None:
    """None without a theory, or with one that is flagged."""
    if "cross_error_total" not in budget or flag_of(budget)[0]:
        return None
    return float(budget["cross_error_total"])


def is_hidden(error: float, noise: float) -> bool:
    return bool(error < STANDS_OUT * noise)


def foreseen_noise(budget: xr.Dataset, band: Band, max_lag: float, duration: float) -> float:
    """From Bartlett's variance of a cross-spectrum, S_xx S_yy times the lags' span over the
    duration. The spectra are the uncoupled units': it decides only where the coupling is weak."""
    first, second = (lorentzian(value, band.points) for value in budget["unit_eigenvalue"].values)
    noise = band.norm(np.sqrt(first * second * 2 * max_lag / duration))
    signal = band.norm(budget["cross_spectrum_all_orders"].values)
    return float(noise / signal) if signal else np.inf
