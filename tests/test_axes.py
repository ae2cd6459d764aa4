"""Spacings, rows and overrides, from the config to the summary and its figures."""

import csv
import re
import shutil

import numpy as np
import pytest
from helpers import command, plan_of, point_files, write_study

import stochosc
from stochosc import InputError
from stochosc.cli import main
from stochosc.config.axes import axis_values
from stochosc.config.overrides import read_overrides
from stochosc.plots.rows import with_numbered_rows
from stochosc.results import join_complex
from stochosc.sweep.aggregate import write_summary
from stochosc.sweep.figures import _figures
from stochosc.sweep.layout import sweep_layout
from stochosc.sweep.plan import load_plan
from stochosc.sweep.summary import summarise

ROWS = [{"omega": 2, "D": 0.1}, {"omega": 0.5, "D": 0.2}]
CSV = "Fälle;;\n\ncase;ω;D\nα fast;2;0,1\n;;\n=slow;0,5;0,2\n"


def study_with(grid):
    return {"sweeps": {"s": {"models": "phase_oscillator", "grid": grid}}}


def from_file(folder, content, **options):
    (folder / "cases.csv").write_text(content, encoding="utf-8")
    return write_study(folder, study_with({"case": {"rows": "cases.csv", **options}}))


@pytest.mark.parametrize(
    ("entry", "values"),
    [
        ({"logspace": [-3, -1, 3]}, [0.001, 0.01, 0.1]),
        ({"logspace": [1, 0, 2]}, [1, 10]),
        ({"arange": [1, 1.3, 0.1]}, [1, 1.1, 1.2]),  # NumPy's reaches 1.3
        ({"arange": [-0.3, 0.15, 0.1]}, [-0.3, -0.2, -0.1, 0, 0.1]),
        ({"arange": [1, 0, -0.5]}, [0.5, 1]),
    ],
)
def test_spacing(entry, values):
    assert axis_values(entry) == values


@pytest.mark.parametrize(
    ("grid", "words"),
    [
        ({"D": {"logspace": [0.001, 0.1, 3]}}, "use geomspace"),
        ({"D": {"logspace": [1, 1000, 3]}}, "use geomspace"),
        ({"D": {"arange": [0, 1, 0]}}, "do not lead"),
        ({"D": {"arange": [0, 1, 1e-300]}}, "limit"),
        ({"D": "np.linspace(0, 1, 3)"}, "{linspace: [0, 1, 3]}"),
        ({"rows": "cases.csv"}, "case: {rows: cases.csv}"),
        ({"case": {"rows": []}}, "expected rows"),
        ({"case": {"rows": ROWS, "linspace": [0, 1, 2]}}, "unknown key"),
        ({"case": {"rows": ROWS}, "D": 1}, "'D' is given twice"),
        ({"a/b": {"rows": ROWS}}, "name the axis"),
        ([*ROWS, {"D": 1}], "case[2].omega: this row has no omega"),
        (ROWS * 2, "case[2]: this row is repeated"),
        ([{"D": 1, "omgea": "a/2"}], "omgea: unknown symbol"),
        ([{"D": 1, "tau": 2}], "no parameter 'tau'"),
        ([{"D": 1, "model": "snic"}], "cannot choose the model"),
        ([{"D": 1, "epsilon": 0.1}], "add coupling"),
    ],
)
def test_refused_axis(grid, words):
    with pytest.raises(InputError, match=re.escape(words)):
        plan_of(study_with(grid)["sweeps"]["s"])


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (CSV.replace("ω", "omgea"), "cases.csv, line 3: the model has no parameter 'omgea'. Did"),
        (CSV.replace("0,2", "n/a"), "cases.csv, line 6, column 'D': a value is missing"),
        (CSV.replace("=slow", "α fast"), "cases.csv, line 6: the case 'α fast' is repeated"),
        (CSV + "Total;2,5;0,3", "cases.csv, line 7: this looks like a row of totals"),
        ("D;rate\n1;5%\n", "cases.csv, line 2, column 'rate': '5%'"),
        ("D;a\n1.234;1\n", "'1.234' may be 1.234 or 1234"),
    ],
)
def test_a_mistake_in_a_file_has_both_lines(tmp_path, content, words):
    with pytest.raises(InputError, match=r"study\.yaml, line \d+: .*" + re.escape(words)):
        load_plan([from_file(tmp_path, content)])


def test_a_point_is_the_same_however_it_is_given(tmp_path):
    plain = [plan_of(study_with(row)["sweeps"]["s"]).tasks for row in ROWS]
    expected = [key for tasks in plain for key in tasks]
    assert list(plan_of(study_with(ROWS)["sweeps"]["s"]).tasks) == expected
    for content in (CSV, ",D,omega,remark\n0,0.1,2,good\n1,0.2,0.5,\n"):
        assert list(load_plan([from_file(tmp_path, content)]).tasks) == expected
    study = from_file(tmp_path, "D;omega\n0.100;2.000\n0.2;0.5", decimal=".")
    assert list(load_plan([study]).tasks) == expected


def encoded(grid, analyses):
    """A summary's inputs, with a quality factor of omega/D and an error of epsilon."""
    plan = plan_of({"models": "phase_oscillator", "grid": grid, "analyses": analyses})
    rows = []
    for task in plan.tasks.values():
        row = {"key": task.key, "status": 0, "message": ""}
        if task.stage.name == "modes":
            values = stochosc.Model.from_json(task.request.model).parameters
            row["quality_factor"] = values["omega"] / values["D"]
        elif task.stage.name == "budget":
            row |= {"cross_error_total": task.request.epsilon, "truncation_by_modes": [1, 0.1]}
            row["detuning"] = 0.1
        rows.append(row)
    return sweep_layout(plan, "s"), rows


