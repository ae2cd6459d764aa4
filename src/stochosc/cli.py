"""The `stochosc` command."""

import argparse
import json
import os
import sys
from collections import Counter
from collections.abc import Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING

from stochosc import __version__
from stochosc.errors import InputError, Status, suggest
from stochosc.files import write_text
from stochosc.location import require_supported_platform, snakefile

if TYPE_CHECKING:
    from stochosc.sweep.plan import Plan

# Snakemake options that take no lock, and so may be used beside a live run.
_READ_ONLY = {
    "-n",
    "--dry-run",
    "--dryrun",
    "--dag",
    "--rulegraph",
    "--summary",
    "-S",
    "--lint",
    "--list-rules",
    "--unlock",
}
# Those that ask for Snakemake's own output, or for the keyboard.
_TALKATIVE = {"--verbose", "--debug", "--debug-dag", "-p", "--printshellcmds", "--logger"}
# The shipped studies, and their files in config/.
_EXAMPLES = {"default": "config"} | {
    name: name for name in ("network", "paper", "synchronisation", "system_size")
}


def main(arguments: Sequence[str] | None = None) -> int:
    parser = _parser()
    options, rest = parser.parse_known_args(arguments)
    if rest and options.command is not _run:
        parser.error(f"unrecognized arguments: {' '.join(rest)}")
    options.rest = rest
    try:
        options.command(options)
    except (InputError, OSError) as error:
        print(f"stochosc: {error}", file=sys.stderr)
        return 2
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="stochosc", description="Sweeps over stochastic oscillators.", allow_abbrev=False
    )
    parser.add_argument("--version", action="version", version=f"stochosc {__version__}")
    commands = parser.add_subparsers(required=True, metavar="command")
    made = {}
    for function in (
        _init,
        _check,
        _run,
        _status,
        _collect,
        _clean,
        _show,
        _estimate,
        _models,
        _schema,
    ):
        name, text = function.__name__[1:], function.__doc__
        made[name] = commands.add_parser(name, help=text, description=text, allow_abbrev=False)
        made[name].set_defaults(command=function)
    made["init"].add_argument(
        "file", nargs="?", type=Path, default=Path(), help="default: study.yaml, or EXAMPLE.yaml"
    )
    made["init"].add_argument("--example", choices=_EXAMPLES, help="a shipped study instead")
    for name in ("check", "run"):
        made[name].add_argument("file", type=Path, help="the study's config")
    for name in ("status", "collect"):
        made[name].add_argument(
            "file", nargs="?", type=Path, help="the config; default: the last one run here"
        )
    for name in ("check", "run", "status", "collect"):
        made[name].add_argument(
            *("-C", "--config"),
            nargs="*",
            action="extend",
            default=[],
            metavar="key=value",
            help="change keys of the config, as in seed=2",
        )
    for name in ("run", "status", "collect", "clean"):
        made[name].add_argument(
            "-d", "--directory", type=Path, default=Path(), help="where results/ lies"
        )
    made["run"].add_argument(
        "--job-log", action="store_true", help="print Snakemake's log in place of the progress line"
    )
    made["clean"].add_argument(
        "files", nargs="+", type=Path, metavar="file", help="every config whose results are to stay"
    )
    made["clean"].add_argument("--delete", action="store_true", help="delete what is listed")
    made["show"].add_argument("sweep", type=Path, help="a sweep's folder, such as results/coupled")
    made["show"].add_argument(
        "cell", nargs="*", metavar="axis=value", help="such as model=snic D=0.01"
    )
    made["show"].add_argument("-o", "--output", type=Path, default=Path("sheet.png"))
    _add_estimate_arguments(made["estimate"])
    made["models"].add_argument("name", nargs="?", help="show this model alone")
    return parser


def _add_estimate_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "files",
        nargs="+",
        type=Path,
        metavar="file",
        help="CSV, netCDF or .npy; several are trials",
    )
    add("--dt", help="the time between two samples, if the file has no times")
    add("--time", metavar="COLUMN", help="the column of times, by name or position from 0")
    add("--columns", nargs="+", action="extend", metavar="COLUMN", help="the variables")
    add("--trial", metavar="COLUMN", help="the column that tells trials apart")
    add(
        "--periodic",
        nargs=3,
        action="append",
        default=[],
        metavar=("COLUMN", "LOW", "HIGH"),
        help="an angle",
    )
    add("--decimal", help="the decimal mark, if unclear")
    add("--encoding", help="the code page, if unclear")
    add(
        "-o",
        "--output",
        type=Path,
        action="append",
        default=[],
        help="write the result (.nc) or its sheet (.png, .pdf, .svg); may be repeated",
    )


