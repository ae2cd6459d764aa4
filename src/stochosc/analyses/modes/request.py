from dataclasses import dataclass


@dataclass(frozen=True)
class ModesRequest:
    """After `rtol` come the keys of the section `modes`."""

    model: str  # as JSON
    rtol: float | None
    count: int
    memory_mb: int | None
    max_work: float | None
    method: str
    seed: int
    store: str
