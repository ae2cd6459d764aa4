"""The figures of a sweep: those that its axes and analyses allow."""

from collections.abc import Iterator
from html import escape
from pathlib import Path

import xarray as xr
from matplotlib.figure import Figure

from stochosc.errors import Status
from stochosc.files import write_text
from stochosc.plots.errors import epsilon_max_figure, error_figure, truncation_figure
from stochosc.plots.panels import swept_axes
from stochosc.plots.quality import quality_figure
from stochosc.plots.style import save, themed
from stochosc.plots.synchronisation import synchronisation_figure

ERROR_FIGURES = {
    "simulation_checks": ["spectrum_error", "spectrum_noise", "response_error", "response_noise"],
    "theory_error": ["cross_error_total", "cross_error"],
    "error_budget": [
        "cross_error_truncation",
        "cross_error_coupling",
        "cross_error_total",
        "cross_noise",
    ],
}


def draw_sweep(summary: xr.Dataset, folder: Path, format: str, dpi: int, colormap: str) -> None:
    with themed():
        for name, figure in _figures(summary, colormap):
            save(figure, folder / f"{name}.{format}", dpi)
    write_text(folder / "flagged_points.html", _flagged_page(summary))


def _figures(summary: xr.Dataset, colormap: str) -> Iterator[tuple[str, Figure]]:
    yield "quality_factor", quality_figure(summary, colormap)
    for name, variables in ERROR_FIGURES.items():
        if present := [variable for variable in variables if variable in summary]:
            yield name, error_figure(summary, present, colormap)
    if "cross_error_total" in summary:
        yield "truncation", truncation_figure(summary)
        if summary.sizes["epsilon"] > 1:
            yield "epsilon_max", epsilon_max_figure(summary)
        for dim in swept_axes(summary, "detuning"):
            if dim.startswith("partner_") or (dim != "epsilon" and summary["detuning"].any()):
                yield "synchronisation", synchronisation_figure(summary, dim, colormap)
                break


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
