"""Where a solve stops by default. Apart from the solver, so that planning can import it."""

from typing import Literal

from stochosc.models.model import Model

Method = Literal["auto", "grid", "sampled"]
Store = Literal["full", "summary"]

MAX_VARIABLES = 3  # of a grid
DEFAULT_RTOL, SAMPLED_RTOL = 1e-5, 1e-2
# By the number of variables.
DEFAULT_MEMORY_MB = {1: 800, 2: 2800, 3: 3500}
DEFAULT_MAX_WORK = {1: 20, 2: 60, 3: 300}  # nominal seconds; see spectral/work.py
SAMPLED_MAX_WORK, SAMPLED_JUMP_MAX_WORK = 150, 400  # every jump is simulated
# With jumps, by the number of variables up to three. The cost follows the counts, not that.
JUMP_MEMORY_MB = {1: 800, 2: 2000, 3: 2000}
JUMP_MAX_WORK = {1: 20, 2: 60, 3: 120}
SOLVES_IN_A_MATCH = 10  # budgets that all the solves of a `match` share


def is_sampled_at_once(method: Method, model: Model) -> bool:
    """Any number of counts may fit an exact lattice, and only the solver can tell."""
    return method == "sampled" or (method == "auto" and len(model.continuous) > MAX_VARIABLES)


def of_grid(model: Model) -> tuple[float, float]:
    """Its default memory and work."""
    size = min(model.dimension, MAX_VARIABLES)
    if model.jumps:
        return JUMP_MEMORY_MB[size], JUMP_MAX_WORK[size]
    return DEFAULT_MEMORY_MB[size], DEFAULT_MAX_WORK[size]


def sampled_work(model: Model) -> float:
    return SAMPLED_JUMP_MAX_WORK if model.jumps else SAMPLED_MAX_WORK


def take_over_work(model: Model) -> float:
    """Of sampling after a grid, so that a hopeless model costs two budgets of a grid at most."""
    if model.dimension > MAX_VARIABLES:  # its grid was a long shot
        return sampled_work(model)
    return min(sampled_work(model), of_grid(model)[1])