def _init(options: argparse.Namespace) -> None:
    """Write a commented study to start from."""
    name = f"{options.example or 'study'}.yaml"
    target = options.file / name if options.file.is_dir() else options.file
    if target.exists():
        raise InputError(f"{target} exists already; give another name.")
    source = snakefile().parent / f"config/{_EXAMPLES.get(options.example, 'starter')}.yaml"
    schema_line = "# yaml-language-server: $schema=schema.json\n"  # that file stays behind
    write_text(target, source.read_text(encoding="utf-8").removeprefix(schema_line))
    print(f"Wrote {target}. Run it with: stochosc run {target} --cores 2")


def _check(options: argparse.Namespace) -> None:
    """Validate a config, count its points and jobs, and estimate what they need."""
    plan = _plan_for(options)
    sweeps = plan.study.sweeps
    for name, sweep in sweeps.items():
        sizes = [
            f"{len(sweep.members)} model",
            *(f"{len(v)} {axis}" for axis, v in sweep.axes.items()),
        ]
        print(
            f"{name}: {sweep.points} points ({' x '.join(sizes)});", ", ".join(sweep.entry.analyses)
        )
    jobs = len(plan.jobs) + 2 * len(sweeps) + plan.study.config.paper + 1
    time = _cpu_time(sum(task.cost.seconds for task in plan.tasks.values()))
    disk = _size(1e6 * sum(task.cost.disk_mb for task in plan.tasks.values()))
    print(
        f"Expect about {time} and {disk} of disk, if the models are like the built-in ones; "
        "stiff ones take up to 30 times as long."
    )
    print(f"The config is valid: {sum(s.points for s in sweeps.values())} points in {jobs} jobs.")


def _two_digits(value: float) -> str:
    return f"{float(f'{value:.2g}'):,.10g}"


def _cpu_time(seconds: float) -> str:
    unit, scale = ("hours", 3600) if seconds >= 100 else ("seconds", 1)
    return f"{_two_digits(seconds / scale)} CPU {unit}"


def _size(size: float) -> str:
    unit, scale = ("GB", 1e9) if size >= 1e9 else ("MB", 1e6)
    return f"{_two_digits(size / scale)} {unit}"


def _run(options: argparse.Namespace) -> None:
    """Run or resume a study. Other options go to Snakemake: --cores N, --profile slurm, -n."""
    require_supported_platform()
    from stochosc.sweep.launch import snakemake_command
    from stochosc.sweep.liveness import clear_dead_runs
    from stochosc.sweep.watch import run_in_terminal

    data = _plan_for(options).study.data
    if not _READ_ONLY & set(options.rest) and clear_dead_runs(options.directory):
        print("stochosc: resuming after a run that was killed.", file=sys.stderr, flush=True)
    command = snakemake_command(data, options.directory, options.rest)
    if options.job_log or not sys.stderr.isatty() or _TALKATIVE & set(options.rest):
        os.execv(sys.executable, command)
    sys.exit(run_in_terminal(command, options.directory))


def _plan_for(options: argparse.Namespace) -> "Plan":
    from stochosc.config.overrides import read_overrides
    from stochosc.sweep.plan import load_plan

    file = options.file or options.directory / "results/config.json"
    if not options.file and not file.exists():
        raise InputError(
            "no study has been run in this folder; name its config, or use --directory."
        )
    return load_plan([file], read_overrides(options.config))


def _status(options: argparse.Namespace) -> None:
    """Show what is done, pending and flagged."""
    from rich import box
    from rich.console import Console
    from rich.table import Table

    from stochosc.sweep.closing import reasons
    from stochosc.sweep.layout import sweep_layout
    from stochosc.sweep.progress import finished_rows
    from stochosc.sweep.summary import summarise

    plan, notes = _plan_for(options), []
    table = Table("sweep", "points", "done", "pending", "flagged", box=box.SIMPLE)
    for name, sweep in plan.study.sweeps.items():
        summary = summarise(
            sweep_layout(plan, name), finished_rows(plan, name, options.directory / "results")
        )
        points = list(
            zip(summary["status"].values.ravel(), summary["message"].values.ravel(), strict=True)
        )
        counts = Counter(status for status, _ in points)
        flagged = [
            {"meaning": Status(s).name.lower(), "message": m}
            for s, m in points
            if s not in (Status.GOOD, Status.PENDING)
        ]
        table.add_row(
            name,
            *map(str, (sweep.points, counts[Status.GOOD], counts[Status.PENDING], len(flagged))),
        )
        notes += [f"{name}: {reason}" for reason in reasons(flagged)]
    Console(markup=False).print(table)
    print(*notes, sep="\n", end="\n" if notes else "")


