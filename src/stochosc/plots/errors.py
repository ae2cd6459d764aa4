"""Errors of the theory, as surfaces or curves."""

from typing import NamedTuple

import numpy as np
import xarray as xr
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from stochosc.plots.panels import (
    Map,
    Panel,
    curve,
    mark,
    name_positions,
    panels,
    swept_axes,
    wrapped_figure,
)
from stochosc.plots.style import COLOURS, new_figure

SMALLEST_ERROR = 1e-4  # on a logarithmic scale; less is drawn as this


class Error(NamedTuple):
    """A summary's variable, as one part of an error figure."""

    variable: str
    label: str
    is_noise: bool = False  # dotted, and by default in the colour of the error before it
    colour: str | None = None
    noise_dominated: str | None = None  # the variable that says where it means little


def error_figure(summary: xr.Dataset, errors: list[Error], colormap: str) -> Figure:
    variables = [error.variable for error in errors]
    shown = swept_axes(summary, variables[-1])[:2]
    found = panels(
        summary.assign(summary[variables].clip(min=SMALLEST_ERROR)), variables[-1], shown
    )
    if len(shown) < 2:
        return _error_curves(found, errors, shown[0] if shown else None)
    values = np.concatenate(
        [panel.data[name].values.ravel() for panel in found for name in variables]
    )
    low, high = np.nanmin([*values, 0.01]), min(np.nanmax([*values, 0.1]), 3)
    norm = LogNorm(low, high)
    figure, grid = new_figure(len(found), len(variables), 3.5, 2.7)
    for row, panel in zip(grid, found, strict=True):
        for axes, error in zip(row, errors, strict=True):
            cells = Map(axes, panel, *shown)
            mesh = cells.colour(panel.data[error.variable], norm, colormap)
            if error.noise_dominated:
                cells.hatch(panel.data[error.noise_dominated])
            axes.set_title(f"{panel.title}\n{error.label}")
    figure.colorbar(
        mesh, ax=grid, label="relative error", aspect=20 + 8 * len(found), extend="both"
    )
    if any(error.noise_dominated for error in errors):
        figure.supxlabel("hatched: noise-dominated", fontsize="small")
    return figure


def _error_curves(found: list[Panel], errors: list[Error], x: str | None) -> Figure:
    figure, all_axes = wrapped_figure(len(found) if x else 1)
    for index, panel in enumerate(found):
        axes = all_axes[index if x else 0]
        for k, error in enumerate(errors):
            name, noise = error.variable, error.is_noise
            style = {"linestyle": ":", "marker": "_", "markersize": 14} if noise else {}
            colour = error.colour or COLOURS[k - noise]
            curve(axes, panel, name, x, error.label * (index == 0), index, color=colour, **style)
            if error.noise_dominated:
                hidden = panel.data[name].where(panel.data[error.noise_dominated])
                label = "noise-dominated" * (index == 0)
                mark(
                    axes,
                    hidden,
                    x,
                    index,
                    label=label,
                    color="0.3",
                    markersize=10,
                    markerfacecolor="none",
                )
        positive = any((panel.data[error.variable] > 0).any() for error in errors)
        axes.set(
            ylabel="relative error",
            title=panel.title if x else "",
            **({"yscale": "log"} if positive else {}),
        )
    if not x:
        name_positions(all_axes[0], found)
    for axes in all_axes:
        low, high = axes.get_ylim()
        if axes.get_yscale() == "log" and high < 10 * low:  # or noise would look like a trend
            axes.set_ylim(low / 3, high * 3)
    figure.legend(loc="outside lower center", ncols=2, fontsize="small")
    return figure
