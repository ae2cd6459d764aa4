"""Result files: netCDF through xarray, with each complex variable as two real ones."""

import os
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from stochosc import __version__
from stochosc.errors import Flag, InputError, Status, at, suggest
from stochosc.files import NETCDF_LOCK, atomic, netcdf_content
from stochosc.glossary import LONG_NAMES
from stochosc.models.model import Model
from stochosc.models.spelling import to_number
from stochosc.netcdf import is_plain, write_plain

FORMAT_VERSION = 2
STATUS_ATTRIBUTES = {
    "flag_values": np.array(list(Status), np.int8),
    "flag_meanings": " ".join(status.name.lower() for status in Status),
}


def free_name(name: str, suffix: str, taken: Collection[str]) -> str:
    """A user's symbol as a dataset's key: suffixed where a result already goes by that name."""
    while name in taken or name.removesuffix("_re").removesuffix("_im") in taken:
        name = f"{name}_{suffix}"
    return name


def describe(model: Model) -> dict[str, Any]:
    """The attributes that say which model a file is about."""
    values = ", ".join(f"{key} = {value!r}" for key, value in model.parameters.items())
    return {"equations": model.equations(), "parameters": values, "model": model.to_json()}


def build_dataset(
    variables: Mapping[Any, Any],
    flag: Flag,
    coords: Mapping[Any, Any] | None = None,
    long_names: Mapping[str, str] = LONG_NAMES,
    **attrs: Any,
) -> xr.Dataset:
    """A dataset with a status, long names (these, or the glossary's), and the version stamps."""
    flagged = {"status": ((), np.int8(flag[0]), STATUS_ATTRIBUTES), "message": flag[1]}
    return stamped(xr.Dataset({**variables, **flagged}, coords, attrs), long_names)


def stamped(dataset: xr.Dataset, long_names: Mapping[str, str] = LONG_NAMES) -> xr.Dataset:
    for name, variable in dataset.variables.items():
        if "long_name" not in variable.attrs:
            variable.attrs["long_name"] = long_names.get(str(name)) or LONG_NAMES[str(name)]
    dataset.attrs |= {"stochosc_version": __version__, "format_version": FORMAT_VERSION}
    return dataset


def flag_of(dataset: xr.Dataset) -> Flag:
    return Status(int(dataset["status"])), str(dataset["message"].item())


def is_abridged(dataset: xr.Dataset) -> bool:
    """Whether it holds only what a summary shows."""
    return dataset.attrs.get("store") == "summary"


def split_complex(dataset: xr.Dataset) -> xr.Dataset:
    variables = {}
    for name in dataset.data_vars:
        variable = dataset.variables[name]
        if variable.dtype.kind != "c":
            variables[name] = variable
            continue
        missing = np.isnan(variable.values)
        for suffix, word, part in (("re", "real", np.real), ("im", "imaginary", np.imag)):
            attrs = variable.attrs | {"long_name": f"{variable.attrs['long_name']}, {word} part"}
            values = np.where(missing, np.nan, part(variable.values))
            variables[f"{name}_{suffix}"] = xr.Variable(variable.dims, values, attrs)
    return xr.Dataset(variables, dataset.coords, dataset.attrs)


def join_complex(dataset: xr.Dataset) -> xr.Dataset:
    variables = {}
    for name in map(str, dataset.data_vars):
        variable, stem = dataset.variables[name], name[:-3]
        if not (name[-3:] in ("_re", "_im") and {f"{stem}_re", f"{stem}_im"} <= set(dataset)):
            variables[name] = variable
        elif name.endswith("_re"):
            long_name = variable.attrs.get("long_name", stem).removesuffix(", real part")
            values = variable.values + 1j * dataset.variables[f"{stem}_im"].values
            variables[stem] = xr.Variable(
                variable.dims, values, variable.attrs | {"long_name": long_name}
            )
    return xr.Dataset(variables, dataset.coords, dataset.attrs)


