"""Stage: the modes of one recording."""

import json
import os
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from stochosc.analyses.context import Context
from stochosc.analyses.recording.request import RecordingRequest
from stochosc.errors import InputError, Status
from stochosc.recordings.estimate import estimate, failed_dataset
from stochosc.recordings.layout import Layout
from stochosc.recordings.record import read_record
from stochosc.threads import one_thread


def compute(request: RecordingRequest, inputs: list[xr.Dataset], context: Context) -> xr.Dataset:
    """One file that cannot be read must not stop a study of many."""
    path, layout = context.results / request.file, Layout(**request.layout)
    if not path.exists():
        raise RuntimeError(f"{path.name} has changed since this run began; start it again.")
    try:
        return recording_dataset(path, layout)
    except InputError as error:
        problem = str(error).replace(str(path), path.name)
        flag = Status.RECORD_UNREADABLE, f"The record cannot be read: {problem}"
        return _described(failed_dataset(flag), path, layout)


def recording_dataset(data: Any, layout: Layout) -> xr.Dataset:
    # One BLAS thread, so that results do not depend on the core count.
    with one_thread(), np.errstate(all="ignore"):
        return _described(estimate(read_record(data, layout), layout.periodic), data, layout)


def _described(dataset: xr.Dataset, data: Any, layout: Layout) -> xr.Dataset:
    name = Path(data).name if isinstance(data, str | os.PathLike) else ""
    return dataset.assign_attrs(
        equations=f"the recording {name}".strip(),
        parameters=name,
        settings=json.dumps(vars(layout)),
    )
