"""What a computation is lent by its caller. None of it changes a number."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

Kept = TypeVar("Kept")
Report = Callable[[str, float, float], None]  # an activity, how much of it is done, and of what


def _unheard(activity: str, done: float, total: float) -> None:
    pass


@dataclass
class Context:
    threads: int = 1
    report: Report = _unheard
    results: Path = Path()  # the run's folder, which has copies of the files that requests name
    _kept: tuple[Hashable, Any] | None = None

    def reuse(self, key: Hashable, make: Callable[[], Kept]) -> Kept:
        """Work that successive tasks share. Only the last is kept, which bounds the memory."""
        if self._kept is None or self._kept[0] != key:
            self._kept = None  # freed before its successor is made
            self._kept = key, make()
        return self._kept[1]
