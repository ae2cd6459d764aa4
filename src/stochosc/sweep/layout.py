"""All that a sweep's summary needs to know, as plain data that a job can be handed."""

from pathlib import Path
from typing import Any

from stochosc.analyses.recording.declaration import Recording
from stochosc.analyses.registry import STAGES
from stochosc.config.paths import with_paths
from stochosc.config.study import Sweep
from stochosc.models.model import Model
from stochosc.sweep.plan import Plan


def sweep_layout(plan: Plan, name: str) -> dict[str, Any]:
    sweep, cells = plan.study.sweeps[name], plan.cells[name]
    noisy = [
        axis
        for member in sweep.members.values()
        for axis, along in sweep.axes.items()
        if along.labels is None and set(along.columns) <= member.noise_quantities
    ]
    # Files by their names alone: where they lie must not change a summary.
    entry = {"sweeps": {name: sweep.entry.model_dump(exclude={"plots"})}}
    settings = with_paths(entry, lambda path: Path(path.name))["sweeps"][name]
    return {
        "name": name,
        "axes": {axis: along.columns for axis, along in sweep.axes.items()},
        "row_labels": {
            a: along.labels for a, along in sweep.axes.items() if along.labels is not None
        },
        "long_names": {key: quantity.long_name for key, (_, quantity) in sweep.claimed.items()},
        "noise_axes": list(dict.fromkeys(noisy)),
        "models": {label: _described(member.model) for label, member in sweep.members.items()},
        "analyses": [analysis.name for analysis in sweep.analyses],
        "cells": {
            role: {"axes": axes, "files": [task.file for task in cells[role]]}
            for role, axes in role_axes(sweep).items()
            if role in cells
        },
        "settings": settings | {"seed": plan.study.config.seed},
    }


def role_axes(sweep: Sweep) -> dict[str, list[str]]:
    return {role: sweep.axes_of(a.name) for a in sweep.analyses for role in a.roles}


def _described(model: Model | Recording) -> dict[str, Any]:
    inner = (item.inner for stage in STAGES.values() for item in stage.summarised if item.inner)
    labels = {
        dim.name: dim.labels[1](model) if isinstance(model, Model) else ()
        for dim in inner
        if dim.labels
    }
    return {"equations": model.equations(), "definition": model.to_json(), "labels": labels}
