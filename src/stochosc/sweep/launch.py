"""From a checked config to Snakemake's command line."""

import json
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from stochosc.config.paths import with_copies
from stochosc.files import digest, write_text
from stochosc.location import snakefile

FROZEN = Path(".snakemake/stochosc")
_SHIPPED_PROFILE = ("slurm", "profiles/slurm")


def snakemake_command(data: Any, directory: Path, options: Sequence[str]) -> list[str]:
    """`data` is a config as it was read, and `options` are the user's for Snakemake."""
    # The run gets a copy that later edits cannot change.
    data = with_copies(data, directory / FROZEN)
    frozen = directory.absolute() / FROZEN / f"{digest(data)}.json"
    if not frozen.exists():
        write_text(frozen, json.dumps(data, indent=1))
    words = [_profile(before, word) for before, word in zip(["", *options], options, strict=False)]
    sized = ("-c", "--cores", "-j", "--jobs", "--profile")
    if not any(word.startswith(sized) for word in words if not word.startswith("--config")):
        words += ["--cores", "all"]
    return [
        *(sys.executable, "-m", "snakemake", *words, "--rerun-incomplete"),
        *("--snakefile", str(snakefile()), "--directory", str(directory)),
        *("--configfile", str(frozen)),
    ]


def _profile(before: str, word: str) -> str:
    """`--profile slurm` is the shipped profile, unless Snakemake finds one of that name."""
    prefix = "--profile=" if word.startswith("--profile=") else ""
    name = word.removeprefix(prefix)
    if not (prefix or before == "--profile") or name.rstrip("/") not in _SHIPPED_PROFILE:
        return word
    from snakemake.cli import get_profile_dir

    return word if get_profile_dir(name) else prefix + str(snakefile().parent / "profiles/slurm")
