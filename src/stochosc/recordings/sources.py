"""Whatever holds a record, as a table: a row for each sample, and named columns."""

import os
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from stochosc.errors import InputError, suggest
from stochosc.files import NETCDF_LOCK
from stochosc.recordings.layout import MOST_VALUES, MOST_VARIABLES, Layout, names_time, names_trials
from stochosc.recordings.stamps import is_clock, is_date
from stochosc.spreadsheets.numerals import is_missing, is_numeral
from stochosc.spreadsheets.table import Table, read_table

_NPY, _NETCDF = b"\x93NUMPY", (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")
_INFINITE = {sign + word for sign in ("", "+", "-") for word in ("inf", "infinity")}
MOST_ROWS_OF_WORDS = 3  # between the header and the data, and below them
LONGEST_PREAMBLE = 50  # rows
NUMERIC = 0.2  # a column with this share of numbers is no text, but has faulty cells


@dataclass
class Source:
    """Columns are read when asked for, so that a fault in another does no harm."""

    columns: dict[str, Callable[[], np.ndarray]]
    index: tuple[str, np.ndarray] | None = None  # a name and times, that are no column
    trials: np.ndarray | None = None  # each row's
    places: np.ndarray | None = None  # each row's number, if some rows were left empty
    units: dict[str, str] = field(default_factory=dict)


def open_source(data: Any, layout: Layout) -> Source:
    if isinstance(data, str | os.PathLike):
        return _from_file(Path(data).expanduser(), layout)
    if isinstance(data, xr.DataArray):
        data = data.to_dataset(name="x" if data.name is None else str(data.name))
    if isinstance(data, xr.Dataset):
        return _from_dataset(data, layout)
    if isinstance(data, pd.Series):
        data = data.to_frame("x" if data.name is None else data.name)
    if isinstance(data, Mapping) or getattr(getattr(data, "dtype", None), "names", None):
        try:
            data = pd.DataFrame(data if not isinstance(data, Mapping) else dict(data))
        except ValueError as error:
            raise InputError(f"expected columns of one length ({error}).") from None
    if isinstance(data, pd.DataFrame):
        return _from_frame(data)
    if _is_trials(data):
        return _joined([open_source(trial, layout) for trial in data])
    return _from_array(data, layout)


def require_size(values: int) -> None:
    if values > MOST_VALUES:
        raise InputError(
            f"the record has {values:,} values, past the limit of {MOST_VALUES:,}. Average runs of "
            "samples (twenty in a period are plenty), or take a part."
        )


def _is_trials(data: Any) -> bool:
    """Not a list of numbers, nor one of short rows."""
    if isinstance(data, np.ndarray):
        return data.ndim == 3 and len(data) > 0
    if not (isinstance(data, list | tuple) and data):
        return False
    first = data[0]
    if isinstance(first, str | os.PathLike | Mapping | pd.DataFrame):
        return True
    return hasattr(first, "__len__") and (np.ndim(first) > 1 or np.size(first) > MOST_VARIABLES)


def _joined(trials: list[Source]) -> Source:
    first = trials[0]
    for number, trial in enumerate(trials):
        if list(trial.columns) != list(first.columns):
            names = (", ".join(source.columns) for source in (trial, first))
            raise InputError(
                "trial {} has the columns {}, but the first has {}.".format(number, *names)
            )

    def read(name: str) -> np.ndarray:
        return np.concatenate([trial.columns[name]() for trial in trials])

    lengths = [len(next(iter(trial.columns.values()))()) for trial in trials]
    labels, count = [], 0
    for trial, length in zip(trials, lengths, strict=True):
        own = np.zeros(length, int) if trial.trials is None else pd.factorize(trial.trials)[0]
        labels.append(count + own)
        count += own.max(initial=0) + 1
    indices = [trial.index for trial in trials if trial.index]
    places = [
        np.arange(n) if t.places is None else t.places for t, n in zip(trials, lengths, strict=True)
    ]
    return Source(
        {name: partial(read, name) for name in first.columns},
        (indices[0][0], np.concatenate([i[1] for i in indices]))
        if len(indices) == len(trials)
        else None,
        np.concatenate(labels),
        np.concatenate(places),
        first.units,
    )


def _from_array(data: Any, layout: Layout) -> Source:
    try:
        masked = np.ma.asarray(data)
        array = np.ma.filled(masked.astype(complex if masked.dtype.kind == "c" else float), np.nan)
    except (TypeError, ValueError):
        raise InputError(
            "expected numbers over (time, variable), a list of trials, a DataFrame, a Dataset or "
            f"a path, but got this {type(data).__name__}."
        ) from None
    if array.ndim not in (1, 2) or not array.size:
        raise InputError(
            "expected (time), (time, variable) or (trial, time, variable), "
            f"but the shape is {array.shape}."
        )
    array = array.reshape(len(array), -1)
    if array.shape[1] > max(MOST_VARIABLES, len(array)):
        raise InputError(
            f"time must be the first axis, but the shape is {array.shape}. Transpose the array; "
            "if its rows are trials, pass a list of them, or (trial, time, 1)."
        )
    names = [f"x{k + 1}" for k in range(array.shape[1])]
    given = [name for name in layout.columns or () if isinstance(name, str) and name not in names]
    if len(set(given)) == len(names):  # an array has no names of its own
        names = given
    return Source({name: partial(np.asarray, array[:, k]) for k, name in enumerate(names)})


def _from_frame(frame: pd.DataFrame) -> Source:
    if frame.index.nlevels > 1:
        frame = frame.reset_index()
    names = list(map(str, frame.columns))
    if frame.empty or len(set(names)) < len(names):
        raise InputError("expected a DataFrame with rows, and with columns of different names.")
    index = (
        None if isinstance(frame.index, pd.RangeIndex) and frame.index.name is None else frame.index
    )
    return Source(
        {name: partial(_plain, frame.iloc[:, k]) for k, name in enumerate(names)},
        None if index is None else (str(index.name or "index"), _plain(index.to_series())),
    )


def _plain(series: pd.Series) -> np.ndarray:
    series = series.infer_objects()
    if isinstance(series.dtype, pd.PeriodDtype):
        series = series.dt.to_timestamp()
    if isinstance(series.dtype, pd.DatetimeTZDtype):
        series = series.dt.tz_convert(None)
    if series.dtype.kind in "biuf":
        return series.to_numpy(float, na_value=np.nan)
    return series.to_numpy()


def _from_dataset(dataset: xr.Dataset, layout: Layout) -> Source:
    """Dimensions other than the time's and the trials' run over variables."""
    sizes = {str(dim): size for dim, size in dataset.sizes.items()}
    for key, name in (("time", layout.time), ("trial", layout.trial)):
        if isinstance(name, str) and name not in sizes and name not in dataset.variables:
            known = map(str, {*sizes, *dataset.variables})
            raise InputError(f"the dataset has no '{name}'. {suggest(name, sorted(known))}", (key,))
    if not sizes:
        raise InputError("the dataset has no dimension; it needs one for the time.")
    along = [str(d) for d in dataset[layout.time].dims] if isinstance(layout.time, str) else sizes
    time = max(along or sizes, key=lambda dim: (names_time(dim), not names_trials(dim), sizes[dim]))
    repeats = [d for d in sizes if d != time and (d == layout.trial or names_trials(d))]
    rows = {dim: sizes[dim] for dim in (*repeats, time)}

    def read(variable: xr.Variable) -> np.ndarray:
        require_size(int(np.prod(list(rows.values()))))
        return variable.set_dims(rows).values.ravel()

    columns: dict[str, Callable[[], np.ndarray]] = {}
    units = {}
    for label, variable in dataset.variables.items():
        name, others = str(label), [str(dim) for dim in variable.dims if dim not in rows]
        is_wanted = name in dataset.data_vars or name in (layout.time, layout.trial)
        is_wanted |= not others and (names_time(name) or names_trials(name))
        is_bounds = name.endswith(("_bnds", "_bounds"))
        if (time in variable.dims and is_wanted and not is_bounds) or name == time:
            units[name] = str(variable.attrs.get("units", ""))
            for place in np.ndindex(*(sizes[dim] for dim in others)):
                labels = [str(dataset[d].values[k]) for d, k in zip(others, place, strict=True)]
                alone = len(dataset.data_vars) == 1 and labels and not labels[0][:1].isdigit()
                part = variable.isel(dict(zip(others, place, strict=True)))
                columns["_".join(labels if alone else [name, *labels])] = partial(read, part)
    index = (time, columns.pop(time)()) if time in columns else None
    if not columns:
        raise InputError(f"no variable of the dataset runs along '{time}'; name the time.")
    trials = np.arange(np.prod(list(rows.values()))) // sizes[time] if repeats else None
    return Source(columns, index, trials, None, units)


def _from_file(path: Path, layout: Layout) -> Source:
    try:
        with path.open("rb") as file:
            start = file.read(8)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}. Check the path.") from None
    if start.startswith(_NPY):
        try:
            array = np.load(path, mmap_mode="r", allow_pickle=False)
        except (ValueError, EOFError):
            raise InputError(
                f"{path} is cut short, or holds Python objects; save plain numbers."
            ) from None
        require_size(len(array) if layout.columns and array.ndim == 2 else array.size)
        return open_source(array, layout)
    if start.startswith(_NETCDF):
        return _from_dataset(_netcdf(path, layout), layout)
    if path.suffix.lower() in (".npy", ".npz", ".nc", ".pkl", ".mat"):
        raise InputError(f"{path} is no .npy, netCDF or CSV file; save the record as one of those.")
    return _from_table(_table(path, layout))


