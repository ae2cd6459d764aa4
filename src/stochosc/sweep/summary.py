"""A sweep's rows, arranged on its grid."""

import json
import re
from collections.abc import Mapping
from pathlib import PurePosixPath
from typing import Any

import numpy as np
import xarray as xr

from stochosc.analyses.analysis import Role
from stochosc.analyses.registry import ANALYSES, LONG_NAMES, ROLES, STAGES
from stochosc.analyses.tasks import Dimension, Summarised
from stochosc.errors import Status, combine
from stochosc.results import STATUS_ATTRIBUTES, free_name, stamped
from stochosc.sweep.tables import Row

_PENDING: Row = {"status": Status.PENDING, "message": "Not computed yet."}
_SUMMARISED = [item for stage in STAGES.values() for item in stage.summarised]
INNER = {item.inner.name: item.inner for item in _SUMMARISED if item.inner}
FILE_NAMES = {
    f"{role.opens_as}_file": f"the point's {role.opens_as} dataset, relative to this file"
    for role in ROLES.values()
    if role.opens_as
}
_TAKEN = {
    *("model", "status", "message", "equations", "definition", *FILE_NAMES, *INNER),
    *(item.name for item in _SUMMARISED),
    *(dim.labels[0] for dim in INNER.values() if dim.labels),
    *(name for analysis in ANALYSES.values() for name in analysis.derived),
}


def summarise(layout: Mapping[str, Any], rows: list[Row]) -> xr.Dataset:
    """A point with no row is pending."""
    by_key = {row["key"]: row for row in rows}
    names = _axis_names(layout)
    coords = _coordinates(layout, names)
    summary = xr.Dataset(coords=coords)
    grid = {dim: summary.sizes[dim] for dim in ("model", *names.values())}
    states = []
    shared: dict[str, list[xr.Variable]] = {}
    for name, placed in layout["cells"].items():
        role, dims = ROLES[name], ["model", *(names[axis] for axis in placed["axes"])]
        found = [by_key.get(PurePosixPath(file).stem, _PENDING) for file in placed["files"]]
        shape = tuple(grid[dim] for dim in dims)
        cells = xr.Variable(dims, np.array(found, object).reshape(shape))
        for item in _items(role, placed["files"]):
            for column in item.columns:
                variable = _arranged(item, column, cells, layout["models"])
                if item.kind == "shared":
                    shared.setdefault(column, []).append(variable)
                elif variable.size:
                    summary[column] = variable
        if role.opens_as:
            _add_files(summary, f"{role.opens_as}_file", placed["files"], cells)
        states.append(cells.set_dims(grid).values.ravel())
    _add_status(summary, grid, states)
    for name, parts in shared.items():
        stacked = xr.concat(xr.broadcast(*map(xr.DataArray, parts)), "stage")
        largest = stacked.reduce(np.fmax.reduce, "stage")
        summary[name] = largest.transpose(*grid, missing_dims="ignore")
    for name in layout["analyses"]:
        ANALYSES[name].derive(summary, layout["settings"])
    _add_labels(summary, layout["models"])
    summary = summary.assign_coords(coords)  # arithmetic has dropped their long names
    summary.attrs = {
        "sweep": layout["name"],
        "equations": "\n\n".join(f"{k}:\n{m['equations']}" for k, m in layout["models"].items()),
        "settings": json.dumps(layout["settings"], ensure_ascii=False),
        "noise_axes": " ".join(names[axis] for axis in layout["noise_axes"]),
    }
    if row_axes := [names[axis] for axis in layout["row_labels"]]:
        along = {dim: [c for c in coords if coords[c][0] == dim != c] for dim in row_axes}
        summary.attrs["row_axes"] = json.dumps(along, ensure_ascii=False)
    return stamped(summary, LONG_NAMES | FILE_NAMES)


def _items(role: Role, files: list[str]) -> list[Summarised]:
    """A stand-in adds its variables only to the sweeps that have it."""
    used = {file.split("/")[1] for file in files} | {role.stage.name}
    stages = (stage for stage in role.stages if role.summarised and stage.name in used)
    return list(dict.fromkeys(item for stage in stages for item in stage.summarised))


def _quantity_name(quantity: str) -> str:
    return free_name(quantity.replace(".", "_"), "parameter", _TAKEN)


