"""Stage: the modes of one model at one set of parameters."""

import xarray as xr

from stochosc.analyses.context import Context
from stochosc.analyses.modes.request import ModesRequest
from stochosc.eigen.api import modes_dataset
from stochosc.models.model import Model


def compute(request: ModesRequest, inputs: list[xr.Dataset], context: Context) -> xr.Dataset:
    model = Model.from_json(request.model)
    return modes_dataset(
        model, request.rtol, request.count, request.memory_mb, max_work=request.max_work
    )
