"""Where a solve stops by default. Apart from the solver, so that planning can import it."""

from typing import Literal

Method = Literal["auto", "grid", "sampled"]

MAX_VARIABLES = 3  # of a grid
DEFAULT_RTOL, SAMPLED_RTOL = 1e-5, 1e-2
# By the number of variables.
DEFAULT_MEMORY_MB = {1: 800, 2: 2000, 3: 3500}
DEFAULT_MAX_WORK = {1: 20, 2: 60, 3: 300}  # nominal seconds; see spectral/work.py
SAMPLED_MAX_WORK = 150
SOLVES_IN_A_MATCH = 10  # budgets that all the solves of a `match` share


def is_sampled_at_once(method: Method, dimension: int) -> bool:
    return method == "sampled" or (method == "auto" and dimension > MAX_VARIABLES)
