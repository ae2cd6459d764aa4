"""The files that a config names: where they are, and how a config is saved with them."""

import os
import shutil
from collections.abc import Callable, Mapping
from hashlib import file_digest
from pathlib import Path
from typing import Any

from stochosc.analyses.fields import OR_WORD, looks_like_path
from stochosc.analyses.registry import ANALYSES
from stochosc.files import atomic

# The keys under which text is a path; * stands for any key.
PATH_KEYS = (
    ("models", "*", "recording"),
    ("models", "*", "sbml"),
    ("sweeps", "*", "grid", "*", "rows"),
    *(("sweeps", "*", a.name, *keys) for a in ANALYSES.values() for keys in a.path_keys),
)
COPIES = "config.files"  # beside a saved config


def with_paths(data: Any, change: Callable[[Path], Path]) -> Any:
    """A copy of a config with each of its paths changed."""

    def changed(value: Any, keys: tuple[str, ...]) -> Any:
        if keys == (OR_WORD,):
            return changed(value, ()) if looks_like_path(value) else value
        if not keys:
            return str(change(Path(value))) if isinstance(value, str) and value else value
        if not isinstance(value, Mapping):
            return value
        return {k: changed(v, keys[1:]) if keys[0] in ("*", k) else v for k, v in value.items()}

    for keys in PATH_KEYS:
        data = changed(data, keys)
    return data


def anchored(data: Any, folder: Path) -> Any:
    return with_paths(data, lambda path: folder.absolute() / os.path.expanduser(path))


def copy_of(path: Path) -> Path:
    """Where a file's copy lies, from a saved config's folder. The path tells its content."""
    with path.open("rb") as file:
        return Path(COPIES, file_digest(file, "sha256").hexdigest()[:20], path.name)


def with_copies(data: Any, folder: Path) -> Any:
    """The config for saving in `folder`, naming copies that later edits cannot change."""

    def copied(path: Path) -> Path:
        copy = copy_of(path)
        if not (folder / copy).exists():
            with atomic(folder / copy) as scratch:
                shutil.copyfile(path, scratch)
        return copy

    return with_paths(data, copied)
