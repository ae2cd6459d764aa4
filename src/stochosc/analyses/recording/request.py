from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class RecordingRequest:
    file: str  # the run's copy, under the results folder; its path holds a hash of its content
    layout: dict[str, Any]
