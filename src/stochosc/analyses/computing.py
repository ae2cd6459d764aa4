"""From a task and its inputs to its dataset, for a job and for a notebook alike."""

import json
from importlib import import_module

import numpy as np
import xarray as xr

from stochosc.analyses.context import Context
from stochosc.analyses.tasks import Task
from stochosc.errors import NumericalFailure, Status, combine
from stochosc.results import build_dataset, flag_of
from stochosc.threads import one_thread


def compute(task: Task, inputs: list[xr.Dataset], context: Context | None = None) -> xr.Dataset:
    """A numerical failure becomes a status. Anything else is a bug, and is raised."""
    given = list(zip(task.inputs, inputs, strict=True))
    failed = [dataset for needed, dataset in given if needed.stage.essential not in dataset]
    try:
        if failed:
            raise NumericalFailure(*flag_of(failed[0]))
        module = import_module(task.stage.module)  # first, or its BLAS would escape the limit
        with one_thread(), np.errstate(under="ignore"):
            dataset = module.compute(task.request, inputs, context or Context())
    except NumericalFailure as failure:
        dataset = build_dataset({}, failure.flag)
    for source in inputs:  # quasi-stationary modes hold only until extinction
        if (flag := flag_of(source))[0] == Status.NO_STATIONARY_DENSITY != flag_of(dataset)[0]:
            flagged = build_dataset({}, combine([flag, flag_of(dataset)]))
            dataset = dataset.assign(flagged.data_vars)
    if inputs:
        for key in ("equations", "parameters", "model"):
            dataset.attrs.setdefault(key, inputs[0].attrs[key])
        earlier = {
            needed.stage.name: json.loads(source.attrs["settings"]) for needed, source in given
        }
        dataset.attrs["settings"] = json.dumps(vars(task.request) | {"inputs": earlier})
    return dataset
