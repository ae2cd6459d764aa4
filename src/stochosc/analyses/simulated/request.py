from dataclasses import dataclass

DEFAULT_PATHS = 256


@dataclass(frozen=True)
class SimulationRequest:
    """The keys that every simulation has, and the study's seed."""

    noise: float
    max_steps: float
    duration: float | None
    dt: float | None
    burn_in: float | None
    max_lag: float | None
    paths: int | None
    seed: int
