"""The workflow from outside, as a user runs it."""

import json
import re
import shutil
import subprocess

import numpy as np
import pytest
import xarray as xr
from helpers import ROOT, SMALL_STUDY, changed, command, point_files, run_study, write_study

import stochosc
from stochosc.errors import Status

LINE = {
    "models": {
        "m": {"drift": {"x": "-k*x"}, "noise": {"x": "sqrt(2*D)"}, "parameters": {"k": 1, "D": 1}}
    }
}


def summary(folder, sweep="small"):
    return xr.load_dataset(folder / f"results/{sweep}/summary.nc")


def test_a_run_writes_the_contract(finished_run):
    folder, output = finished_run
    results = summary(folder)
    assert results.mu1.dims == ("model", "D") and results.cross_error.dims == (
        "model",
        "D",
        "epsilon",
    )
    assert (results.status == 0).all() and results.status.flag_meanings.startswith("good ")
    assert (results.cross_error_simulation < 2.4 * results.cross_noise).all()
    assert str(folder / "results") in output.splitlines()[-3]
    assert output.splitlines()[-1] == "0 of 2 points are flagged."
    assert (folder / "results/small/figures/theory_error.png").exists()
    for file in folder.glob("results/**/*.nc"):
        attrs = xr.load_dataset(file).attrs
        assert "sin(" in attrs["equations"] and json.loads(attrs["settings"])
        assert (attrs["stochosc_version"], attrs["format_version"]) == (stochosc.__version__, 2)


@pytest.mark.skipif(not shutil.which("ncdump"), reason="ncdump is not installed")
def test_every_file_opens_in_ncdump(finished_run):
    for file in finished_run[0].glob("results/**/*.nc"):
        assert "format_version" in subprocess.check_output(["ncdump", "-h", file], text=True)


def test_a_cell_opens_and_draws(finished_run, tmp_path):
    sweep = finished_run[0] / "results/small"
    point = stochosc.open_point(sweep, D=0.2)
    assert point["modes"].mu1 == summary(finished_run[0]).mu1.sel(D=0.2).item()
    assert np.iscomplexobj(point["coupling"].cross_spectrum)
    assert sum(axes.has_data() for axes in stochosc.plot_point(sweep, D=0.2).axes) == 4
    assert (
        "coupling: "
        in command("stochosc", "show", sweep, "model=ring", "D=0.1", cwd=tmp_path).stdout
    )
    assert (tmp_path / "sheet.png").stat().st_size > 10_000
    with pytest.raises(stochosc.InputError, match="one of: 0.1, 0.2"):
        stochosc.open_point(sweep, D=0.15)


def test_plain_snakemake_takes_a_users_config_in_place_of_the_default(finished_run, tmp_path):
    study = changed(SMALL_STUDY, grid={"D": 0.2, "epsilon": 0.05})
    command(
        "snakemake",
        "-s",
        ROOT / "Snakefile",
        "--cores",
        1,
        "--configfile",
        write_study(tmp_path, study),
        cwd=tmp_path,
    )
    assert [path.parent.name for path in tmp_path.glob("results/*/summary.nc")] == ["small"]
    # Nor do the numbers depend on the cores or on the grid's other points.
    xr.testing.assert_equal(summary(tmp_path), summary(finished_run[0]).sel(D=[0.2]))


@pytest.mark.parametrize(
    "tool", [("stochosc", "run"), ("snakemake", "-s", ROOT / "Snakefile", "--configfile")]
)
def test_a_mistake_stops_the_run_before_any_job(tmp_path, tool):
    result = command(
        *tool,
        write_study(tmp_path, changed(SMALL_STUDY, rtoll=1)),
        "--cores",
        1,
        cwd=tmp_path,
        check=False,
    )
    assert result.returncode == 2 and not (tmp_path / "results").exists()
    assert "sweeps.small.rtoll: unknown key. Did you mean 'rtol'" in result.stdout
    assert "Traceback" not in result.stdout


