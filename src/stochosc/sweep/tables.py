"""A job's table: the few numbers from each of its points that go into the summary."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from stochosc.analyses.tasks import Task
from stochosc.files import NETCDF_LOCK, netcdf_content

if TYPE_CHECKING:
    import xarray as xr

Row = dict[str, Any]


def row_of(task: Task, dataset: "xr.Dataset") -> Row:
    """Where a variable has several values that the summary does not keep, it gets the largest."""
    row: Row = {
        "key": task.key,
        "status": int(dataset["status"]),
        "message": str(dataset["message"].item()),
    }
    for item in (item for item in task.stage.summarised if item.name in dataset):
        values = dataset.variables[item.name].values
        if item.kind == "text":
            row[item.name] = str(values.item())
            continue
        for column, part in zip(item.columns, (values.real, values.imag), strict=False):
            row[column] = part.astype(float) if item.inner else part.astype(float).max()
    return row


def write_table(rows: list[Row], path: Path, **attrs: str) -> None:
    import xarray as xr

    from stochosc.results import stamped, write_result

    variables = {}
    for name in dict.fromkeys(name for row in rows for name in row):
        present = [row[name] for row in rows if name in row]
        blank = np.full(max(map(np.shape, present)), "" if isinstance(present[0], str) else np.nan)
        values = [row.get(name, blank) for row in rows]
        if blank.ndim:
            values = [np.concatenate([v, blank[len(v) :]]) for v in values]
        dims = ("point", f"{name}_entry") if blank.ndim else ("point",)
        variables[name] = (dims, np.array(values), {"long_name": name.replace("_", " ")})
    write_result(stamped(xr.Dataset(variables, attrs=attrs)), path)


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    """Through netCDF4 directly: for thousands of small files xarray's overhead is the cost."""
    import netCDF4

    content = netcdf_content(path)
    with NETCDF_LOCK, netCDF4.Dataset("table", memory=content) as dataset:
        dataset.set_auto_mask(False)
        yield dataset


def read_status(point: Path) -> int:
    with _opened(point) as dataset:
        return int(dataset["status"][...])


def read_tables(paths: list[str]) -> list[Row]:
    rows = []
    for path in paths:
        with _opened(Path(path)) as table:
            columns = {name: variable[:].tolist() for name, variable in table.variables.items()}
        rows += [
            dict(zip(columns, values, strict=True))
            for values in zip(*columns.values(), strict=True)
        ]
    return rows
