"""Errors of the theory, as surfaces or curves."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import xarray as xr
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from stochosc.plots.contours import LOG, crosses, round_levels
from stochosc.plots.maps import Map
from stochosc.plots.panels import (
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
    computed: str | None = None  # the variable that is false where it was left out on purpose
    like: str | None = None  # the variable whose contour levels it takes, for comparison
    level: Callable[[xr.Dataset], float] | None = None  # from a summary: the one that matters


def error_figure(summary: xr.Dataset, errors: list[Error], colormap: str) -> Figure:
    variables = [error.variable for error in errors]
    shown = swept_axes(summary, variables[-1])[:2]
    if len(shown) < 2:
        floored = summary.assign(summary[variables].clip(min=SMALLEST_ERROR))
        return _error_curves(panels(floored, variables[-1], shown), errors, next(iter(shown), None))
    found = panels(summary, variables[-1], shown)  # a floor would bend the contours above it
    every = np.concatenate(
        [panel.data[name].values.ravel() for panel in found for name in variables]
    ).clip(SMALLEST_ERROR)
    low, high = np.nanmin([*every, 0.01]), min(np.nanmax([*every, 0.1]), 3)
    norm = LogNorm(low, high)
    figure, grid = new_figure(len(found), len(variables), 3.5, 2.7)
    for row, panel in zip(grid, found, strict=True):
        for axes, error in zip(row, errors, strict=True):
            values = panel.data[error.variable]
            mesh = Map(axes, panel, *shown).colour(
                *(values, norm, colormap, LOG),
                levels=round_levels(panel.data.get(error.like, values).values.clip(low), LOG),
                special=error.level(summary) if error.level else None,
                doubtful=panel.data.get(error.noise_dominated),
                left_out=_left_out(panel.data, error),
            )
            axes.set_title(f"{panel.title}\n{error.label}")
    figure.colorbar(
        mesh, ax=grid, label="relative error", aspect=20 + 8 * len(found), extend="both"
    )
    figure.supxlabel(_key(summary, errors), fontsize="small")
    return figure


def _left_out(data: xr.Dataset, error: Error) -> xr.DataArray:
    return ~data[error.computed] if error.computed in data else xr.DataArray(False)


def _key(summary: xr.Dataset, errors: list[Error]) -> str:
    """What the marks on the surfaces mean, of those that there are."""
    notes = []
    for error in errors:
        if error.level and crosses(summary[error.variable].values, error.level(summary)):
            notes.append(f"thick line: an error of {error.level(summary):g}")
        if (summary.get(error.noise_dominated, False) & summary[error.variable].notnull()).any():
            notes.append("hatched: noise-dominated")
        if (_left_out(summary, error) & (summary["status"] == 0)).any():
            notes.append("grey: not simulated")
    return ";  ".join(dict.fromkeys(notes))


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
