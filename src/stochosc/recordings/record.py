"""Which columns of a source are the time, the trials and the variables."""

import re
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from stochosc.errors import InputError, at, suggest
from stochosc.recordings import stamps
from stochosc.recordings.clock import Clock, clock_from_rows, clock_from_times
from stochosc.recordings.layout import (
    MOST_VARIABLES,
    Column,
    Layout,
    names_calendar,
    names_one_trial,
    names_time,
    names_trials,
)
from stochosc.recordings.sources import Source, open_source, require_size

RISING = 0.8  # of a column's steps that must not fall, for it to be a time: T may be a temperature
_UNIT = re.compile(r".*[(\[](.+)[)\]]")


@dataclass(frozen=True)
class Record:
    """Its rows are in the order in which they were given."""

    names: list[str]
    values: np.ndarray  # (variable, row), NaN where one is missing
    clock: Clock
    time_unit: str
    remarks: list[str]


def read_record(data: Any, layout: Layout) -> Record:
    source = open_source(data, layout)
    source.columns = {name: cache(read) for name, read in source.columns.items()}
    with at("columns"):
        chosen = list(dict.fromkeys(_find(c, source) for c in _listed(layout, source)))
    trial, trials = _trials(source, layout, chosen)
    spare = [name for name in source.columns if name not in (*chosen, trial)]
    used, times = _time_column(source, layout, spare)
    remarks = []
    if used and layout.time is None and not names_time(used[0]) and times.dtype.kind in "fiu":
        remarks.append(f"'{used[0]}' was taken as the time.")
    spare = [name for name in spare if name not in used]
    names, values = _variables(source, chosen, [n for n in spare if not names_calendar(n)] or spare)
    trials, places = np.zeros(values.shape[1], int) if trials is None else trials, source.places
    if (count := len(names)) > 1 and all(map(names_one_trial, names)):
        remarks.append(f"The columns '{names[0]}' to '{names[-1]}' were taken as trials.")
        trials = np.concatenate([trials + k * (trials.max() + 1) for k in range(count)])
        times, places = np.tile(times, count), None if places is None else np.tile(places, count)
        names, values = names[:1], values.reshape(1, -1)
    if used:
        try:
            clock, unit = _stamped_clock(source, used[0], times, trials, layout.dt)
            return Record(names, values, clock, unit, remarks + clock.remarks)
        except InputError as error:
            if layout.dt is None:
                raise InputError(f"in '{used[0]}', {error}") from None
            remarks.append(f"The times in '{used[0]}' could not be used, so dt alone counts.")
    if layout.dt is None:
        raise InputError(
            "the record has no times. Give dt, the time between two samples, or name the "
            f"column of times with 'time'. Its columns are: {', '.join(source.columns):.200}."
        )
    clock = clock_from_rows(places, trials, layout.dt)
    return Record(names, values, clock, "", remarks + clock.remarks)


def _stamped_clock(
    source: Source, name: str, times: np.ndarray, trials: np.ndarray, dt: float | None
) -> tuple[Clock, str]:
    """And the unit of its times, as far as that is known."""
    unit = source.units.get(name, "") or _unit_in(name)
    if times.dtype.kind in "fiu" and name.lower() in ("date", "datum"):
        times = stamps.from_digits(times)
    if times.dtype.kind not in "fiu":
        times, unit = stamps.seconds(times), "s"
    clock = clock_from_times(times.astype(float), trials, dt)
    return clock, "" if clock.rescaled else unit


def _listed(layout: Layout, source: Source) -> list[Column]:
    """On a command line, x,y are two columns."""
    listed: list[Column] = []
    for column in layout.columns or ():
        is_joined = isinstance(column, str) and column not in source.columns
        listed += map(str.strip, str(column).split(",")) if is_joined else [column]
    return listed


def _find(column: Column, source: Source) -> str:
    names = list(source.columns)
    if str(column) in names:
        return str(column)
    if str(column).isdecimal() and int(column) < len(names):
        return names[int(column)]
    # A header may add a unit to the name.
    if len(close := [n for n in names if re.sub(r" *[(\[].*", "", n) == column]) == 1:
        return close[0]
    raise InputError(f"the record has no column '{column}'. {suggest(str(column), names):.300}")


def _unit_in(name: str) -> str:
    if name.lower().removesuffix("s") in ("second", "minute", "hour", "day", "year"):
        return name.lower().removesuffix("s")
    return match[1] if (match := _UNIT.fullmatch(name)) else ""


def _trials(source: Source, layout: Layout, chosen: list[str]) -> tuple[str | None, Any]:
    """The column that tells trials apart, and each row's trial."""
    name = next((n for n in source.columns if names_trials(n) and n not in chosen), None)
    if layout.trial is not None and (source.trials is None or layout.trial in source.columns):
        with at("trial"):
            name = _find(layout.trial, source)
    if name is None or len(source.columns) == 1:
        return None, source.trials
    labels = pd.Series(source.columns[name]()).replace("", None).ffill()  # as in merged cells
    codes = pd.factorize(labels, use_na_sentinel=False)[0]
    if layout.trial is None and 2 * codes.max() > len(codes):  # such as seconds since an epoch
        return None, source.trials
    outer = 0 if source.trials is None else source.trials
    return name, pd.factorize(outer * (codes.max() + 1) + codes)[0]


