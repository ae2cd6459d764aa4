"""Modes to a dataset and back: what all kinds store, and each kind's own storage."""

from types import ModuleType
from typing import Any

import numpy as np
import xarray as xr

from stochosc.eigen import gaussian
from stochosc.eigen.gaussian import GaussianModes
from stochosc.eigen.grid import storage as grid_storage
from stochosc.eigen.grid.modes import GridModes
from stochosc.eigen.isochrons import along_phase
from stochosc.eigen.jumps import storage as jump_storage
from stochosc.eigen.jumps.modes import JumpModes
from stochosc.eigen.limits import Store
from stochosc.eigen.modes import Modes, Solution
from stochosc.eigen.robustness import robustness
from stochosc.eigen.sampled import storage as sampled_storage
from stochosc.eigen.sampled.modes import SampledModes
from stochosc.errors import Flag, InputError
from stochosc.models.model import Model
from stochosc.results import build_dataset, describe, flag_of
from stochosc.spectral.search import is_real_within

# Each has `stored`, `restored`, and in `MARK` a variable that it alone writes.
STORAGES: dict[type[Modes], ModuleType] = {
    GridModes: grid_storage,
    GaussianModes: gaussian,
    JumpModes: jump_storage,
    SampledModes: sampled_storage,
}
_OTHER_NAMES = ("status", "message", "varied", "matched_value", "matched_parameter")


def failed_dataset(model: Model, flag: Flag) -> xr.Dataset:
    unknown = ("mu1", "omega1", "eigenvalue_error", "quality_factor", "gap_ratio")
    variables = dict.fromkeys(unknown, np.nan) | {"robust": False, "method": ""}
    return build_dataset(variables, flag, **describe(model))


def _scalars(
    solution: Solution, gradient: np.ndarray, real: np.ndarray, quality_threshold: float
) -> dict[str, Any]:
    modes = solution.modes
    model, first = modes.model, modes.eigenvalues[0]
    second = 1 if modes.leading > 1 else None
    gap = modes.eigenvalues[second].real / first.real if second else np.nan
    gap_error = (modes.errors[second] + gap * modes.errors[0]) / -first.real if second else np.nan
    quality = abs(first.imag / first.real)
    beta = modes.mean(gradient[: model.dimension])
    beta[len(model.continuous) :] = complex(np.nan, np.nan)  # no force acts on a count
    return {
        "method": solution.method,
        "mu1": first.real,
        "omega1": first.imag,
        "eigenvalue_error": modes.errors[0],
        "quality_factor": quality,
        "gap_ratio": gap,
        "gap_ratio_error": gap_error,
        **robustness(first.imag, modes.errors[0], quality, gap, gap_error, quality_threshold),
        "beta": ("direction", beta),
        "beta_error": solution.beta_error,
        "density_error": solution.density_error,
        "isostable_eigenvalue": modes.eigenvalues[real[0]].real if len(real) else np.nan,
        "isostable_error": modes.errors[real[0]] if len(real) else np.nan,
        **solution.rates,
    }


def to_dataset(solution: Solution, quality_threshold: float, store: Store = "full") -> xr.Dataset:
    modes, model = solution.modes, solution.modes.model
    real = np.flatnonzero(is_real_within(modes.eigenvalues, modes.errors))[:1]
    gradient = modes.gradient()
    variables = _scalars(solution, gradient, real, quality_threshold)
    coords: dict[str, Any] = {
        "direction": np.arange(model.dimension),
        "variable": ("direction", list(model.variables)),
    }
    if store == "summary":
        return build_dataset(variables, solution.flag, coords, **describe(model))
    variables |= {
        "eigenvalue": ("mode", modes.eigenvalues),
        "mode_error": ("mode", modes.errors),
        "covariance": (("mode", "other_mode"), modes.covariances()),
        "pseudo_covariance": (("mode", "other_mode"), modes.covariances(conjugate=False)),
        **along_phase(modes, gradient, real),
    }
    numbers = np.arange(1, len(modes.eigenvalues) + 1)
    coords = {"mode": numbers, "other_mode": numbers} | coords
    own = STORAGES[type(modes)].stored(modes, real, {*variables, *coords, *_OTHER_NAMES})
    return build_dataset(
        variables | own.variables,
        solution.flag,
        coords | own.coords,
        leading_modes=modes.leading,
        **own.attrs,
        **describe(model),
    )


def from_dataset(dataset: xr.Dataset) -> Modes:
    storage = next((storage for storage in STORAGES.values() if storage.MARK in dataset), None)
    if storage is None:
        reason = flag_of(dataset)[1] if "message" in dataset and not dataset["message"].dims else ""
        raise InputError(
            "this dataset holds no eigenfunctions; pass the result of eigenmodes, or a point's "
            f"modes file. {reason}".strip()
        )
    model = Model.from_json(dataset.attrs["model"])
    eigenvalues, errors = dataset["eigenvalue"].values, dataset["mode_error"].values
    return storage.restored(
        dataset, (model, eigenvalues, errors, int(dataset.attrs["leading_modes"]))
    )
