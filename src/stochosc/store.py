"""The user's cache folder.

An entry's name is a hash of all that it depends on, so it cannot go stale. Entries appear by
an atomic rename and never change, so concurrent jobs need no locks to be right. A cache that is
damaged or cannot be written costs time only.
"""

import os
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from stochosc.files import atomic, digest

LONGEST_WAIT, POLL = 30, 0.05  # seconds, for another process; no entry takes as long to make


def _entry(name: str) -> Path:
    if folder := os.environ.get("STOCHOSC_CACHE"):
        return Path(folder, name)
    from platformdirs import user_cache_path

    return user_cache_path("stochosc") / name


def _checksum(content: bytes) -> bytes:
    return digest(content.hex()).encode()


def read_entry(name: str) -> bytes | None:
    try:
        checksum, _, content = _entry(name).read_bytes().partition(b"\n")
    except OSError:
        return None
    return content if checksum == _checksum(content) else None


def write_entry(name: str, content: bytes) -> None:
    with suppress(OSError), atomic(_entry(name)) as scratch:
        scratch.write_bytes(_checksum(content) + b"\n" + content)


@contextmanager
def in_turn(name: str) -> Iterator[None]:
    """Wait while another process makes this entry, where the file system has locks."""
    with ExitStack() as stack:
        with suppress(OSError, ImportError):
            import fcntl

            path, deadline = _entry(f"{name}.lock"), time.monotonic() + LONGEST_WAIT
            path.parent.mkdir(parents=True, exist_ok=True)
            lock = stack.enter_context(path.open("w"))
            stack.callback(path.unlink, missing_ok=True)
            while time.monotonic() < deadline:
                with suppress(BlockingIOError):
                    fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                    break
                time.sleep(POLL)
        yield


def stored_text(name: str, generate: Callable[[], str]) -> str:
    """The text that `generate` returns; `name` must cover its inputs and its code."""
    if (content := read_entry(name)) is None:
        content = generate().encode()
        write_entry(name, content)
    return content.decode()
