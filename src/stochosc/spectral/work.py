"""Work in nominal seconds: counted from operations, so that a budget is the same everywhere."""

import math
from dataclasses import dataclass

# Seconds for each, fitted to timings on the hardware of docs/performance.md.
MATRIX_ENTRY = 5.5e-7  # assembling it, and finding its place in the elimination
FLOP = 4e-11  # in dense blocks
NUMBER_READ = 1.2e-9  # from the factors or a Krylov basis, which memory bandwidth limits
BLOCK_FACTORISED = 2e-4  # the interpreter's share
BLOCK_APPLIED = 1e-5
SMALL_EIGENPROBLEM = 4e-9  # times the cube of its size
OPERATION, FUNCTION = 4e-11, 9e-10  # in an expression of a kernel; more for exp, a root or so
STEP, EVENT = 2e-10, 5e-10  # of a path: for each variable and source of noise, and for each rate
STATE, TABLE_ENTRY = 1e-6, 3e-9  # of a table of Gaussians
INPUT, GAUSSIAN, TALLY = 6e-8, 2.2e-9, 8e-7  # at a state on which a mode is measured


@dataclass
class Meter:
    """A search whose meter has run out makes do with the factors that it has."""

    limit: float = math.inf
    spent: float = 0.0

    @property
    def has_run_out(self) -> bool:
        return self.spent > self.limit
