"""The files under results/ that no given study uses."""

import re
from collections.abc import Sequence
from pathlib import Path

from stochosc.sweep.plan import Plan

# Only files that a run has named: whatever a user has put beside them stays.
_PLACES = ("points/*/*/*.nc", "jobs/*/*.nc", "jobs/tickets/*.jsonl", "logs/*/*.log")
_KEY = re.compile("[0-9a-f]{20}")
_NAMED_BY_SWEEP = ("summary", "figures")  # folders of logs


def unused_files(plans: Sequence[Plan], results: Path) -> list[Path]:
    used = {key for plan in plans for key in (*plan.tasks, *plan.jobs)}
    found = (path for place in _PLACES for path in results.glob(place))
    return sorted(
        path
        for path in found
        if _KEY.fullmatch(path.stem)
        and path.stem not in used
        and path.parent.name not in _NAMED_BY_SWEEP
    )


def affected_sweeps(files: Sequence[Path], results: Path) -> list[str]:
    """Those whose summary on disk refers to some of these files."""
    from stochosc.results import open_result

    names, affected = {path.name for path in files}, []
    for path in sorted(results.glob("*/summary.nc")):
        summary = open_result(path)
        columns = (summary[name].values.ravel() for name in summary if str(name).endswith("_file"))
        if any(file.rpartition("/")[2] in names for column in columns for file in column):
            affected.append(path.parent.name)
    return affected
