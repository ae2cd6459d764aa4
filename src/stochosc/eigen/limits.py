"""Where a solve stops by default. Apart from the solver, so that planning can import it."""

MAX_VARIABLES = 3
# By the number of variables.
DEFAULT_MEMORY_MB = {1: 800, 2: 2000, 3: 3500}
DEFAULT_MAX_WORK = {1: 20, 2: 60, 3: 300}  # nominal seconds; see spectral/work.py
# With jumps, by the number of variables up to three. Their cost follows the counts, not that number.
JUMP_MEMORY_MB = {1: 800, 2: 2000, 3: 2000}
JUMP_MAX_WORK = {1: 20, 2: 60, 3: 120}
SOLVES_IN_A_MATCH = 10  # budgets that all the solves of a `match` share
