"""Where the workflow's files are: in a checkout beside `src`, in an installation inside it."""

from pathlib import Path

from stochosc.files import PACKAGE


def snakefile() -> Path:
    """The Snakefile, for `snakemake --snakefile` or for another workflow's `module`."""
    installed = PACKAGE / "workflow" / "Snakefile"
    return installed if installed.exists() else PACKAGE.parents[1] / "Snakefile"
