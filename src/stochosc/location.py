"""Where the workflow runs, and where its files are: beside `src`, or inside an installation."""

import sys
from pathlib import Path

from stochosc.errors import InputError
from stochosc.files import PACKAGE


def snakefile() -> Path:
    """The Snakefile, for `snakemake --snakefile` or for another workflow's `module`."""
    installed = PACKAGE / "workflow" / "Snakefile"
    return installed if installed.exists() else PACKAGE.parents[1] / "Snakefile"


def require_supported_platform() -> None:
    if sys.platform == "win32":
        raise InputError(
            "the workflow needs Linux or macOS. On Windows, install stochosc inside WSL "
            "(`wsl --install`) and run it there."
        )