def figures_of(summary):
    return dict(_figures(with_numbered_rows(join_complex(summary)), "mako"))


def test_columns_become_coordinates_and_tick_labels():
    summary = summarise(*encoded({"case": {"rows": ROWS}, "epsilon": [0.05, 0.2]}, "coupling"))
    assert summary.omega.dims == summary.D.dims == ("case",)
    assert summary.quality_factor.sel(case=[0, 1]).values.tolist() == [[20, 2.5]]
    np.testing.assert_allclose(summary.epsilon_max, [[0.1, 0.1]])
    figures = figures_of(summary)
    for name in ("quality_factor", "epsilon_max", "synchronisation"):
        axes = figures[name].axes[0]
        assert axes.get_xlabel() == r"$\omega$, $D$"
        assert [tick.get_text() for tick in axes.get_xticklabels()] == ["2, 0.1", "0.5, 0.2"]


def test_no_result_is_taken_across_rows_that_differ_in_more_than_epsilon():
    rows = [row | {"epsilon": row["D"]} for row in ROWS]
    summary = summarise(*encoded({"epsilon": {"rows": rows}}, "coupling"))
    assert summary.cross_error_total.dims == ("model", "epsilon_row")
    assert (summary.cross_error_total == summary.epsilon).all() and "epsilon_max" not in summary
    assert "theory_error" in figures_of(summary)


def test_labels_cannot_shadow_results_or_each_other(tmp_path):
    grid = {
        "status": {"rows": [{"D": 0.1, "message": "a", "name": "b", "how/why?": "c"}]},
        "second": {"rows": [{"omega": 2, "name": "d"}]},
    }
    files = [tmp_path / name for name in ("summary.nc", "summary.csv", "flagged.csv")]
    write_summary(*encoded(grid, "modes"), *files)
    summary = stochosc.open_result(files[0])
    words = [coordinate.item() for coordinate in summary.coords.values()]
    assert set("abcd") < set(words) and summary.status.item() == 0 and summary.message == ""
    assert '"name","how_why","second","omega","name_second"' in files[2].read_text(encoding="ascii")


def test_a_study_with_a_file_of_rows(tmp_path):
    (folder := tmp_path / "configs").mkdir()
    command("stochosc", "run", from_file(folder, CSV), "--cores", 1, cwd=tmp_path)
    sweep = tmp_path / "results/s"
    summary = stochosc.open_result(sweep / "summary.nc").squeeze("model")
    np.testing.assert_allclose(summary.mu1, [-0.1, -0.2], rtol=1e-5)  # lambda_1 = -D + i omega
    for cell in ({"case": "=slow"}, {"ω": 0.5}):
        assert stochosc.open_point(sweep, **cell)["modes"].omega1 == pytest.approx(0.5)
    with pytest.raises(InputError, match="give case as one of: α fast, =slow"):
        stochosc.open_point(sweep, ω=0.5, D=0.1)
    text = (sweep / "summary.csv").read_text(encoding="utf-8")
    table = list(csv.DictReader(text[1:].splitlines()))
    assert text[0] == "\ufeff"
    assert [(row["case"], row["ω"]) for row in table] == [("α fast", "2.0"), ("'=slow", "0.5")]

    done = {file.removeprefix("results/") for file in point_files(tmp_path)}
    edited = load_plan([from_file(folder, CSV.replace("0,2", "0,3"))])
    assert [task.file in done for task in edited.tasks.values()] == [True, False]
    shutil.rmtree(folder)
    saved = load_plan([tmp_path / "results/config.json"])
    assert {task.file for task in saved.tasks.values()} == done


@pytest.mark.parametrize(
    ("override", "expected"),
    [
        ("{D: {linspace: [0.3, 0.5, 3]}}", {"D": [0.3, 0.4, 0.5], "omega": [1, 2]}),
        ("{ω: 3}", {"D": [0.05, 0.2], "omega": [3]}),
        ("{a: [0]}", {"D": [0.05, 0.2], "omega": [1, 2], "a": [0]}),
    ],
)
def test_an_overridden_axis_replaces_the_old_one(tmp_path, override, expected):
    study = write_study(tmp_path, study_with({"D": {"geomspace": [0.05, 0.2, 2]}, "omega": [1, 2]}))
    plan = load_plan([study], read_overrides([f"sweeps={{s: {{grid: {override}}}}}"]))
    axes = plan.study.sweeps["s"].axes
    assert {name: axis.columns[name] for name, axis in axes.items()} == expected


@pytest.mark.parametrize(
    ("word", "words"),
    [
        ("D=0.1", "write 'sweeps={s: {grid: {D: 0.1}}}'"),
        ("sweeps.s.grid.D=[0.1]", "write 'sweeps={s: {grid: {D: [0.1]}}}'"),
        ("sed=2", "Did you mean 'seed'"),
        ("seed", "expected key=value"),
        ("seed=two", "--config: seed: expected a number"),
        ("sweeps={s: {", "not valid YAML"),
        ("sweeps={s: {grid: {b: 1}}}", "--config: sweeps.s.grid.b"),
        ("sweeps={s: {rtol: 0.01}}", "study.yaml, line 5: sweeps.s.grid.tau"),
    ],
)
def test_a_mistaken_override_gets_one_line(tmp_path, capsys, word, words):
    grid = {"tau": 1} if "tau" in words else {}
    assert main(["check", str(write_study(tmp_path, study_with(grid))), "--config", word]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert words in line
