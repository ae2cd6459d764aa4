"""A record is read alike from whatever holds it, or refused with the cause."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from stochosc import InputError, estimate_modes
from stochosc.recordings import layout, sources
from stochosc.recordings.layout import Layout
from stochosc.recordings.record import read_record

COUNT = 60
V, W = np.random.default_rng(1).normal(size=(2, COUNT)).round(4)
T = 0.25 * np.arange(COUNT)
STAMPS = pd.date_range("2024-01-31 23:59:50", periods=COUNT, freq="250ms")
DAYS = pd.date_range("2024-01-01", periods=COUNT)


def read(data, **keys):
    return read_record(data, Layout(**keys))


def lines(header, *columns, separator=","):
    rows = (separator.join(map(str, row)) for row in zip(*columns, strict=True))
    return "\n".join([*header, *rows]) + "\n"


def file(tmp_path, text, encoding="utf-8"):
    (tmp_path / "record.csv").write_bytes(text.encode(encoding))
    return tmp_path / "record.csv"


def assert_is_the_record(record, interval=0.25):
    np.testing.assert_array_equal(record.values, [V, W])
    np.testing.assert_array_equal(record.clock.ticks, np.arange(COUNT))
    assert record.clock.interval == pytest.approx(interval, rel=1e-6) and record.clock.is_even


FILES = {
    "plain": lines(["t,v,w"], T, V, W),
    "no header": lines([], T, V, W),
    "numpy's header": lines(["# t v w"], T, V, W, separator=" "),
    "pandas' index": lines([",t,v,w"], range(COUNT), T, V, W),
    "the time last": lines(["v,w,Time (s)"], V, W, T),
    "units in brackets": lines(["t,v,w", "[s],[mV],[-]"], T, V, W),
    "bare units": lines(["Time,CH1,CH2", "s,V,V"], T, V, W),
    "a preamble": lines(["Model,X-1", "Date,2024-01-31", "Rate,4", "", "TIME,CH1,CH2"], T, V, W),
    "numbers in the preamble": lines(["ATF,1.0", "2,3", "Mode=Gap Free", "Time (s),v,w"], T, V, W),
    "settings among the units": lines(["X,v,w", "Second,Volt,1e-3"], T, V, W),
    "dashes for units": lines(["when,v,w", ",-,-"], [s.isoformat() for s in STAMPS], V, W),
    "a row of totals": lines(["t,v,w"], T, V, W) + "Total,1.5,2.5\n",
    "parts of a date": lines(["t,month,v,w"], T, 1 + np.arange(COUNT) % 12, V, W),
    "pandas' durations": lines(["t,v,w"], pd.to_timedelta(T, "s"), V, W),
    "comments": lines(["# cell 3", "t,v,w"], T, V, W) + "# end\n",
    "decimal commas": lines(["Zeit;v;w"], T, V, W, separator=";").replace(".", ","),
    "a column of words": lines(["t,v,w,note"], T, V, W, ["ok"] * COUNT),
    "epoch seconds": lines(["timestamp,v,w"], 1.7e9 + T, V, W),
    "ISO stamps": lines(["when,v,w"], [s.isoformat() for s in STAMPS], V, W),
    "with a zone": lines(["time,v,w"], [f"{s.isoformat()}+02:00" for s in STAMPS], V, W),
    "day first": lines(["time,v,w"], STAMPS.strftime("%d/%m/%Y %H:%M:%S.%f"), V, W),
    "American": lines(["time,v,w"], STAMPS.strftime("%m/%d/%y %I:%M:%S.%f %p"), V, W),
    "a clock past midnight": lines(["time,v,w"], STAMPS.strftime("%H:%M:%S.%f"), V, W),
    "minutes and seconds": lines(["time,v,w"], STAMPS.strftime("%M:%S.%f"), V, W),
    "date and time apart": lines(
        ["Datum;Uhrzeit;v;w"],
        *(STAMPS.strftime(form) for form in ("%d.%m.%Y", "%H:%M:%S,%f")),
        V,
        W,
        separator=";",
    ),
    "a logger's header": lines(
        ['"TOA5","station"', '"TIMESTAMP","RECORD","v","w"', '"TS","RN","mV","mV"', ",,Smp,Smp"],
        [f'"{s}"' for s in STAMPS],
        range(100, 100 + COUNT),
        V,
        W,
    ),
}


@pytest.mark.parametrize("text", FILES.values(), ids=FILES)
def test_csv_files_as_they_are_saved(tmp_path, text):
    assert_is_the_record(read(file(tmp_path, text)))


@pytest.mark.parametrize(
    "form", ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d-%b-%y", "%d.%m.%Y", "%Y%m%d"]
)
def test_dates_count_in_seconds(tmp_path, form):
    record = read(file(tmp_path, lines(["date,v,w"], DAYS.strftime(form), V, W), "utf-16"))
    assert_is_the_record(record, 86400)
    assert record.time_unit == "s"


def test_dates_that_read_either_way_are_refused(tmp_path):
    path = file(tmp_path, lines(["date,v"], DAYS[:12].strftime("%d/%m/%Y"), V[:12]))
    with pytest.raises(InputError, match="day or the month first"):
        read(path)


def test_the_first_of_each_month_is_no_run_of_days(tmp_path):
    months = pd.date_range("2001-01-01", periods=COUNT, freq="MS")
    record = read(file(tmp_path, lines(["date,v,w"], months.strftime("%d/%m/%Y"), V, W)), dt=1)
    assert_is_the_record(record, 1)
    assert "dt = 1 was used instead" in record.remarks[0]


DATASET = xr.Dataset({"v": ("t", V), "w": ("t", W)}, {"t": T})
HOLDERS = {
    "array": (np.c_[V, W], {"dt": 0.25}),
    "array with times": (np.c_[T, V, W], {}),
    "rows": (np.c_[V, W].tolist(), {"dt": 0.25}),
    "complex": (V + 1j * W, {"dt": 0.25}),
    "positions": (np.c_[W, T, V], {"time": 1, "columns": [2, 0]}),
    "named array": (np.c_[V, W], {"dt": 0.25, "columns": ["v", "w"]}),
    "mapping": ({"t": T, "v": V, "w": W}, {}),
    "frame": (pd.DataFrame({"t": T, "v": V, "w": W}), {"dt": 0.25}),
    "frame by time": (pd.DataFrame({"v": V, "w": W}, T), {}),
    "frame by stamps": (pd.DataFrame({"v": V, "w": W}, STAMPS.tz_localize("UTC")), {}),
    "a temperature T": (pd.DataFrame({"T": V, "w": W}), {"dt": 0.25}),
    "dataset": (DATASET, {}),
    "dataset without times": (DATASET.drop_vars("t"), {"dt": 0.25}),
    "data array": (DATASET.to_dataarray(), {"columns": ["v", "w"]}),
}


@pytest.mark.parametrize(("data", "keys"), HOLDERS.values(), ids=HOLDERS)
def test_objects_in_memory(data, keys):
    assert_is_the_record(read(data, **keys))


def test_netcdf_and_npy(tmp_path):
    DATASET.assign_coords(t=STAMPS).to_netcdf(tmp_path / "a.nc")
    DATASET.assign_coords(t=("t", T, {"units": "ms"})).to_netcdf(
        tmp_path / "b.nc", format="NETCDF3_CLASSIC"
    )
    np.save(tmp_path / "c.npy", np.c_[V, W])
    assert_is_the_record(read(tmp_path / "a.nc"))
    assert_is_the_record(record := read(tmp_path / "b.nc"))
    assert record.time_unit == "ms"
    assert_is_the_record(read(str(tmp_path / "c.npy"), dt=0.25))


def test_a_pickle_is_not_run(tmp_path):
    class Trap:
        def __reduce__(self):
            return (tmp_path / "ran").touch, ()

    np.save(tmp_path / "a.npy", np.array([Trap()], object))
    with pytest.raises(InputError, match="Python objects"):
        estimate_modes(tmp_path / "a.npy", 1)
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize("mark", ["", "NA", "NaN", "#N/A", "--", "?", "#DIV/0!", "-Inf"])
def test_missing_values(tmp_path, mark):
    cells = [mark if row in (0, 7) else value for row, value in enumerate(V)]
    record = read(file(tmp_path, lines(["t,v,w"], T, cells, W)))
    assert np.flatnonzero(np.isnan(record.values[0])).tolist() == [0, 7]


def test_an_empty_line_of_a_single_column_is_a_missing_sample(tmp_path):
    record = read(file(tmp_path, lines(["v"], [*V[:5], "", *V[6:]])), dt=1)
    assert record.clock.ticks.tolist() == [*range(5), *range(6, COUNT)]


def test_gaps_and_rounded_stamps():
    ticks = np.delete(np.arange(3000), [5, *range(100, 400)])
    clock = read({"t": (ticks / 300).round(3), "v": np.sin(ticks)}).clock
    assert (clock.ticks == ticks).all() and clock.is_even
    assert clock.interval == pytest.approx(1 / 300, rel=1e-3)


def test_steps_whose_errors_add_up_are_uneven():
    times = np.cumsum(np.random.default_rng(2).uniform(0.8, 1.2, 3000))
    record = read({"t": times, "v": np.sin(times)})
    assert "unevenly sampled" in record.remarks[0]
    assert np.abs(times[0] + record.clock.ticks * record.clock.interval - times).max() < 0.51


TWICE = {"t": np.r_[T, T], "v": np.r_[V, W]}
TRIALS = {
    "list": ([V, W], {"dt": 0.25}),
    "three axes": (np.array([V, W])[:, :, None], {"dt": 0.25}),
    "frames": ([pd.DataFrame({"v": values}, T) for values in (V, W)], {}),
    "dimension": (xr.Dataset({"v": (("time", "path"), np.c_[V, W])}, {"time": T}), {}),
    "columns": ({"t": T, "Sweep 1": V, "Sweep 2": W}, {}),
    "the time restarts": (TWICE, {}),
    "column": ({"v": TWICE["v"], "trial": np.repeat([7, 3], COUNT)}, {"dt": 0.25}),
    "named column": (TWICE | {"cell": np.repeat(["a", "b"], COUNT)}, {"trial": "cell"}),
}


@pytest.mark.parametrize(("data", "keys"), TRIALS.values(), ids=TRIALS)
def test_no_lag_spans_two_trials(data, keys):
    record = read(data, **keys)
    np.testing.assert_array_equal(record.values, [np.r_[V, W]])
    steps = np.diff(record.clock.ticks)
    assert steps[COUNT - 1] > 1e9 and (np.delete(steps, COUNT - 1) == 1).all()


REFUSED = {
    "Give dt": (V, {}),
    "dt: .*greater than 0": (V, {"dt": -1}),
    "columns: .*Did you mean 'volt'": ({"volt": V}, {"dt": 1, "columns": "volts"}),
    "Transpose": (np.array([V, W]), {"dt": 1}),
    "expected numbers": (["a", 1.0][::-1], {"dt": 1}),
    "times are repeated": ({"t": T // 1, "v": V}, {}),
    "out of order": ({"t": V, "v": W}, {"time": "t"}),
    "holds 'x'": ({"v": [*V[1:], "x"]}, {"dt": 1}),
    "trial 1 has the columns": ([np.c_[V, W], np.c_[V]], {"dt": 1}),
    "limit of 32": (np.random.default_rng(3).normal(size=(COUNT, 40)), {"dt": 1}),
    "periodic: no variable": (V, {"dt": 1, "periodic": {"theta": [0, 1]}}),
    "Check the path": ("nowhere.csv", {}),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_bad_input_is_refused_with_its_cause(cause):
    data, keys = REFUSED[cause]
    with pytest.raises(InputError, match=cause):
        estimate_modes(data, **keys)


def test_a_bad_cell_is_named_only_if_its_column_is_read(tmp_path):
    path = file(tmp_path, lines(["t,v,w"], T, V, [*W[:-1], "OVER"]))
    with pytest.raises(InputError, match="line 61, column 'w'"):
        read(path)
    assert read(path, columns=["v"]).names == ["v"]


def test_the_limit_on_size(monkeypatch):
    assert sources.MOST_VALUES == layout.MOST_VALUES
    monkeypatch.setattr(sources, "MOST_VALUES", COUNT)
    assert read(V, dt=1).values.size == COUNT
    with pytest.raises(InputError, match="past the limit"):
        read(np.c_[V, W], dt=1)
