from dataclasses import dataclass

from stochosc.analyses.simulated.request import SimulationRequest


@dataclass(frozen=True)
class ResponseRequest(SimulationRequest):
    amplitude: float | None
    directions: str  # as JSON
