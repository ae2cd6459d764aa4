"""One live line on long work, in a terminal or a notebook, and nothing anywhere else."""

import sys
import threading
from types import TracebackType

from tqdm import tqdm

QUIET_SECONDS = 1.5  # shorter work shows nothing
REFRESH_SECONDS = 0.5


def is_watched() -> bool:
    """A notebook's stream is no terminal, but it redraws a line just as well."""
    return sys.stderr is not None and (sys.stderr.isatty() or "ipykernel" in sys.modules)


class Display:
    """Its clock runs on while the work reports nothing, as in an eigenproblem."""

    def __init__(self) -> None:
        self._bar = tqdm(
            total=1,
            file=sys.stderr,
            disable=not is_watched(),
            delay=QUIET_SECONDS,
            miniters=0,
            leave=False,
            dynamic_ncols=sys.stderr is not None and sys.stderr.isatty(),
            bar_format="{elapsed}",
        )
        self._closed = threading.Event()
        self._clock = threading.Thread(target=self._tick, daemon=True)

    def show(self, text: str, share: float | None = None) -> None:
        bar = "" if share is None else " {percentage:3.0f}%|{bar:16}|"
        self._bar.bar_format = "{elapsed}" + bar + " {desc}"
        self._bar.desc, self._bar.n = text, min(share or 0, 1)

    def _tick(self) -> None:
        while not self._closed.wait(REFRESH_SECONDS):
            self._bar.update(0)

    def __enter__(self) -> "Display":
        self._clock.start()
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self._closed.set()
        self._clock.join()
        self._bar.close()
