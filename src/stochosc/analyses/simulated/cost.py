"""What a simulated measurement will need, judged before any of the model's rates is known."""

import math

from stochosc.analyses.simulated.request import DEFAULT_PATHS, SimulationRequest
from stochosc.analyses.tasks import Cost
from stochosc.simulation.layout import LANES

TYPICAL_STEP = 0.01  # where a duration is given without a step
# For each variable and step, with the probes and the step check, as in the paper's models.
STEP_SECONDS = 2.5e-9
SLOWEST_STEP_SECONDS = 4e-8  # with transcendental functions, the step check and one halving
# With jumps a step is a move, which evaluates every rate. Twins also part, so pulses are noisier.
MOVE_SECONDS, JUMP_SECONDS, MORE_STEPS_WITH_JUMPS = 5e-9, 4e-10, 3
SETUP_SECONDS = 0.2
STEPS_PER_THREAD = 5e9  # less is over before a cluster would have found the second core
MAX_THREADS = 16  # fits on any cluster's node
MEMORY_MB, MEMORY_MB_3D = 700, 1200  # the libraries, the modes, and their table for the kernel
THREAD_MB, PATH_MB = 100, 0.25


def simulation_cost(
    request: SimulationRequest,
    dimensions: tuple[int, ...],
    steps_at_unit_noise: float,
    disk_mb: float,
    runs: int = 1,
    jumps: int = 0,
) -> Cost:
    """`dimensions` has each unit's number of variables, and `jumps` counts all of theirs. The
    steps that a typical model takes to a noise target are `steps_at_unit_noise` over its square."""
    step_seconds = (
        sum(dimensions) * STEP_SECONDS + jumps * JUMP_SECONDS + bool(jumps) * MOVE_SECONDS
    )
    steps_at_unit_noise *= MORE_STEPS_WITH_JUMPS if jumps else 1
    if request.duration:
        steps = most_steps = request.duration / (request.dt or TYPICAL_STEP)
    else:
        most_steps = request.max_steps
        steps = min(most_steps, steps_at_unit_noise / request.noise / request.noise)
    slowest_seconds = max(SLOWEST_STEP_SECONDS, 3 * step_seconds if jumps else 0)
    blocks = math.ceil((request.paths or DEFAULT_PATHS) / LANES)
    worthwhile = 2 ** math.ceil(math.log2(max(1, most_steps / STEPS_PER_THREAD)))
    memory_mb = MEMORY_MB_3D if max(dimensions) >= 3 else MEMORY_MB
    return Cost(
        seconds=runs * (SETUP_SECONDS + steps * step_seconds),
        longest_seconds=runs * (SETUP_SECONDS + most_steps * slowest_seconds),
        memory_mb=memory_mb + PATH_MB * (request.paths or 0),
        disk_mb=disk_mb,
        threads=min(blocks, MAX_THREADS, worthwhile),
        most_threads=blocks,
        memory_mb_per_thread=THREAD_MB,
    )
