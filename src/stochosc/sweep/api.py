"""A whole study from Python."""

import json
import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import xarray as xr

from stochosc.analyses.direct import as_plain
from stochosc.config.reader import Document
from stochosc.errors import InputError, UntrustedResultWarning, at
from stochosc.location import require_supported_platform
from stochosc.models.entry import to_integer
from stochosc.results import open_result
from stochosc.sweep.launch import snakemake_command
from stochosc.sweep.liveness import clear_dead_runs
from stochosc.sweep.plan import Plan, plan_documents
from stochosc.sweep.watch import run_watched


def run(
    config: Mapping[str, Any] | str | os.PathLike[str],
    *,
    directory: str | os.PathLike[str] = ".",
    cores: int | None = None,
) -> dict[str, xr.Dataset]:
    """Run or resume a study, as `stochosc run` does, and return its summaries by sweep.

    `config` is a config's path, or its content. The files go to `directory`/results. Without
    `cores` it uses all. Flagged points give an UntrustedResultWarning, and a job that crashes
    gives a RuntimeError; what was finished is kept.
    """
    require_supported_platform()
    with at("cores"):
        if cores is not None and (cores := to_integer(as_plain(cores))) < 1:
            raise InputError(f"expected 1 or more, or None for all, but got {cores}.")
    study, folder = _plan(config).study, Path(directory)
    clear_dead_runs(folder)
    options = ["--cores", str(cores or "all")]
    outcome = run_watched(snakemake_command(study.data, folder, options), folder)
    if outcome.code:
        raise RuntimeError(outcome.causes())
    results = folder.absolute() / "results"
    summaries = {name: open_result(results / name / "summary.nc") for name in study.sweeps}
    if any(summary["status"].any() for summary in summaries.values()):
        warnings.warn(outcome.closing, UntrustedResultWarning, stacklevel=2)
    return summaries


def _plan(config: Any) -> Plan:
    if isinstance(config, str | os.PathLike):
        return plan_documents([Document(Path(config))])
    if not isinstance(config, Mapping):
        problem = f"expected a mapping or a path, but got {type(config).__name__}."
        raise InputError(problem, ("config",))
    return plan_documents([], json.loads(json.dumps(as_plain(config), default=_as_text)))


def _as_text(value: Any) -> str:
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    raise InputError(
        f"a config is plain data, but this one holds a {type(value).__name__}. Give a model as "
        "the mapping that Model.from_dict takes, and values as a list."
    )
