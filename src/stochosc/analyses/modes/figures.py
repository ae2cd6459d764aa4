"""The figures of `modes`: the quality factor, with the robust points marked."""

import json
from collections.abc import Iterator
from functools import partial

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import Normalize, SymLogNorm
from matplotlib.figure import Figure

from stochosc.analyses.recording.figures import quality_interval, recording_panels
from stochosc.eigen.robustness import margins
from stochosc.plots.contours import ASINH
from stochosc.plots.isochrons import add_limit_cycle, has, phase_response
from stochosc.plots.maps import Map
from stochosc.plots.panels import (
    curve,
    mark,
    name_positions,
    panels,
    swept_axes,
    wrapped_figure,
)
from stochosc.plots.point import Point, SheetPanel, eigenvalues, phase_portrait
from stochosc.plots.samples import sampled_portrait
from stochosc.plots.style import COLOURS

QUALITY = r"quality factor $|\omega_1/\mu_1|$"


def sweep_figures(summary: xr.Dataset, colormap: str) -> Iterator[tuple[str, Figure]]:
    yield "quality_factor", _quality_figure(summary, colormap)


def sheet_panels(point: Point) -> Iterator[SheetPanel]:
    if recorded := [data for data in point.values() if "markov_p" in data]:
        yield from recording_panels(recorded[0])
    elif "Q" in point.get("modes", ()):
        modes = point["modes"]
        with_paths = next((data for data in point.values() if "trajectory" in data), None)
        yield partial(_portrait, modes=modes, with_paths=with_paths)
        yield partial(eigenvalues, modes=modes)
        if has(modes, "phase_response"):
            yield partial(phase_response, modes=modes)


def _portrait(axes: Axes, modes: xr.Dataset, with_paths: xr.Dataset | None) -> None:
    if "sample_state" in modes:
        sampled_portrait(axes, modes)
    else:
        phase_portrait(axes, modes, with_paths, samples=150)
    if has(modes, "limit_cycle"):
        add_limit_cycle(axes, modes)


def _quality_figure(summary: xr.Dataset, colormap: str) -> Figure:
    shown = swept_axes(summary, "quality_factor")[:2]
    found = panels(summary, "quality_factor", shown)
    largest = float(summary["quality_factor"].fillna(0).max()) or 1
    if len(shown) < 2:
        figure, (axes,) = wrapped_figure(1)
        for index, panel in enumerate(found):
            x, colour = shown[0] if shown else None, COLOURS[index % 10]
            curve(
                axes,
                panel,
                "quality_factor",
                x,
                panel.title,
                index,
                color=colour,
                markerfacecolor="white",
                markersize=6,
            )
            robust = panel.data["quality_factor"].where(panel.data["robust"])
            mark(axes, robust, x, index, color=colour, markersize=6)
            if x is None:
                quality_interval(axes, panel.data, index, colour)
        if not shown and "quality_factor_high" in summary:
            ends = summary["quality_factor_high"].where(summary["status"] == 0)
            largest = max(largest, float(ends.clip(max=2 * largest).fillna(0).max()))
        axes.legend() if shown else name_positions(axes, found)
        spread = summary["quality_factor"].max() > 30 * summary["quality_factor"].min() > 0
        axes.set(
            ylabel=QUALITY,
            title="filled: robust oscillation",
            **({"yscale": "log"} if spread else {"ylim": (0, 1.15 * largest)}),
        )
        return figure
    norm = SymLogNorm(1, 0.5, vmin=0, vmax=largest) if largest > 10 else Normalize(0, largest)
    figure, all_axes = wrapped_figure(len(found))
    for axes, panel in zip(all_axes, found, strict=True):
        cells = Map(axes, panel, *shown)
        mesh = cells.colour(panel.data["quality_factor"], norm, colormap, ASINH)
        cells.region(panel.data["robust"], _robust_margins(panel.data))
        axes.set_title(panel.title)
    ticks = (
        [0, *(d * 10**k for k in range(6) for d in (1, 3) if d * 10**k <= largest)]
        if largest > 10
        else None
    )
    figure.colorbar(mesh, ax=all_axes, label=QUALITY, ticks=ticks, format="%g")
    figure.supxlabel("dots, up to the thick line: robust oscillation", fontsize="small")
    return figure


def _robust_margins(data: xr.Dataset) -> tuple[xr.DataArray, ...]:
    """That of the quality is in the scale of its contours, so that the two lines agree."""
    threshold = json.loads(data.attrs["settings"])["quality_threshold"]
    return margins(
        *(data["omega1"], data["eigenvalue_error"], np.arcsinh(data["quality_factor"])),
        *(data["gap_ratio"], data["gap_ratio_error"], np.arcsinh(threshold)),
    )
