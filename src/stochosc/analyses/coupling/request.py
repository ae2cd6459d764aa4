from dataclasses import dataclass


@dataclass(frozen=True)
class BudgetRequest:
    self_terms: str
    modes: int
    max_basis: int
    raw: bool
    epsilon: float
    forces: str  # as JSON
