"""A sweep's rows, arranged on its grid."""

import json
from collections.abc import Mapping
from pathlib import PurePosixPath
from typing import Any

import numpy as np
import xarray as xr

from stochosc.eigen.robustness import robustness
from stochosc.errors import Status, combine
from stochosc.glossary import LONG_NAMES
from stochosc.results import STATUS_ATTRIBUTES, free_name, stamped
from stochosc.sweep.layout import UNIT_ROLES
from stochosc.sweep.tables import INNER_DIMENSION, SUMMARISED, Row, stem

_PENDING: Row = {"status": Status.PENDING, "message": "Not computed yet."}
_YES_OR_NO = ("synchronised", "noise_dominated")
_TAKEN = {
    *map(stem, sum(SUMMARISED.values(), ())),
    *INNER_DIMENSION.values(),
    *robustness(0, 0, 0, 0, 0, 0),
    *(name for name in LONG_NAMES if name.endswith("_file")),
    *("model", "status", "message", "variable", "matched_parameter", "equations", "definition"),
    *("epsilon_max", "epsilon_max_is_bound"),
}


def summarise(layout: Mapping[str, Any], rows: list[Row]) -> xr.Dataset:
    """A point with no row is pending."""
    by_key = {row["key"]: row for row in rows}
    names = {
        axis: free_name(axis.replace(".", "_"), "parameter", _TAKEN) for axis in layout["axes"]
    }
    coords: dict[str, Any] = {"model": list(layout["models"])}
    for axis, values in layout["axes"].items():
        long_name = (
            "coupling strength"
            if axis == "epsilon" and layout["pair_axes"]
            else f"parameter {axis}"
        )
        coords[names[axis]] = (names[axis], values, {"long_name": long_name})
    summary = xr.Dataset(coords=coords)
    everything = list(coords)
    own = [dim for dim in everything if dim not in map(names.get, layout["pair_axes"])]

    flags, biases = [], []
    for role, files in layout["cells"].items():
        dims = own if role in UNIT_ROLES else everything
        shape = [summary.sizes[dim] for dim in dims]
        cells = [by_key.get(PurePosixPath(file).stem, _PENDING) for file in files]
        for name in SUMMARISED.get(role, ()):
            variable = _arranged(name, cells, dims, shape, layout)
            if name == "step_bias":
                biases.append(variable)
            elif variable.size:
                summary[name] = variable
        paths = [
            f"../{file}" * (cell is not _PENDING) for file, cell in zip(files, cells, strict=True)
        ]
        if role != "pair_modes":
            key = "coupling_file" if role == "budget" else f"{role}_file"
            found = xr.DataArray(np.reshape(paths, shape), dims=dims)
            summary[key] = found.where(found != "", summary[key]) if key in summary else found
        states = xr.Variable(dims, np.array(cells, object).reshape(shape))
        flags.append(
            states.set_dims({dim: summary.sizes[dim] for dim in everything}).values.ravel()
        )

    combined = [
        combine((cell["status"], cell["message"]) for cell in point)
        for point in zip(*flags, strict=True)
    ]
    statuses, messages = (
        np.reshape(part, [summary.sizes[d] for d in everything])
        for part in zip(*combined, strict=True)
    )
    summary["status"] = (everything, statuses.astype(np.int8), STATUS_ATTRIBUTES)
    summary["message"] = (everything, messages)
    if biases:
        worst = xr.concat(xr.broadcast(*map(xr.DataArray, biases)), "stage").reduce(
            np.fmax.reduce, "stage"
        )
        summary["step_bias"] = worst.transpose(*everything, missing_dims="ignore")
    _add_derived(summary, layout["settings"])
    _add_labels(summary, layout["models"])
    summary = summary.assign_coords(coords)  # arithmetic has dropped their long names
    summary.attrs = {
        "sweep": layout["name"],
        "equations": "\n\n".join(f"{k}:\n{m['equations']}" for k, m in layout["models"].items()),
        "settings": json.dumps(layout["settings"], ensure_ascii=False),
        "noise_axes": " ".join(names[axis] for axis in layout["noise_axes"]),
    }
    return stamped(summary)


def _arranged(
    name: str, cells: list[Row], dims: list[str], shape: list[int], layout: Mapping[str, Any]
) -> xr.Variable:
    part = {"_re": ", real part", "_im": ", imaginary part"}.get(name[-3:], "")
    attrs = {"long_name": LONG_NAMES[stem(name)] + part}
    if (inner := INNER_DIMENSION.get(stem(name))) is None:
        values = np.reshape([cell.get(name, np.nan) for cell in cells], shape)
        return xr.Variable(dims, values == 1 if name in _YES_OR_NO else values, attrs)
    models = layout["models"].values()
    length = {
        "direction": max(len(model["variables"]) for model in models),
        "varied": max(len(model["varied"]) for model in models),
        "terms": max(1, *(np.size(cell.get(name, ())) for cell in cells)),
        "branch": 2,
    }[inner]
    values = np.full((len(cells), length), np.nan)
    for row, cell in zip(values, cells, strict=True):
        entries = cell.get(name, ())[:length]
        row[: len(entries)] = entries
    return xr.Variable([*dims, inner], values.reshape(*shape, length), attrs)


def _add_derived(summary: xr.Dataset, settings: Mapping[str, Any]) -> None:
    measures = ("omega1", "eigenvalue_error", "quality_factor", "gap_ratio", "gap_ratio_error")
    omega1, error, quality, gap, gap_error = (summary[name].drop_attrs() for name in measures)
    summary.update(
        robustness(omega1, error, quality, gap, gap_error, settings["quality_threshold"])
    )
    if "cross_error_total" not in summary:
        return
    if settings["coupling"]["self_terms"] == "perturbation":  # then these do not depend on epsilon
        for name in ("cross_error_truncation", "truncation_by_modes", "detuning"):
            summary[name] = summary[name].reduce(np.fmax.reduce, "epsilon", keep_attrs=True)
    trusted = summary["cross_error_total"].where(summary["status"] != Status.BASIS_INSUFFICIENT)
    summary["epsilon_max"], summary["epsilon_max_is_bound"] = xr.apply_ufunc(
        largest_epsilon,
        summary["epsilon"],
        trusted,
        settings["coupling"]["error_level"],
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


def _add_labels(summary: xr.Dataset, models: Mapping[str, Any]) -> None:
    for dim in set(INNER_DIMENSION.values()) & set(summary.dims):
        summary.coords[dim] = np.arange(summary.sizes[dim]) + (dim == "terms")
    for name, dim, key in (
        ("variable", "direction", "variables"),
        ("matched_parameter", "varied", "varied"),
    ):
        if dim in summary.dims:
            padded = [
                [*model[key], *[""] * (summary.sizes[dim] - len(model[key]))]
                for model in models.values()
            ]
            summary[name] = (("model", dim), padded)
    for key in ("equations", "definition"):
        summary[key] = ("model", [model[key] for model in models.values()])