def _collect(options: argparse.Namespace) -> None:
    """Write summary.partial.nc and .csv for each sweep, from the points that are finished."""
    from stochosc.sweep.aggregate import write_summary
    from stochosc.sweep.layout import sweep_layout
    from stochosc.sweep.progress import finished_rows

    plan, results = _plan_for(options), options.directory / "results"
    for name in plan.study.sweeps:
        netcdf = results / name / "summary.partial.nc"
        write_summary(
            sweep_layout(plan, name),
            finished_rows(plan, name, results),
            netcdf,
            netcdf.with_suffix(".csv"),
        )
        print(netcdf)


def _clean(options: argparse.Namespace) -> None:
    """List the point files, job tables and logs that none of the configs uses."""
    from stochosc.sweep.cleaning import affected_sweeps, unused_files
    from stochosc.sweep.liveness import without_runs
    from stochosc.sweep.plan import load_plan

    plans, results = [load_plan([file]) for file in options.files], options.directory / "results"
    if not results.is_dir():
        raise InputError(f"there is no {results.absolute()}; name its folder with --directory.")
    with without_runs(options.directory) if options.delete else nullcontext():
        files = unused_files(plans, results)
        amount = f"{len(files)} file(s), {_size(sum(file.stat().st_size for file in files))}"
        affected = affected_sweeps(files, results)
        for file in files:
            print(file)
            if options.delete:
                file.unlink()
    if affected:
        print(
            f"The summaries of {', '.join(affected)} refer to some of these. They and their "
            "figures stay, but open_point and `stochosc show` need the points' files.",
            file=sys.stderr,
        )
    remark = " Add --delete to remove them." * bool(files)
    print(f"Deleted {amount}." if options.delete else f"Unused: {amount}.{remark}", file=sys.stderr)


def _show(options: argparse.Namespace) -> None:
    """Draw the sheet of one cell of a map, and list the cell's files."""
    from stochosc.analyses.opening import open_point
    from stochosc.analyses.sheet import draw_sheet
    from stochosc.plots.style import save

    if malformed := [word for word in options.cell if "=" not in word]:
        raise InputError(f"expected axis=value, such as D=0.01, but got '{malformed[0]}'.")
    point = open_point(options.sweep, **dict(word.split("=", 1) for word in options.cell))
    figure = draw_sheet(point)
    formats = figure.canvas.get_supported_filetypes()
    if options.output.suffix[1:] not in formats:
        raise InputError(
            f"cannot draw into '{options.output}'; end its name in .png, .pdf or .svg."
        )
    save(figure, options.output)
    for stage, dataset in point.items():
        print(f"{stage}: {dataset.encoding['source']}")
    print(f"sheet: {options.output}")


def _estimate(options: argparse.Namespace) -> None:
    """Estimate lambda_1 and the quality factor of a recording, with 95 percent intervals."""
    from stochosc.analyses.recording.compute import recording_dataset
    from stochosc.analyses.recording.settings import LayoutEntry
    from stochosc.analyses.recording.wording import report
    from stochosc.models.entry import validate
    from stochosc.results import write_result

    for output in options.output:
        if output.suffix not in (".nc", ".png", ".pdf", ".svg"):
            raise InputError(f"cannot write '{output}'; end its name in .nc, .png, .pdf or .svg.")
        if output.resolve() in map(Path.resolve, options.files):
            raise InputError(f"{output} is the recording itself; give the result another name.")
    keys = {key: getattr(options, key) for key in LayoutEntry.model_fields}
    keys["periodic"] = {name: ends for name, *ends in options.periodic}
    data = options.files if len(options.files) > 1 else options.files[0]
    result = recording_dataset(data, validate(LayoutEntry, keys).layout())
    print(report(result))
    for output in options.output:
        if output.suffix == ".nc":
            write_result(result, output)
        else:
            from stochosc.analyses.sheet import plot_point
            from stochosc.plots.style import save

            save(plot_point(result), output)


def _models(options: argparse.Namespace) -> None:
    """List the built-in models with their equations."""
    from stochosc.models.builder import library
    from stochosc.models.model import build_model

    if options.name and options.name not in library():
        raise InputError(f"no built-in model '{options.name}'. {suggest(options.name, library())}")
    for name in [options.name] if options.name else library():
        entry = library()[name]
        values = ", ".join(f"{key} = {value}" for key, value in entry["parameters"].items())
        print(
            f"{name}: {entry['description']}",
            *build_model(entry).equations().splitlines(),
            values,
            sep="\n    ",
            end="\n\n",
        )


def _schema(options: argparse.Namespace) -> None:
    """Print the JSON schema of a config, for editors."""
    from stochosc.config.schema import Config

    dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    print(json.dumps(dialect | Config.model_json_schema(), indent=1))