def test_only_new_points_are_computed(resumed):
    before = point_files(resumed)
    arguments = ("run", resumed / "study.yaml", "--directory", resumed)
    output = command("stochosc", *arguments, cwd=resumed.parent).stdout
    assert "Nothing to be done" in output and f"Results are in {resumed}" in output
    run_study(resumed, changed(SMALL_STUDY, grid={"D": [0.1, 0.2], "epsilon": [0.05, 0.1]}))
    new = [file.split("/")[2] for file, _ in point_files(resumed).items() - before.items()]
    assert sorted(new) == ["budget"] * 2 + ["coupling"] * 2
    run_study(resumed, SMALL_STUDY)  # going back must not leave the larger summary
    assert summary(resumed).sizes["epsilon"] == 1


def planned_rules(output):
    table = output.partition("Job stats:")[2].partition("total")[0].splitlines()[3:]
    return {line.split()[0] for line in table if line.strip()} - {"all"}


def test_plot_options_only_redraw(resumed):
    assert planned_rules(
        run_study(resumed, changed(SMALL_STUDY, plots={"dpi": 60}), "-n").stdout
    ) == {"draw_sweep"}


@pytest.mark.parametrize(
    ("file", "rules"),
    [
        ("plots/style.py", set()),
        ("estimation/fourier.py", {"simulate_coupling", "summarise_sweep"}),
        (
            "eigen/grid/splines.py",
            {"compute_modes", "compute_budget", "simulate_coupling", "summarise_sweep"},
        ),
    ],
)
def test_changed_code_recomputes_what_depends_on_it(resumed, tmp_path, file, rules):
    shutil.copytree(ROOT / "src", tmp_path / "src")
    with (tmp_path / "src/stochosc" / file).open("a") as source:
        source.write("CHANGED = True\n")
    arguments = ("-s", ROOT / "Snakefile", "-n", "--cores", 1, "--configfile", "study.yaml")
    output = command(
        "snakemake", *arguments, cwd=resumed, env={"PYTHONPATH": str(tmp_path / "src")}
    ).stdout
    assert planned_rules(output) == rules | {"draw_sweep"}


@pytest.mark.slow
def test_reworded_comments_and_docstrings_recompute_nothing(resumed, tmp_path):
    shutil.copytree(ROOT / "src", tmp_path / "src")
    for file in tmp_path.glob("src/**/*.py"):
        text = re.sub('^"""', '"""Reworded. ', file.read_text(encoding="utf-8"))
        file.write_text(f"# A comment.\n{text}", encoding="utf-8")
    arguments = ("-s", ROOT / "Snakefile", "-n", "--cores", 1, "--configfile", "study.yaml")
    environment = {"PYTHONPATH": str(tmp_path / "src")}
    assert (
        "Nothing to be done"
        in command("snakemake", *arguments, cwd=resumed, env=environment).stdout
    )


def test_a_failed_point_is_flagged_and_the_run_goes_on(tmp_path):
    output = run_study(
        tmp_path, LINE | {"sweeps": {"é 1": {"models": "m", "grid": {"k": [-1, 2], "D": [0, 1]}}}}
    ).stdout
    results = summary(tmp_path, "é 1").isel(model=0)
    assert results.status.values.tolist() == [
        [Status.ZERO_NOISE, Status.NO_STATIONARY_DENSITY],
        [Status.ZERO_NOISE, 0],
    ]
    np.testing.assert_allclose(results.mu1, [[np.nan] * 2, [np.nan, -2]], rtol=1e-5)
    count, first, second = output.splitlines()[-3:]
    assert count.startswith("3 of 4 points are flagged")
    assert "2 zero_noise: Zero noise" in first and "1 no_stationary_density" in second


