"""The last lines of a run: where the results are, and which points are flagged."""

import csv
from collections import Counter
from collections.abc import Iterable, Mapping
from pathlib import Path


def reasons(flagged: Iterable[Mapping[str, str]]) -> list[str]:
    """A line for each status, with the first of its messages."""
    rows = list(flagged)
    examples = {row["meaning"]: row["message"] for row in reversed(rows)}
    counts = Counter(row["meaning"] for row in rows).most_common()
    return [f"{count} {meaning}: {examples[meaning]}" for meaning, count in counts]


def closing_lines(points: Mapping[str, int], results: Path) -> list[str]:
    """`points` has each sweep's size."""
    lines, details, total = [f"Results are in {results.absolute()}"], [], 0
    for name, count in points.items():
        with (results / name / "flagged.csv").open(encoding="utf-8-sig", newline="") as file:
            flagged = list(csv.DictReader(file))
        lines.append(f"  {name}/summary.nc: {count} point(s), with summary.csv and figures/")
        details += [f"  {name}: {reason}" for reason in reasons(flagged)]
        total += len(flagged)
    listed = " (each sweep's flagged.csv lists them):" if total else "."
    return [*lines, f"{total} of {sum(points.values())} points are flagged{listed}", *details]