def write_result(dataset: xr.Dataset, path: str | os.PathLike[str]) -> None:
    """Store a dataset, such as that of `eigenmodes`, for `open_result` and plain xarray."""
    write_point(dataset, Path(path), quickly=False)


def write_point(dataset: xr.Dataset, path: Path, quickly: bool = True) -> None:
    """`quickly` suits our own datasets, and ignores the encodings that a user's may have."""
    stored = split_complex(dataset).load()
    with atomic(path) as scratch:
        if is_abridged(dataset):  # netCDF-4 spends 20 kB on these few numbers, and netCDF-3 five
            scratch.write_bytes(stored.to_netcdf(engine="scipy"))
            return
        try:
            with NETCDF_LOCK:
                if quickly and is_plain(stored):
                    write_plain(stored, scratch)
                else:
                    stored.to_netcdf(scratch, engine="netcdf4")
        except RuntimeError as error:  # how netCDF4 reports a failed write
            raise OSError(f"cannot write {path} ({error}); is the disk full?") from error


def open_result(path: str | os.PathLike[str]) -> xr.Dataset:
    """Load any result file, with `*_re` and `*_im` rejoined as complex variables."""
    content = netcdf_content(Path(path))
    with NETCDF_LOCK:
        dataset = xr.load_dataset(content, engine="netcdf4", decode_times=False)
    version = dataset.attrs.get("format_version")
    if version is None:
        raise InputError(f"{path} is not a stochosc result; open it with xarray.open_dataset.")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, and this stochosc reads up to "
            f"{FORMAT_VERSION}. Upgrade stochosc."
        )
    joined = join_complex(dataset)
    joined.encoding["source"] = os.path.normpath(path)
    return joined


def open_cell(sweep: str | os.PathLike[str], /, **cell: Any) -> dict[str, xr.Dataset]:
    """The files behind one cell of a map, by stage, as they are."""
    path = Path(sweep) / "summary.nc" if Path(sweep).is_dir() else Path(sweep)
    summary = open_result(path)
    point = summary.isel(_locate(summary, cell))
    datasets = {}
    for name in map(str, point.data_vars):
        if name.endswith("_file") and (relative := point[name].item()):
            datasets[name.removesuffix("_file")] = open_result(path.parent / relative)
    return datasets


def _number(axis: str, value: Any) -> float:
    with at(axis):
        return to_number(value.item() if hasattr(value, "item") else value)


def _locate(summary: xr.Dataset, cell: Mapping[str, Any]) -> dict[str, int]:
    """A step along an axis of rows may also be named by its columns."""
    status = summary["status"]
    names = list(map(str, status.coords))
    for key in cell:
        if key not in names:
            raise InputError(f"the sweep has no axis '{key}'. {suggest(key, names)}")
    indices = {}
    for axis in map(str, status.dims):
        given = [key for key in cell if status[key].dims == (axis,)]
        distances = np.zeros(status.sizes[axis])
        for key in given:
            distances = np.maximum(distances, _distances(key, status[key].values, cell[key]))
        if distances.min() > 0.01 or (distances == distances.min()).sum() > 1:
            key = given[0] if len(given) == 1 and distances.min() > 0.01 else axis
            values = status[key].values
            choices = ", ".join(f"{v:.4g}" if values.dtype.kind == "f" else str(v) for v in values)
            raise InputError(f"give {key} as one of: {choices}.")
        indices[axis] = int(np.argmin(distances))
    return indices


def _distances(name: str, values: np.ndarray, wanted: Any) -> np.ndarray:
    """Relative; names and the numbers of rows must be exact."""
    if values.dtype.kind != "f":
        return (values.astype(str) != str(np.asarray(wanted).item())).astype(float)
    scale = np.maximum(np.abs(values), 1e-12 * np.abs(values).max() + 1e-300)
    return np.abs(values - _number(name, wanted)) / scale