def test_a_bug_fails_its_job(tmp_path):
    shutil.copytree(ROOT / "src", tmp_path / "src")
    with (tmp_path / "src/stochosc/analyses/modes/compute.py").open("a") as source:
        source.write("modes_dataset = lambda *_, **__: 1 / 0\n")
    study = write_study(tmp_path, LINE | {"sweeps": {"s": {"models": "m"}}})
    result = command(
        "snakemake",
        "-s",
        ROOT / "Snakefile",
        "-c1",
        "--configfile",
        study,
        cwd=tmp_path,
        check=False,
        env={"PYTHONPATH": str(tmp_path / "src")},
    )
    assert result.returncode and "ZeroDivisionError" in result.stdout
    assert not list(tmp_path.glob("results/**/*.nc"))


def test_status_and_a_partial_summary(resumed, finished_run):
    lost = stochosc.open_point(resumed / "results/small", D=0.1)["coupling"].encoding["source"]
    (resumed / lost).unlink()
    assert ["small", "2", "1", "1", "0"] in [
        line.split() for line in command("stochosc", "status", cwd=resumed).stdout.splitlines()
    ]
    command("stochosc", "collect", "study.yaml", cwd=resumed)
    partial = xr.load_dataset(resumed / "results/small/summary.partial.nc").squeeze()
    assert partial.status.values.tolist() == [Status.PENDING, 0]
    assert (partial.cross_error.count(), partial.cross_error_total.count()) == (1, 2)
    run_study(resumed, SMALL_STUDY)
    assert (resumed / lost).exists()
    xr.testing.assert_equal(summary(resumed), summary(finished_run[0]))


@pytest.mark.parametrize(
    "option",
    [
        "-n",
        *(pytest.param(o, marks=pytest.mark.slow) for o in ("--lint", "--summary", "--report")),
        pytest.param("--touch", marks=pytest.mark.slow),
    ],
)
def test_looking_at_a_study_removes_and_adds_nothing(resumed, option):
    def contents():
        files = (path for path in resumed.glob("results/**/*") if path.is_file())
        return {path: path.read_bytes() for path in files}

    shutil.rmtree(resumed / "results/points/coupling")
    before = contents()
    output = run_study(resumed, SMALL_STUDY, option).stdout
    assert contents() == before
    if option == "-n":
        assert planned_rules(output) == {"simulate_coupling", "summarise_sweep", "draw_sweep"}


def test_aggregation_on_a_named_scheduler(resumed, finished_run):
    from distributed import LocalCluster

    with LocalCluster(
        n_workers=1, threads_per_worker=4, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        run_study(resumed, SMALL_STUDY | {"dask_scheduler": cluster.scheduler_address})
        assert "read_tables" in cluster.scheduler.task_prefixes
    xr.testing.assert_equal(summary(resumed), summary(finished_run[0]))


def test_report_is_one_file_with_maps_and_captions(resumed):
    run_study(resumed, SMALL_STUDY, "--report", "report.html")
    page = (resumed / "report.html").read_text(encoding="utf-8")
    assert all(words in page for words in ("data:image/png", "noise-dominated", "flagged_points"))


def test_use_as_a_module(tmp_path):
    write_study(tmp_path, LINE | {"sweeps": {"s": {"models": "m"}}})
    (tmp_path / "Snakefile").write_text(
        "import stochosc\n"
        "module oscillators:\n"
        "    snakefile: stochosc.snakefile()\n"
        "    config: {'study': 'study.yaml'}\n"
        "    prefix: 'inner'\n"
        "use rule * from oscillators as stochosc_*\n"
    )
    command("snakemake", "--cores", 1, "stochosc_all", cwd=tmp_path)
    assert stochosc.open_point(tmp_path / "inner/results/s")["modes"].mu1 == pytest.approx(-1)
    assert not (tmp_path / "results").exists()


def test_models_lists_the_library(tmp_path):
    output = command("stochosc", "models", cwd=tmp_path).stdout
    assert "dtheta = (omega - a*sin(theta)) dt + sqrt(2*D) dW1" in output
    assert all(
        f"{name}:" in output
        for name in ("fitzhugh_nagumo", "van_der_pol", "heteroclinic", "wilson_cowan")
    )