def _axis_names(layout: Mapping[str, Any]) -> dict[str, str]:
    names = {axis: _quantity_name(axis) for axis in layout["axes"]}
    taken = {*_TAKEN, *(_quantity_name(q) for columns in layout["axes"].values() for q in columns)}
    for axis in layout["row_labels"]:
        names[axis] = free_name(axis, "row", taken)
        taken.add(names[axis])
    return names


def _coordinates(layout: Mapping[str, Any], names: Mapping[str, str]) -> dict[str, Any]:
    coords: dict[str, Any] = {"model": ("model", list(layout["models"]))}
    for axis, columns in layout["axes"].items():
        for quantity, values in columns.items():
            long_name = layout["long_names"].get(quantity, f"parameter {quantity}")
            coords[_quantity_name(quantity)] = (names[axis], values, {"long_name": long_name})
    for axis, labels in layout["row_labels"].items():
        dim, count = names[axis], len(next(iter(layout["axes"][axis].values())))
        index = labels.get(axis) or list(map(str, range(count)))
        if all(re.fullmatch("0|[1-9][0-9]{0,8}", label) for label in index):
            index = list(map(int, index))
        coords[dim] = (dim, index, {"long_name": f"row of {axis}"})
        for label in (label for label in labels if label != axis):
            plain = re.sub(r"\W+", "_", label).strip("_") or "label"  # netCDF is choosy
            name = free_name(plain, dim, {*_TAKEN, *coords, *names.values()})
            coords[name] = (dim, labels[label], {"long_name": label})
    return coords


def _arranged(
    item: Summarised, column: str, cells: xr.Variable, models: Mapping[str, Any]
) -> xr.Variable:
    part = {"_re": ", real part", "_im": ", imaginary part"}.get(column.removeprefix(item.name), "")
    attrs = {"long_name": LONG_NAMES[item.name] + part}
    rows = cells.values.ravel()
    if item.inner is None:
        missing = "" if item.kind == "text" else np.nan
        values = np.reshape([row.get(column, missing) for row in rows], cells.shape)
        return xr.Variable(cells.dims, values == 1 if item.kind == "boolean" else values, attrs)
    entries = [row.get(column, ()) for row in rows]
    length = _length(item.inner, entries, models)
    values = np.full((len(rows), length), np.nan)
    for padded, entry in zip(values, entries, strict=True):
        padded[: len(entry)] = entry[:length]
    return xr.Variable([*cells.dims, item.inner.name], values.reshape(*cells.shape, length), attrs)


def _length(dim: Dimension, entries: list[Any], models: Mapping[str, Any]) -> int:
    if dim.labels:
        return max(len(model["labels"][dim.name]) for model in models.values())
    return dim.size or max(1, *map(len, entries))


def _add_files(summary: xr.Dataset, name: str, files: list[str], cells: xr.Variable) -> None:
    rows = cells.values.ravel()
    paths = [f"../{file}" * (row is not _PENDING) for file, row in zip(files, rows, strict=True)]
    found = xr.DataArray(np.reshape(paths, cells.shape), dims=cells.dims)
    summary[name] = found.where(found != "", summary[name]) if name in summary else found


def _add_status(summary: xr.Dataset, grid: Mapping[str, int], states: list[np.ndarray]) -> None:
    combined = [
        combine((row["status"], row["message"]) for row in point)
        for point in zip(*states, strict=True)
    ]
    statuses, messages = (
        np.reshape(part, list(grid.values())) for part in zip(*combined, strict=True)
    )
    summary["status"] = (list(grid), statuses.astype(np.int8), STATUS_ATTRIBUTES)
    summary["message"] = (list(grid), messages)


def _add_labels(summary: xr.Dataset, models: Mapping[str, Any]) -> None:
    for dim in (dim for dim in INNER.values() if dim.name in summary.dims):
        size = summary.sizes[dim.name]
        summary.coords[dim.name] = dim.first + np.arange(size)
        if dim.labels:
            labels = (model["labels"][dim.name] for model in models.values())
            padded = [[*own, *[""] * (size - len(own))] for own in labels]
            summary[dim.labels[0]] = (("model", dim.name), padded)
    for key in ("equations", "definition"):
        summary[key] = ("model", [model[key] for model in models.values()])
