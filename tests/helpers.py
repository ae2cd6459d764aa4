"""Ways to run a study: in this process, and as a user does."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import yaml

from stochosc.analyses.computing import compute
from stochosc.config.study import check_study
from stochosc.sweep.plan import Plan

ROOT = Path(__file__).parents[1]
# The squared error over the squared noise is a chi-square with at least 5 degrees of freedom,
# over that number. It exceeds 2.4^2 with a probability of 3e-5.
WITHIN_NOISE = 2.4

# Cheap to solve and to simulate.
SMALL_STUDY = {
    "seed": 3,
    "models": {"ring": {"base": "phase_oscillator", "parameters": {"a": 0.3}}},
    "sweeps": {
        "small": {
            "models": ["ring"],
            "grid": {"D": [0.1, 0.2], "epsilon": [0.05]},
            "analyses": ["modes", "coupling"],
            "coupling": {"function": "sin(other.theta - theta)", "noise": 0.1},
        }
    },
}

_computed = {}


def computed(task):
    if task.key not in _computed:
        _computed[task.key] = compute(task, [computed(needed) for needed in task.inputs])
    return _computed[task.key]


def plan_of(sweep, models=None, seed=1):
    return Plan(check_study({"seed": seed, "models": models or {}, "sweeps": {"s": sweep}}))


def stage(name, model, epsilon=None, seed=1, others=None, rtol=1e-5, **settings):
    """One stage's dataset for one model entry."""
    analysis = "coupling" if name == "budget" else name
    sweep = {"models": "m", "analyses": analysis, "rtol": rtol, analysis: settings}
    if epsilon is not None:
        sweep["grid"] = {"epsilon": epsilon}
    (task,) = plan_of(sweep, {"m": model, **(others or {})}, seed).cells["s"][name]
    return computed(task)


def deviation(dataset, name, expected):
    """The root-mean-square distance from what is expected, in standard errors."""
    return float(
        np.sqrt((np.abs(dataset[name] - expected) ** 2).sum() / (dataset[f"{name}_se"] ** 2).sum())
    )


def write_study(folder, study, name="study.yaml"):
    path = Path(folder) / name
    path.write_text(yaml.safe_dump(study, sort_keys=False, allow_unicode=True), encoding="utf-8")
    return path


def changed(study, **sweep_changes):
    study = json.loads(json.dumps(study))
    next(iter(study["sweeps"].values())).update(sweep_changes)
    return study


def command(module, *arguments, cwd, check=True, env=None, prefix=(), **options):
    result = subprocess.run(
        [*prefix, sys.executable, "-m", module, *map(str, arguments)],
        cwd=cwd,
        env=os.environ | (env or {}),
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=1800,
        **options,
    )
    assert not check or result.returncode == 0, result.stdout[-4000:]
    return result


def run_study(folder, study, *arguments, cores=2, **options):
    return command(
        "stochosc",
        "run",
        write_study(folder, study),
        "--cores",
        cores,
        *arguments,
        cwd=folder,
        **options,
    )


def point_files(folder):
    return {
        str(file.relative_to(folder)): file.stat().st_mtime_ns
        for file in Path(folder).glob("results/points/*/*/*.nc")
    }
