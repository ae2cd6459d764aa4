"""The words after --config, as changes to a config."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from stochosc.config.loading import OVERRIDES, merged
from stochosc.config.reader import Document
from stochosc.errors import InputError

STUDY = "study"  # names a further config file


def read_overrides(words: Sequence[str]) -> dict[str, Any]:
    """Each word is key=value, with the value in YAML, as for Snakemake."""
    overrides: dict[str, Any] = {}
    for word in words:
        key, equals, text = map(str.strip, word.partition("="))
        if not (key and equals):
            raise InputError(
                f"{OVERRIDES}: expected key=value, such as seed=2, but got '{word}'. Put quotes "
                "around a value with spaces."
            )
        key, *inner = key.split(".")
        if inner:
            nested = "".join(f"{{{part}: " for part in inner) + text + "}" * len(inner)
            raise InputError(f"{OVERRIDES}: a key has no dots; write '{key}={nested}'.")
        is_structure = text.startswith(("{", "[", "'", '"')) or ": " in text
        value = Document(Path(f"{OVERRIDES} {key}"), text).data if is_structure else text or None
        overrides = merged(overrides, {key: value})
    return overrides


def sources(
    files: Sequence[str | Path], overrides: Mapping[str, Any]
) -> tuple[list[Document], dict[str, Any]]:
    """The files, with the one that the overrides name, and the other overrides."""
    changes = dict(overrides)
    if STUDY in changes:
        if not isinstance(file := changes.pop(STUDY), str | Path):
            raise InputError(f"{OVERRIDES}: {STUDY} is a config's path, but got {file!r}.")
        files = [*files, file]
    return [Document(Path(file)) for file in files], changes
