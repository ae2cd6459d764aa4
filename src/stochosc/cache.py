"""A disk cache of generated source and of its machine code.

An entry's name is a hash of all that it depends on, so it cannot go stale. Entries appear by
an atomic rename and never change, so concurrent jobs need no locks. A cache that is damaged
or cannot be written costs time only.
"""

import os
import pickle
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

from stochosc.files import atomic, code_digest, digest

# No flag here lets LLVM assume finite values: divergence must stay visible as NaN.
JIT_OPTIONS: dict[str, Any] = {
    "fastmath": {"contract", "arcp", "nsz"},
    "error_model": "numpy",
    "nogil": True,
}


seconds_building = 0.0  # CPU time in this process that went into generating and loading code


@contextmanager
def _building() -> Iterator[None]:
    global seconds_building
    start = time.process_time()
    yield
    seconds_building += time.process_time() - start


def _entry(name: str) -> Path:
    if folder := os.environ.get("STOCHOSC_CACHE"):
        return Path(folder, name)
    from platformdirs import user_cache_path

    return user_cache_path("stochosc") / name


def _checksum(content: bytes) -> bytes:
    return digest(content.hex()).encode()


def _read(name: str) -> bytes | None:
    try:
        checksum, _, content = _entry(name).read_bytes().partition(b"\n")
    except OSError:
        return None
    return content if checksum == _checksum(content) else None


def _write(name: str, content: bytes) -> None:
    with suppress(OSError), atomic(_entry(name)) as scratch:
        scratch.write_bytes(_checksum(content) + b"\n" + content)


@_building()
def cached_source(key: str, generate: Callable[[], str]) -> str:
    """The text that `generate` returns; `key` must cover its inputs and its code."""
    if (content := _read(f"{key}.source")) is None:
        content = generate().encode()
        _write(f"{key}.source", content)
    return content.decode()


def define(source: str) -> ModuleType:
    """Run generated source as a module. It holds numbers and generated names, no user text."""
    module = ModuleType(f"stochosc_generated_{digest(source)}")
    sys.modules[module.__name__] = module  # numba looks a kernel's globals up by module name
    exec(compile(source, f"<{module.__name__}>", "exec"), vars(module))
    return module


@cache
@_building()
def compiled(source: str, signature: str, *callees: str) -> Any:
    """The function `kernel` of `source` in machine code.

    `callees` are the package's files that the source imports from.
    """
    import numba
    from numba.core.caching import NullCache
    from numba.core.compiler import CompileResult
    from numba.core.runtime import rtsys

    class ContentCache(NullCache):
        """Stands in for numba's cache, whose shared index races and ignores callees."""

        def name(self, context: Any) -> str:
            machine = context.codegen().magic_tuple()
            code = code_digest("cache.py", *callees)
            key = digest(source, signature, code, machine, numba.__version__, sys.version)
            return f"{key}.kernel"

        def load_overload(self, sig: Any, target_context: Any) -> Any:
            if (content := _read(self.name(target_context))) is None:
                return None
            rtsys.initialize(target_context)  # all that loading needs; a full refresh is slow
            return CompileResult._rebuild(target_context, *pickle.loads(content))

        def save_overload(self, sig: Any, cres: Any) -> None:
            _write(self.name(cres.target_context), numba.core.serialize.dumps(cres._reduce()))

    kernel = numba.njit(**JIT_OPTIONS)(define(source).kernel)
    kernel._cache = ContentCache()
    kernel.compile(signature)
    kernel.disable_compile()
    return kernel
