"""Up to which coupling strength the theory holds, from a sweep's summary."""

import numpy as np
import xarray as xr

from stochosc.errors import Status


def add_reach(summary: xr.Dataset, self_terms: str, error_level: float) -> None:
    if "epsilon" not in summary.dims:  # it changes with other parameters, in rows
        return
    if self_terms == "perturbation":  # then these do not depend on epsilon
        for name in ("cross_error_truncation", "truncation_by_modes", "detuning"):
            summary[name] = summary[name].reduce(np.fmax.reduce, "epsilon", keep_attrs=True)
    trusted = summary["cross_error_total"].where(summary["status"] != Status.BASIS_INSUFFICIENT)
    summary["epsilon_max"], summary["epsilon_max_is_bound"] = xr.apply_ufunc(
        largest_epsilon,
        summary["epsilon"],
        trusted,
        error_level,
        input_core_dims=[["epsilon"], ["epsilon"], []],
        output_core_dims=[[], []],
        output_dtypes=[float, bool],
        vectorize=True,
        keep_attrs=False,
    )


def largest_epsilon(epsilon: np.ndarray, error: np.ndarray, level: float) -> tuple[float, bool]:
    """Where the error first reaches the level, interpolated on logarithmic axes.

    NaN if it is above the level from the smallest positive epsilon on. If it is never seen to
    get there, the last epsilon below, and True to say that this is a lower bound.
    """
    epsilon, error = epsilon[epsilon > 0], error[epsilon > 0]
    below = int(np.argmin([*(error <= level), False]))
    if below == 0:
        return np.nan, False
    if below == len(error) or np.isnan(error[below]):
        return float(epsilon[below - 1]), True
    span = slice(below - 1, below + 1)
    crossing = np.interp(np.log(level), np.log(error[span] + 1e-300), np.log(epsilon[span]))
    return float(np.exp(crossing)), False
