"""What a job asks a cluster for. Each retry doubles the memory and the time."""

import json
import math
from typing import Any

from stochosc.eigen.limits import DEFAULT_MEMORY_MB
from stochosc.sweep.plan import Job

STEP_SECONDS = 4e-8  # generous: with transcendental functions, the step check and one halving
STEPS_PER_THREAD = 5e9
TYPICAL_STEP = 0.01  # where a duration is given without a step


def _steps(settings: dict[str, Any]) -> float:
    if settings["duration"]:
        return settings["duration"] / (settings["dt"] or TYPICAL_STEP)
    return settings["max_steps"]


def threads(job: Job) -> int:
    """Only simulations use more than one, up to one for each block of 64 paths."""
    settings = job.tasks[0].settings
    if "max_steps" not in settings:
        return 1
    blocks = math.ceil((settings["paths"] or 256) / 64)
    return min(blocks, 16, 2 ** max(0, math.ceil(math.log2(_steps(settings) / STEPS_PER_THREAD))))


def memory_mb(job: Job, attempt: int) -> int:
    settings = job.tasks[0].settings
    needed: float
    if job.stage == "modes":
        # A model with too many variables is refused at once, and needs the least.
        default = DEFAULT_MEMORY_MB.get(job.dimension, DEFAULT_MEMORY_MB[1])
        needed = 200 + (settings["memory_mb"] or default)
    elif job.stage == "budget":
        needed = (5000 if job.dimension == 3 else 800) + 4e-5 * settings["max_basis"] ** 4
    else:
        needed = (
            (1200 if job.dimension == 3 else 700)
            + 100 * threads(job)
            + (settings["paths"] or 0) / 4
        )
    return math.ceil(needed) * 2 ** (attempt - 1)


def minutes(job: Job, attempt: int) -> int:
    settings = job.tasks[0].settings
    seconds: float
    if job.stage in ("modes", "budget"):
        seconds = len(job.tasks) * {1: 10, 2: 60}.get(job.dimension, 900)
        seconds *= 10 if job.stage == "modes" and json.loads(settings["model"])["match"] else 1
    else:
        runs = len(json.loads(settings["directions"])) if job.stage == "response" else 1
        seconds = len(job.tasks) * runs * _steps(settings) * STEP_SECONDS / threads(job)
    return math.ceil(5 + seconds / 60) * 2 ** (attempt - 1)


def summary_memory_mb(points: int, attempt: int) -> int:
    return math.ceil(700 + points / 50) * 2 ** (attempt - 1)


def summary_minutes(points: int, attempt: int) -> int:
    return math.ceil(10 + points / 2000) * 2 ** (attempt - 1)
