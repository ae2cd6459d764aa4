"""Gathering a sweep's tables with dask, and writing its summary."""

import csv
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from stochosc.errors import InputError, Status
from stochosc.results import write_result
from stochosc.spreadsheets.writing import write_csv
from stochosc.sweep.summary import INNER, summarise
from stochosc.sweep.tables import Row, read_tables

TABLES_PER_CHUNK = 200


def gather(
    tables: Sequence[str | Path], workers: int = 1, scheduler: str | None = None
) -> list[Row]:
    """On processes, since threads would have to take turns with netCDF4."""
    import dask

    paths = [str(Path(table).absolute()) for table in tables]
    chunks = [
        paths[first : first + TABLES_PER_CHUNK] for first in range(0, len(paths), TABLES_PER_CHUNK)
    ]
    reads = [dask.delayed(read_tables)(dask.delayed(chunk, traverse=False)) for chunk in chunks]
    if scheduler is None:
        # Forked workers need no imports; elsewhere forking is unsafe.
        with dask.config.set(
            {"multiprocessing.context": "fork" if sys.platform == "linux" else "spawn"}
        ):
            parts = dask.compute(
                *reads,
                scheduler="processes",
                num_workers=max(1, min(workers, len(reads))),
                chunksize=1,
            )
    else:
        with _connect(scheduler) as client:
            parts = client.gather(client.compute(reads))
    return [row for part in parts for row in part]


def _connect(address: str) -> Any:
    from distributed import Client

    try:
        client = Client(address, timeout=20)
        client.wait_for_workers(1, timeout=300)
    except (OSError, ValueError) as error:
        problem = f"no scheduler with workers at {address} ({error}). Start one, or remove the key."
        raise InputError(problem, ("dask_scheduler",)) from None
    return client


def write_summary(
    layout: Mapping[str, Any],
    rows: list[Row],
    netcdf: Path,
    table: Path,
    flagged: Path | None = None,
) -> None:
    summary = summarise(layout, rows)
    write_result(summary, netcdf)
    frame = scalars(summary)
    _write_csv(frame, table)
    if flagged:
        bad = frame.loc[frame["status"] != 0, [*_grid_columns(summary), "status", "message"]]
        bad.insert(
            len(bad.columns) - 1, "meaning", [Status(code).name.lower() for code in bad["status"]]
        )
        _write_csv(bad, flagged)


def _grid_columns(summary: xr.Dataset) -> list[str]:
    """Each axis, followed by its columns if it has rows."""
    status = summary["status"]
    along = (
        [dim, *(c for c in status.coords if status[c].dims == (dim,) and c != dim)]
        for dim in status.dims
    )
    return [str(name) for names in along for name in names]


def scalars(summary: xr.Dataset) -> pd.DataFrame:
    """A row for each point. beta and the like get a numbered column for each entry."""
    axes = summary["status"].dims
    columns: dict[Any, xr.DataArray] = {}
    for name, variable in summary.data_vars.items():
        inner = [dim for dim in variable.dims if dim not in axes]
        open_ended = inner and not (INNER[str(inner[0])].size or INNER[str(inner[0])].labels)
        if variable.dtype.kind in "UO" and name != "message" or open_ended:
            continue
        if inner:
            columns |= {
                f"{name}_{k}": variable.isel({inner[0]: k}, drop=True)
                for k in range(variable.sizes[inner[0]])
            }
        else:
            columns[name] = variable
    frame = xr.Dataset(columns).to_dataframe(list(axes)).reset_index()
    return frame[[*_grid_columns(summary), *columns]]


def _write_csv(frame: pd.DataFrame, path: Path) -> None:
    # A spreadsheet would run a name that starts like a formula.
    safe = frame.replace(r"^(?=[=+\-@])", "'", regex=True)
    write_csv(path, safe.to_csv(index=False, quoting=csv.QUOTE_NONNUMERIC))