def _netcdf(path: Path, layout: Layout) -> xr.Dataset:
    """From memory: HDF5's file locks fail on some shared disks."""
    content = path.read_bytes()
    try:
        with NETCDF_LOCK, xr.open_dataset(content, engine="netcdf4", decode_cf=False) as raw:
            raw = raw.drop_vars(
                [
                    n
                    for n, v in raw.data_vars.items()
                    if v.size > MOST_VALUES and layout.columns and n not in layout.columns
                ]
            )
            require_size(max((variable.size for variable in raw.variables.values()), default=0))
            raw.load()
    except (OSError, RuntimeError) as error:
        raise InputError(f"cannot read {path} as netCDF ({error}); is it whole?") from None
    try:
        return xr.decode_cf(raw, decode_timedelta=True)
    except ValueError:  # such as "months since", which then is the unit
        return xr.decode_cf(raw, decode_times=False, decode_timedelta=False)


def _table(path: Path, layout: Layout) -> Table:
    named = {layout.time, layout.trial, *(layout.columns or ())}
    read = partial(read_table, path, header=None, encoding=layout.encoding, decimal=layout.decimal)
    with suppress(InputError):
        table = _without_margins(read(is_name=named.__contains__))
        if table.header_line or not any(map(names_time, table.columns[0][:LONGEST_PREAMBLE])):
            return table
    # A row of bare units looks like a second header, and an instrument's preamble like data.
    return _without_margins(read(is_name=lambda cell: cell in named or names_time(cell)))


