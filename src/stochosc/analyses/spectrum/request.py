from dataclasses import dataclass

from stochosc.analyses.simulated.request import SimulationRequest


@dataclass(frozen=True)
class SpectrumRequest(SimulationRequest):
    detail: float
