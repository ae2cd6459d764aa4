"""Plain datasets to netCDF-4, in xarray's conventions and in a third of its time.

xarray defines and fills one variable after another, and each time HDF5 writes its metadata anew.
For a point's few dozen small variables that is most of the cost.
"""

from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr


def is_plain(dataset: xr.Dataset) -> bool:
    """Whether it holds only numbers, truth values and text."""
    return all(v.dtype.kind in "fiubU" and v.size for v in dataset.variables.values())


def write_plain(dataset: xr.Dataset, path: Path) -> None:
    import netCDF4

    labels = {
        str(name): set(coordinate.dims)
        for name, coordinate in dataset.coords.variables.items()
        if name not in dataset.dims
    }
    with netCDF4.Dataset(path, "w") as file:
        for dim, size in dataset.sizes.items():
            file.createDimension(str(dim), size)
        unattached, contents = set(labels), []
        for name, variable in dataset.variables.items():
            values, attrs = variable.values, dict(variable.attrs)
            if values.dtype == bool:
                values, attrs["dtype"] = values.astype(np.int8), "bool"
            own = [label for label, dims in labels.items() if dims <= set(variable.dims)]
            if own and name not in dataset.coords:
                attrs["coordinates"], unattached = " ".join(sorted(own)), unattached - set(own)
            kind: Any = str if values.dtype.kind == "U" else values.dtype
            missing = np.nan if values.dtype.kind == "f" else None
            stored = file.createVariable(
                str(name), kind, list(map(str, variable.dims)), fill_value=missing
            )
            stored.setncatts(attrs)
            contents.append((stored, values))
        file.setncatts(dataset.attrs)
        if unattached:
            file.setncattr("coordinates", " ".join(sorted(unattached)))
        for stored, values in contents:
            stored[...] = values