def _without_margins(table: Table) -> Table:
    """Less the rows of units below the header, and a closing line or a row of totals."""
    count = len(table.lines)
    starts_with_value = _is_value(table.columns[0][count // 2])

    def is_words(index: int) -> bool:
        row = [column[index] for column in table.columns]
        if starts_with_value and not (_is_value(row[0]) or is_missing(row[0])):
            return True
        return not any(map(_is_value, row)) and ("-" in row or not all(map(is_missing, row)))

    margin = range(min(count, MOST_ROWS_OF_WORDS + 1))
    first = next((k for k in margin if not is_words(k)), 0)
    kept = slice(first, count - next((k for k in margin if not is_words(-1 - k)), 0))
    return replace(table, lines=table.lines[kept], columns=[c[kept] for c in table.columns])


def _is_value(cell: str) -> bool:
    return is_numeral(cell) or is_date(cell) or is_clock(cell) or cell.lower() in _INFINITE


def _from_table(table: Table) -> Source:
    def read(column: int) -> np.ndarray:
        cells = table.columns[column]
        some = [cell for cell in cells[:: 1 + len(cells) // 200] if not is_missing(cell)]
        if sum(map(is_numeral, some)) >= NUMERIC * len(some):
            cells[:] = ("" if cell.lower() in _INFINITE else cell for cell in cells)
            return np.array(table.numbers(column, allow_missing=True))
        return np.array(["" if is_missing(cell) else cell for cell in cells], object)

    names = [name or f"x{k + 1}" for k, name in enumerate(table.names)]
    steps = np.diff(table.lines)  # a file may have an empty line after every row
    places = np.cumsum([0, *steps // steps.min()]) if len(steps) else None
    return Source({name: partial(read, k) for k, name in enumerate(names)}, places=places)
