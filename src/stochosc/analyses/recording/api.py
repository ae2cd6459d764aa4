"""The modes of a recording, from Python."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import xarray as xr

from stochosc.analyses.direct import as_plain
from stochosc.analyses.recording.compute import recording_dataset
from stochosc.analyses.recording.settings import LayoutEntry
from stochosc.errors import UntrustedResultWarning
from stochosc.models.entry import validate
from stochosc.results import flag_of


def estimate_modes(
    data: Any,
    dt: float | None = None,
    *,
    columns: Sequence[str | int] | str | int | None = None,
    time: str | int | None = None,
    trial: str | int | None = None,
    periodic: Mapping[str, Sequence[float]] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> xr.Dataset:
    """lambda_1, the quality factor and Q* of a record, with 95% intervals and the paper's test.

    `data` is an array (time), (time, variable) or (trial, time, variable); a DataFrame, Series,
    Dataset or DataArray; the path of a CSV, netCDF or .npy file; or a list of those as trials.
    NaN is a missing value. `dt` is needed if the record has no times. The keywords are the keys of
    a recording in a config. Where there is no trustworthy answer, `status` and `message` say why,
    and an UntrustedResultWarning is issued.
    """
    keys = {"dt": dt, "columns": columns, "time": time, "trial": trial, "periodic": periodic}
    entry = validate(LayoutEntry, as_plain(keys | {"decimal": decimal, "encoding": encoding}))
    dataset = recording_dataset(data, entry.layout())
    status, message = flag_of(dataset)
    if status:
        warnings.warn(message, UntrustedResultWarning, stacklevel=2)
    return dataset
