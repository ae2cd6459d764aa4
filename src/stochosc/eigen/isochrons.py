"""What a dataset of modes holds against the asymptotic phase."""

from typing import Any

import numpy as np

from stochosc.eigen.limit_cycle import limit_cycle
from stochosc.eigen.modes import Modes
from stochosc.eigen.phase_response import PHASES, mean_phase_response


def along_phase(modes: Modes, gradient: np.ndarray, real: np.ndarray) -> dict[str, Any]:
    """A dataset's variables, with their coordinate. `gradient` is that of Q*_1 at the nodes, and
    `real` holds the index of the slowest real mode, if there is one."""
    if 0 in real:  # nothing oscillates
        return {}
    model = modes.model
    cycle, response, error = np.full((3, model.dimension, len(PHASES)), np.nan)
    if forced := len(model.continuous):  # no force acts on a count
        response[:forced], error[:forced] = mean_phase_response(modes, gradient[:forced])
    is_planar = model.dimension == 2  # beyond, the zero level is a surface
    if is_planar and len(real) and (found := limit_cycle(modes, real[0], PHASES)) is not None:
        cycle = found
    dims = ("direction", "isochron")
    return {
        "isochron": ("isochron", PHASES),
        "limit_cycle": (dims, cycle),
        "phase_response": (dims, response),
        "phase_response_error": (dims, error),
    }
