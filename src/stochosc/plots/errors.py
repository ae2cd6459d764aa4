"""Errors of the theory, as surfaces or curves."""

import json
import math

import numpy as np
import seaborn as sns
import xarray as xr
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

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
from stochosc.plots.style import COLOURS, new_figure, symbol

SMALLEST_ERROR = 1e-4  # on a logarithmic scale; less is drawn as this
ERRORS = {
    "cross_error_truncation": "truncation: mode sum vs first order",
    "cross_error_coupling": "coupling: first order vs all orders",
    "cross_error_total": "mode sum vs all orders",
    "cross_error": "mode sum vs simulation",
    "cross_noise": "sampling noise",
    "spectrum_error": "Lorentzian vs simulation",
    "spectrum_noise": "its sampling noise",
    "response_error": "one pole vs simulation",
    "response_noise": "its sampling noise",
}


def error_figure(summary: xr.Dataset, variables: list[str], colormap: str) -> Figure:
    shown = swept_axes(summary, variables[-1])[:2]
    found = panels(
        summary.assign(summary[variables].clip(min=SMALLEST_ERROR)), variables[-1], shown
    )
    if len(shown) < 2:
        return _error_curves(found, variables, shown[0] if shown else None)
    values = np.concatenate(
        [panel.data[name].values.ravel() for panel in found for name in variables]
    )
    low, high = np.nanmin([*values, 0.01]), min(np.nanmax([*values, 0.1]), 3)
    norm = LogNorm(low, high)
    figure, grid = new_figure(len(found), len(variables), 3.5, 2.7)
    for row, panel in zip(grid, found, strict=True):
        for axes, name in zip(row, variables, strict=True):
            cells = Map(axes, panel, *shown)
            mesh = cells.colour(panel.data[name], norm, colormap)
            if name == "cross_error":
                cells.hatch(panel.data["noise_dominated"])
            axes.set_title(f"{panel.title}\n{ERRORS[name]}")
    figure.colorbar(
        mesh, ax=grid, label="relative error", aspect=20 + 8 * len(found), extend="both"
    )
    if "cross_error" in variables:
        figure.supxlabel("hatched: noise-dominated", fontsize="small")
    return figure


def _error_curves(found: list[Panel], variables: list[str], x: str | None) -> Figure:
    figure, all_axes = wrapped_figure(len(found) if x else 1)
    for index, panel in enumerate(found):
        axes = all_axes[index if x else 0]
        for k, name in enumerate(variables):
            noise = name.endswith("noise")
            style = {"linestyle": ":", "marker": "_", "markersize": 14} if noise else {}
            colour = "0.4" if name == "cross_noise" else COLOURS[k - noise]
            curve(axes, panel, name, x, ERRORS[name] * (index == 0), index, color=colour, **style)
            if name == "cross_error":
                hidden = panel.data[name].where(panel.data["noise_dominated"])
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
        positive = any((panel.data[name] > 0).any() for name in variables)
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


def truncation_figure(summary: xr.Dataset) -> Figure:
    hue = swept_axes(summary, "truncation_by_modes")[:1]
    found = panels(summary, "truncation_by_modes", hue)
    figure, all_axes = wrapped_figure(len(found))
    for axes, panel in zip(all_axes, found, strict=True):
        errors = panel.data["truncation_by_modes"].clip(min=SMALLEST_ERROR).reset_coords(drop=True)
        if hue:
            errors = errors.isel({hue[0]: slice(None, None, math.ceil(errors.sizes[hue[0]] / 6))})
        frame = errors.to_dataframe().reset_index()
        labels = [f"{symbol(hue[0])} = {value:.3g}" for value in frame[hue[0]]] if hue else None
        palette = {"hue": labels, "palette": "flare"} if hue else {}
        sns.lineplot(
            frame, x="terms", y="truncation_by_modes", marker="o", errorbar=None, ax=axes, **palette
        )
        axes.set(
            ylim=(SMALLEST_ERROR / 2, 2),
            yscale="log",
            xlabel="terms in the mode sum",
            ylabel="truncation error",
            title=panel.title,
        )
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    return figure


def epsilon_max_figure(summary: xr.Dataset) -> Figure:
    x = next(iter(swept_axes(summary, "epsilon_max")), None)
    found = panels(summary, "epsilon_max", [x] if x else [])
    figure, (axes,) = wrapped_figure(1)
    for index, panel in enumerate(found):
        bounds = panel.data["epsilon_max"].where(panel.data["epsilon_max_is_bound"])
        curve(axes, panel, "epsilon_max", x, panel.title, index, color=COLOURS[index % 10])
        mark(axes, bounds, x, index, color=COLOURS[index % 10], marker="^", markersize=9)
    level = json.loads(summary.attrs["settings"])["coupling"]["error_level"]
    tried = summary["epsilon"].values[summary["epsilon"].values > 0]
    if len(tried):
        axes.set(ylim=(tried.min() / 1.3, tried.max() * 1.3), yscale="log")
    axes.set(
        ylabel=rf"largest $\varepsilon$ with an error under {level:g}",
        title="triangles: lower bounds",
    )
    axes.legend(fontsize="small") if x else name_positions(axes, found)
    return figure
