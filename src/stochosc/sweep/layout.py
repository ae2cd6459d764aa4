"""All that a sweep's summary needs to know, as plain data that a job can be handed."""

from typing import Any

from stochosc.sweep.plan import Plan, noise_axes

UNIT_ROLES = ("modes", "spectrum", "response")  # the others belong to the pair


def sweep_layout(plan: Plan, name: str) -> dict[str, Any]:
    sweep = plan.study.sweeps[name]
    models = {
        label: {
            "variables": member.model.variables,
            "equations": member.model.equations(),
            "definition": member.model.to_json(),
            "varied": member.model.match.vary if member.model.match else (),
        }
        for label, member in sweep.members.items()
    }
    noisy = [axis for member in sweep.members.values() for axis in noise_axes(member)]
    return {
        "name": name,
        "axes": sweep.axes,
        "pair_axes": sweep.pair_axes,
        "noise_axes": list(dict.fromkeys(noisy)),
        "models": models,
        "cells": {role: [task.file for task in tasks] for role, tasks in plan.cells[name].items()},
        "settings": sweep.entry.model_dump(exclude={"plots"}) | {"seed": plan.study.config.seed},
    }
