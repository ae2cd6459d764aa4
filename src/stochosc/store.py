"""The user's cache folder.

An entry's name is a hash of all that it depends on, so it cannot go stale. Entries appear by
an atomic rename and never change, so concurrent jobs need no locks. A cache that is damaged
or cannot be written costs time only.
"""

import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from stochosc.files import atomic, digest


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


def stored_text(name: str, generate: Callable[[], str]) -> str:
    """The text that `generate` returns; `name` must cover its inputs and its code."""
    if (content := read_entry(name)) is None:
        content = generate().encode()
        write_entry(name, content)
    return content.decode()
