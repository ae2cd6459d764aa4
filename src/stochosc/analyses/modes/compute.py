"""Stage: the modes of one model at one set of parameters."""

import xarray as xr

from stochosc.analyses.context import Context
from stochosc.analyses.modes.request import ModesRequest
from stochosc.eigen.api import modes_dataset
from stochosc.eigen.solver import Request
from stochosc.models.model import Model


def compute(request: ModesRequest, inputs: list[xr.Dataset], context: Context) -> xr.Dataset:
    settings = {key: value for key, value in vars(request).items() if key != "model"}
    return modes_dataset(Model.from_json(request.model), Request(**settings))
