from dataclasses import dataclass

from stochosc.analyses.simulated.request import SimulationRequest


@dataclass(frozen=True)
class BudgetRequest:
    self_terms: str
    modes: int
    max_basis: int
    raw: bool
    epsilon: float
    forces: str  # as JSON


@dataclass(frozen=True)
class PairSimulationRequest(SimulationRequest):
    only_if_visible: bool
