"""The figures of `coupling`."""

import json
import math
from collections.abc import Iterator
from functools import partial

import numpy as np
import seaborn as sns
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from stochosc.analyses.coupling.synchronisation import synchronisation_figure
from stochosc.plots.errors import SMALLEST_ERROR, Error
from stochosc.plots.panels import curve, mark, name_positions, panels, swept_axes, wrapped_figure
from stochosc.plots.point import OMEGA, Point, SheetPanel, complex_curve, measured
from stochosc.plots.rows import step_label
from stochosc.plots.style import COLOURS


def _error_level(summary: xr.Dataset) -> float:
    return json.loads(summary.attrs["settings"])["coupling"]["error_level"]


_TOTAL = Error("cross_error_total", "mode sum vs all orders", level=_error_level)
ERROR_FIGURES = {
    "theory_error": [
        _TOTAL,
        Error(
            "cross_error",
            "mode sum vs simulation",
            noise_dominated="noise_dominated",
            computed="simulated",
            like=_TOTAL.variable,
        ),
    ],
    "error_budget": [
        Error("cross_error_truncation", "truncation: mode sum vs first order"),
        Error("cross_error_coupling", "coupling: first order vs all orders"),
        _TOTAL,
        Error(
            "cross_noise",
            "sampling noise",
            is_noise=True,
            colour="0.4",
            computed="simulated",
            like=_TOTAL.variable,
        ),
    ],
}


def sweep_figures(summary: xr.Dataset, colormap: str) -> Iterator[tuple[str, Figure]]:
    if "cross_error_total" not in summary:
        return
    yield "truncation", _truncation_figure(summary)
    if "epsilon" not in summary.dims:  # it changes with other parameters, in rows
        return
    if summary.sizes["epsilon"] > 1:
        yield "epsilon_max", _epsilon_max_figure(summary)
    for dim in swept_axes(summary, "detuning"):
        if dim.startswith("partner_") or (dim != "epsilon" and summary["detuning"].any()):
            yield "synchronisation", synchronisation_figure(summary, dim, colormap)
            break


def sheet_panels(point: Point) -> Iterator[SheetPanel]:
    if "cross_spectrum_modes" in point.get("coupling", ()):
        yield partial(_cross_spectrum, coupling=point["coupling"])
    elif "cross_spectrum" in point.get("coupling", ()):
        yield partial(_simulated_cross_spectrum, coupling=point["coupling"])


def _simulated_cross_spectrum(axes: Axes, coupling: xr.Dataset) -> None:
    for part, colour, label in ((np.real, COLOURS[0], "Re"), (np.imag, COLOURS[2], "Im")):
        measured(axes, coupling, "cross_spectrum", part, every=1, color=colour, label=label)
    title = f"simulation alone, noise {float(coupling['cross_noise']):.1%}"
    axes.set(xlabel=OMEGA, ylabel=r"$S_{1,yx}(\omega)$", title=title)
    axes.legend(fontsize="small")


def _cross_spectrum(axes: Axes, coupling: xr.Dataset) -> None:
    complex_curve(axes, coupling, "cross_spectrum_modes", "cross_spectrum")
    complex_curve(
        axes, coupling, "cross_spectrum_all_orders", None, linestyle="--", label="", linewidth=0.9
    )
    axes.plot([], [], color="0.3", label="mode sum")
    axes.plot([], [], "--", color="0.3", label="all orders")
    parts = (
        f"{name} {float(coupling[f'cross_error_{name}']):.1%}"
        for name in ("truncation", "coupling")
    )
    axes.set(xlabel=OMEGA, ylabel=r"$S_{1,yx}(\omega)$", title=", ".join(parts))
    axes.legend(fontsize="small")


def _truncation_figure(summary: xr.Dataset) -> Figure:
    hue = swept_axes(summary, "truncation_by_modes")[:1]
    found = panels(summary, "truncation_by_modes", hue)
    figure, all_axes = wrapped_figure(len(found))
    for axes, panel in zip(all_axes, found, strict=True):
        errors = panel.data["truncation_by_modes"].clip(min=SMALLEST_ERROR).reset_coords(drop=True)
        if hue:
            errors = errors.isel({hue[0]: slice(None, None, math.ceil(errors.sizes[hue[0]] / 6))})
        frame = errors.to_dataframe().reset_index()
        labels = [step_label(summary, hue[0], value) for value in frame[hue[0]]] if hue else None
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


def _epsilon_max_figure(summary: xr.Dataset) -> Figure:
    x = next(iter(swept_axes(summary, "epsilon_max")), None)
    found = panels(summary, "epsilon_max", [x] if x else [])
    figure, (axes,) = wrapped_figure(1)
    for index, panel in enumerate(found):
        bounds = panel.data["epsilon_max"].where(panel.data["epsilon_max_is_bound"])
        curve(axes, panel, "epsilon_max", x, panel.title, index, color=COLOURS[index % 10])
        mark(axes, bounds, x, index, color=COLOURS[index % 10], marker="^", markersize=9)
    tried = summary["epsilon"].values[summary["epsilon"].values > 0]
    if len(tried):
        axes.set(ylim=(tried.min() / 1.3, tried.max() * 1.3), yscale="log")
    axes.set(
        ylabel=rf"largest $\varepsilon$ with an error under {_error_level(summary):g}",
        title="triangles: lower bounds",
    )
    axes.legend(fontsize="small") if x else name_positions(axes, found)
    return figure
