"""Content hashes, and writes that either happen whole or not at all."""

import hashlib
import json
import os
import threading
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

PACKAGE = Path(__file__).parent
# netCDF4 lets other threads run while it works, though its libraries are not thread-safe.
NETCDF_LOCK = threading.Lock()
HEADER_BLOCK = 8192  # bytes, at most


def digest(*parts: object) -> str:
    """A hash of JSON-like values that is the same in every process."""
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:20]


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yield a scratch path, which replaces `path` once it is safely on disk."""
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        os.replace(scratch, path)
    finally:
        scratch.unlink(missing_ok=True)


def netcdf_content(path: Path) -> bytes:
    """Files are opened from memory, since HDF5's locks fail on some shared disks."""
    content = path.read_bytes()
    # The library reads a netCDF-3 header in blocks, and fails where one would pass the end.
    return content + bytes(HEADER_BLOCK) if content.startswith(b"CDF") else content


def write_text(path: Path, text: str) -> None:
    with atomic(path) as scratch:
        scratch.write_text(text, encoding="utf-8")
