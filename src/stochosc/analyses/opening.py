"""A cell's datasets, whole even where only their summary was stored."""

import os
from typing import Any

import xarray as xr

from stochosc.results import is_abridged, open_cell


def open_point(sweep: str | os.PathLike[str], /, **cell: Any) -> dict[str, xr.Dataset]:
    """The datasets behind one cell of a map, by stage: modes, spectrum, response, coupling, ...

    `sweep` is a sweep's folder or its summary.nc. `cell` gives `model` and a value for each
    axis; one that has a single value may be left out. Printed precision (1%) is enough. Modes
    under `store: summary` are computed again.
    """
    return {stage: whole(dataset) for stage, dataset in open_cell(sweep, **cell).items()}


def whole(dataset: xr.Dataset) -> xr.Dataset:
    if not is_abridged(dataset):
        return dataset
    from stochosc.eigen.api import completed  # the solver loads only if it is needed

    return completed(dataset)
