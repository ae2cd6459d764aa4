"""The figures of a sweep: those that its axes and analyses allow."""

from collections.abc import Iterator
from html import escape
from pathlib import Path

import xarray as xr
from matplotlib.figure import Figure

from stochosc.analyses.registry import figure_modules
from stochosc.errors import Status
from stochosc.files import write_text
from stochosc.plots.errors import Error, error_figure
from stochosc.plots.rows import with_numbered_rows
from stochosc.plots.style import save, themed


def draw_sweep(summary: xr.Dataset, folder: Path, format: str, dpi: int, colormap: str) -> None:
    with themed():
        for name, figure in _figures(with_numbered_rows(summary), colormap):
            save(figure, folder / f"{name}.{format}", dpi)
    write_text(folder / "flagged_points.html", _flagged_page(summary))


def _figures(summary: xr.Dataset, colormap: str) -> Iterator[tuple[str, Figure]]:
    errors: dict[str, list[Error]] = {}  # analyses may share a figure
    for module in figure_modules():
        if hasattr(module, "sweep_figures"):
            yield from module.sweep_figures(summary, colormap)
        for name, parts in getattr(module, "ERROR_FIGURES", {}).items():
            errors.setdefault(name, []).extend(part for part in parts if part.variable in summary)
    for name, parts in errors.items():
        if parts:
            yield name, error_figure(summary, parts, colormap)


def _flagged_page(summary: xr.Dataset) -> str:
    frame = summary[["status", "message"]].to_dataframe().reset_index()
    flagged = frame[frame["status"] != 0]
    flagged = flagged.assign(status=[Status(code).name.lower() for code in flagged["status"]])
    return (
        '<!doctype html><meta charset="utf-8"><title>Flagged points</title>'
        "<style>body{font-family:sans-serif}"
        "table{border-collapse:collapse}td,th{padding:.3em .6em;text-align:left}</style>"
        f"<h1>{escape(summary.attrs['sweep'])}: "
        f"{len(flagged)} of {len(frame)} points are flagged</h1>"
        + (flagged.to_html(index=False, escape=True) if len(flagged) else "")
    )
