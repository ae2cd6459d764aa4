"""Times that are written as dates or read from a clock, as seconds."""

import re
from contextlib import suppress
from datetime import datetime
from itertools import product

import numpy as np
import pandas as pd

from stochosc.errors import InputError

_CLOCK = re.compile(r"\d+:\d\d(:\d\d)?([.,]\d+)?( ?[AaPp][Mm])?")
_DURATION = re.compile(r"\d+ days? \d+:\d\d:\d\d(\.\d+)?")
_DATE = re.compile(
    r"\d{1,4}([-/. ])(\d{1,2}|[A-Za-z]{3,9})\1\d{1,4}.*|\d{4}-\d\d|[A-Z][a-z]+ \d.*\d"
)
_DAYS = [
    sign.join(order).replace("%Y", year)
    for order in (("%d", "%m", "%Y"), ("%m", "%d", "%Y"), ("%d", "%b", "%Y"), ("%d", "%B", "%Y"))
    for sign, year in product("/.- ", ("%Y", "%y"))
] + ["%Y/%m/%d", "%Y.%m.%d", "%Y-%m-%d", "%b %d, %Y", "%B %d, %Y", "%b %d %Y"]
_HOURS = ["", " %H:%M", " %H:%M:%S", " %H:%M:%S.%f", " %I:%M %p", " %I:%M:%S %p", " %I:%M:%S.%f %p"]


def is_date(cell: str) -> bool:
    return bool(_DATE.fullmatch(cell))


def is_clock(cell: str) -> bool:
    return bool(_CLOCK.fullmatch(cell) or _DURATION.fullmatch(cell))


def from_digits(numbers: np.ndarray) -> np.ndarray:
    """As dates, if all are written as 20241231 or 202412."""
    for form, digits in (("%Y%m%d", 8), ("%Y%m", 6)):
        if ((numbers // 10 ** (digits - 1)).clip(1, 2) == numbers // 10 ** (digits - 1)).all():
            with suppress(ValueError):
                return pd.to_datetime([f"{n:.15g}" for n in numbers], format=form).to_numpy()
    return numbers


def seconds(stamps: np.ndarray) -> np.ndarray:
    """Since the first that is known; NaN where one is missing."""
    known = ~pd.isna(stamps)
    given = stamps[known]
    if isinstance(given[0], str):
        known[known] = filled = given != ""
        given = _parsed(
            pd.Series(given[filled], dtype=object).str.replace(r"(?<=\d),(?=\d)", ".", regex=True)
        )
    values = np.full(len(stamps), np.nan)
    values[known] = pd.to_timedelta(given - given[0]) / pd.Timedelta(seconds=1)
    return values


def _parsed(cells: pd.Series) -> np.ndarray:
    if _DURATION.fullmatch(cells[0]):
        with suppress(ValueError):
            return pd.to_timedelta(cells).to_numpy()
    if is_clock(cells[0]):
        return _clock_times(cells)
    with suppress(ValueError):
        return pd.to_datetime(cells, format="ISO8601", utc=True).dt.tz_localize(None).to_numpy()
    readings, unread = [], cells[:1]
    for day in (day for day in _DAYS if any(_fits(cells[0], day + hour) for hour in _HOURS)):
        if (read := _with_any_hour(cells, day)).notna().all():
            readings.append(read.to_numpy())
        else:
            unread = cells[read.isna()]
    if not readings:
        raise InputError(
            f"cannot read the time '{unread.iloc[0]:.40}'; write it as 2024-12-31 23:59:59."
        )
    # With day and month swapped, the steps jump about.
    jumps = [np.abs(np.diff(read, 2).astype(float)).sum() / _usual(read) for read in readings]
    best = readings[int(np.argmin(jumps))]
    rivals = [read for read, own in zip(readings, jumps, strict=True) if own <= min(jumps) + 1]
    if any((np.diff(read) != np.diff(best)).any() for read in rivals):
        raise InputError(
            f"'{cells.iloc[-1]}' may have the day or the month first; write it as 2024-12-31, "
            "or give dt."
        )
    return best


def _usual(times: np.ndarray) -> float:
    return float(np.median(np.abs(np.diff(times).astype(float)))) or 1.0


def _fits(cell: str, form: str) -> bool:
    with suppress(ValueError):
        return bool(datetime.strptime(cell, form))
    return False


def _with_any_hour(cells: pd.Series, day: str) -> pd.Series:
    """Spreadsheets leave out a midnight's hour, and a whole second's fraction."""
    read = pd.Series(pd.NaT, cells.index, "datetime64[us]")
    for hour in sorted(_HOURS, key=lambda hour: not _fits(cells.iloc[-1], day + hour)):
        if (unread := read.isna()).any():
            found = pd.to_datetime(cells[unread], format=day + hour, errors="coerce")
            read[unread] = found.astype(read.dtype)
    return read


def _clock_times(cells: pd.Series) -> np.ndarray:
    """Hours first, but for a spreadsheet's mm:ss.0. A clock may run past its end and start anew."""
    parts = cells.str.extract(r"^(\d+):(\d\d(?:\.\d+)?)(?::(\d\d(?:\.\d+)?))? ?([AaPp][Mm])?$")
    if parts[0].isna().any():
        raise InputError(
            f"cannot read the time '{cells[parts[0].isna()].iloc[0]:.40}'; write it as 23:59:59.5."
        )
    hours, minutes, rest = (parts[k].fillna(0).to_numpy(float) for k in range(3))
    half = parts[3].fillna("").str.lower().to_numpy(str)
    hours = np.where(half == "", hours, hours % 12 + 12 * (half == "pm"))
    values, turn = 3600 * hours + 60 * minutes + rest, 86400
    if (minutes % 1).any():
        values, turn = values / 60, 3600
    values += turn * np.cumsum(np.diff(values, prepend=values[0]) < -0.9 * turn)
    return pd.to_timedelta(values, "s").to_numpy()
