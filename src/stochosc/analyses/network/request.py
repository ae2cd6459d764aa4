from dataclasses import dataclass
from typing import Any

from stochosc.analyses.simulated.request import SimulationRequest

# Plain values: `graph` and `table` as in the settings, the `seed`, and for each of the `groups`
# its name, size, direction, functions, and how a parameter varies.
Layout = dict[str, Any]


@dataclass(frozen=True)
class OnsetRequest:
    layout: Layout
    max_solves: int
    sign: int  # of epsilon


@dataclass(frozen=True)
class TheoryRequest:
    layout: Layout
    max_solves: int
    epsilon: float
    chosen: dict[str, int]  # single units, by their labels


@dataclass(frozen=True)
class NetworkRequest(SimulationRequest):
    layout: Layout
    epsilon: float
    chosen: dict[str, int]
