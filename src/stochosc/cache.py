"""Generated source and its machine code, kept in the user's cache folder."""

import pickle
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from types import ModuleType
from typing import Any

from stochosc.code_hash import code_digest, imported_in
from stochosc.files import digest
from stochosc.store import in_turn, read_entry, stored_text, write_entry

# No flag here lets LLVM assume finite values: divergence must stay visible as NaN.
JIT_OPTIONS: dict[str, Any] = {
    "fastmath": {"contract", "arcp", "nsz"},
    "error_model": "numpy",
    "nogil": True,
    "no_cfunc_wrapper": True,  # nothing calls a kernel from C
}


seconds_building = 0.0  # CPU time in this process that went into generating and loading code


@contextmanager
def _building() -> Iterator[None]:
    global seconds_building
    start = time.process_time()
    yield
    seconds_building += time.process_time() - start


@_building()
def cached_source(key: str, generate: Callable[[], str]) -> str:
    """The text that `generate` returns; `key` must cover its inputs and its code."""
    return stored_text(f"{key}.source", generate)


def define(source: str) -> ModuleType:
    """Run generated source as a module. It holds numbers and generated names, no user text."""
    module = ModuleType(f"stochosc_generated_{digest(source)}")
    sys.modules[module.__name__] = module  # numba looks a kernel's globals up by module name
    exec(compile(source, f"<{module.__name__}>", "exec"), vars(module))
    return module


@cache
@_building()
def compiled(source: str, signature: str) -> Any:
    """The function `kernel` of `source` in machine code."""
    import numba
    from numba.core.caching import NullCache
    from numba.core.compiler import CompileResult
    from numba.core.runtime import rtsys

    class ContentCache(NullCache):
        """Stands in for numba's cache, whose shared index races and ignores callees."""

        def name(self, context: Any) -> str:
            machine = context.codegen().magic_tuple()
            code = code_digest(__name__, *sorted(imported_in(source)))
            key = digest(source, signature, code, machine, numba.__version__, sys.version)
            return f"{key}.kernel"

        def load_overload(self, sig: Any, target_context: Any) -> Any:
            if (content := read_entry(self.name(target_context))) is None:
                return None
            rtsys.initialize(target_context)  # all that loading needs; a full refresh is slow
            return CompileResult._rebuild(target_context, *pickle.loads(content))

        def save_overload(self, sig: Any, cres: Any) -> None:
            write_entry(self.name(cres.target_context), numba.core.serialize.dumps(cres._reduce()))

    kernel = numba.njit(**JIT_OPTIONS)(define(source).kernel)
    kernel._cache = ContentCache()
    with in_turn(digest(source, signature)):
        kernel.compile(signature)
    kernel.disable_compile()
    return kernel