def _time_column(source: Source, layout: Layout, spare: list[str]) -> tuple[list[str], np.ndarray]:
    """The names that it takes up, and its values."""
    if source.index and layout.time == source.index[0]:
        return [source.index[0]], source.index[1]
    if (
        layout.time is not None
        and layout.dt
        and layout.time not in source.columns
        and source.trials is not None
    ):
        return [], np.empty(0)  # a dimension without a coordinate
    if layout.time is not None:
        with at("time"):
            name = _find(layout.time, source)
        return _with_date_or_clock(source, name, spare)
    if source.index and names_time(source.index[0]):
        return [source.index[0]], source.index[1]
    alone = len(source.columns) == 1
    for name in (name for name in spare if names_time(name) and not alone):
        if _is_stamps(values := source.columns[name]()) or _rises(values, RISING):
            return _with_date_or_clock(source, name, spare)
    if source.index and (_is_stamps(source.index[1]) or source.index[1].dtype.kind in "fiu"):
        return [source.index[0]], source.index[1]
    for name in spare[: 0 if alone else 2]:
        values = source.columns[name]()
        if _is_stamps(values) or (layout.dt is None and _rises(values, 1) and not _counts(values)):
            return _with_date_or_clock(source, name, spare)
    if layout.dt is None and spare and not alone and _counts(source.columns[spare[0]]()):
        return spare[:1], source.columns[spare[0]]()
    return [], np.empty(0)


def _with_date_or_clock(
    source: Source, name: str, spare: list[str]
) -> tuple[list[str], np.ndarray]:
    """A logger may write the day and the hour in columns of their own."""
    values = source.columns[name]()
    if pd.isna(values).all():
        raise InputError(f"the column '{name}' is empty.")
    if isinstance(values[0], str):
        texts = {n: source.columns[n]() for n in dict.fromkeys([name, *spare[:3]])}
        texts = {n: cells for n, cells in texts.items() if isinstance(cells[0], str)}
        day = [n for n, cells in texts.items() if stamps.is_date(cells[0]) and ":" not in cells[-1]]
        hour = [n for n, cells in texts.items() if stamps.is_clock(cells[0])]
        if day and hour and name in (day[0], hour[0]):
            return [day[0], hour[0]], texts[day[0]] + " " + texts[hour[0]]
    return [name], values


def _is_stamps(values: np.ndarray) -> bool:
    first = values[0]
    if isinstance(first, str):
        return stamps.is_date(first) or stamps.is_clock(first)
    return values.dtype.kind in "mM" or hasattr(first, "year")


def _rises(values: np.ndarray, share: float) -> bool:
    if (
        values.dtype.kind not in "fiu"
        or len(steps := np.diff(values[~np.isnan(values)].astype(float))) < 1
    ):
        return False
    return bool(
        steps.any()
        and max((steps >= 0).mean(), (steps < 0).mean()) >= share
        and (share < 1 or steps.all())
    )


def _counts(values: np.ndarray) -> bool:
    """Whether it only numbers the rows."""
    return values.dtype.kind in "fiu" and values[0] in (0, 1) and bool((np.diff(values) == 1).all())


def _is_ramp(values: np.ndarray) -> bool:
    """A counter or a second time, which no measured variable is like."""
    steps = np.diff(values)
    return (
        len(steps) > 0
        and (steps > 0).mean() > 0.99
        and np.median(np.abs(steps / np.median(steps) - 1)) < 1e-3
    )


def _variables(source: Source, chosen: list[str], spare: list[str]) -> tuple[list[str], np.ndarray]:
    if len(chosen or spare) > (MOST_VARIABLES if chosen else 10 * MOST_VARIABLES):
        raise _too_many(len(chosen or spare))
    found: dict[str, np.ndarray] = {}
    for name in chosen or spare:
        values = source.columns[name]()
        require_size(len(values) * (len(found) + 1))
        if values.dtype.kind == "c":
            found |= {f"Re {name}": values.real, f"Im {name}": values.imag}
        elif values.dtype.kind in "biuf":
            found[name] = values.astype(float)
        elif chosen or _is_mostly_numbers(values):
            text = next(
                (v for v in values if not _is_mostly_numbers(np.array([v], object))), values[0]
            )
            raise InputError(
                f"the column '{name}' holds {text!r:.40}; it must have numbers, and NaN "
                "where one is missing."
            )
    if not chosen:
        found = {name: v for name, v in found.items() if not _is_ramp(v)} or found
    if not found:
        raise InputError(
            "the record has no column of numbers but its times; "
            f"found: {', '.join(source.columns):.200}."
        )
    if len(found) > MOST_VARIABLES and not all(map(names_one_trial, found)):
        raise _too_many(len(found))
    return list(found), np.array(list(found.values()))


def _is_mostly_numbers(values: np.ndarray) -> bool:
    return (
        values.dtype.kind == "O"
        and pd.to_numeric(pd.Series(values[:200]), errors="coerce").notna().mean() > 0.5
    )


def _too_many(count: int) -> InputError:
    return InputError(
        f"the record has {count} variables, past the limit of {MOST_VARIABLES}. Choose some with "
        "'columns', or take their first principal components."
    )
