"""Stage: the modes of one model at one set of parameters."""

from typing import Any

import xarray as xr

from stochosc.eigen.api import modes_dataset
from stochosc.models.model import Model


def compute(settings: dict[str, Any], inputs: list[xr.Dataset], threads: int) -> xr.Dataset:
    model = Model.from_json(settings["model"])
    return modes_dataset(model, settings["rtol"], settings["count"], settings["memory_mb"])
