"""The figures of `network`."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from stochosc.errors import Status
from stochosc.plots.contours import LOG
from stochosc.plots.errors import Error
from stochosc.plots.maps import Map
from stochosc.plots.panels import curve, name_positions, panels, swept_axes, wrapped_figure
from stochosc.plots.point import OMEGA, Point, SheetPanel, measured
from stochosc.plots.style import COLOURS, as_text

ERROR_FIGURES = {
    "network_error": [
        Error("network_resummation", "first order vs resummed"),
        Error("network_error_first_order", "first order vs simulation"),
        Error("network_error", "resummed vs simulation", noise_dominated="network_noise_dominated"),
    ]
}
CRITICAL = r"$|\varepsilon_c|$"
MOST_READOUTS = 4  # in one panel
_OBSERVABLES = {"first_variable": "the first variable", "Q": "$Q^*_1$"}


def sweep_figures(summary: xr.Dataset, colormap: str) -> Iterator[tuple[str, Figure]]:
    if "epsilon_critical" not in summary:
        return
    # These two hold past the onset as well.
    summary = summary.assign(
        status=summary["status"].where(summary["status"] != Status.PAST_ONSET, 0)
    )
    if summary["epsilon_critical"].notnull().any():
        yield "onset", _onset_figure(summary, colormap)
    if "order_parameter" in summary and "epsilon" in swept_axes(summary, "order_parameter"):
        yield "order_parameter", _order_figure(summary)


def _onset_figure(summary: xr.Dataset, colormap: str) -> Figure:
    onset = summary["epsilon_critical"]
    onset = abs(onset.isel(epsilon=-1, drop=True) if "epsilon" in onset.dims else onset)
    summary = summary.assign(epsilon_critical=onset)
    shown = sorted(swept_axes(summary, "epsilon_critical"), key=lambda dim: dim == "size")[:2]
    found = panels(summary, "epsilon_critical", shown)
    figure, all_axes = wrapped_figure(len(found) if len(shown) == 2 else 1)
    if len(shown) == 2:
        norm = LogNorm(float(onset.min()) / 1.01, float(onset.max()) * 1.01)
        for axes, panel in zip(all_axes, found, strict=True):
            cells = Map(axes, panel, *shown)
            mesh = cells.colour(panel.data["epsilon_critical"], norm, colormap, LOG)
            axes.set_title(panel.title)
        figure.colorbar(mesh, ax=all_axes, label=f"onset of synchrony, {CRITICAL}")
        return figure
    axes, x = all_axes[0], next(iter(shown), None)
    for index, panel in enumerate(found):
        curve(axes, panel, "epsilon_critical", x, panel.title, index, color=COLOURS[index % 10])
    axes.set(ylabel=f"onset of synchrony, {CRITICAL}", ylim=(0, 1.1 * float(onset.max())))
    axes.legend(fontsize="small") if x else name_positions(axes, found)
    return figure


def _order_figure(summary: xr.Dataset) -> Figure:
    figure, (axes,) = wrapped_figure(1)
    for index, panel in enumerate(panels(summary, "order_parameter", ["epsilon"])):
        colour = COLOURS[index % 10]
        curve(axes, panel, "order_parameter", "epsilon", panel.title, color=colour)
        for onset in np.unique(panel.data["epsilon_critical"].dropna("epsilon")):
            axes.axvline(onset, color=colour, linestyle=":", linewidth=1)
    axes.set(ylabel="order parameter $R$", ylim=(0, 1), title="dotted: the onset in theory")
    axes.legend(fontsize="small")
    return figure


def sheet_panels(point: Point) -> Iterator[SheetPanel]:
    network = point.get("network", xr.Dataset())
    if "observable" in network.dims:
        for observable in _OBSERVABLES:
            yield partial(_spectra, network=network.sel(observable=observable))
        if "other_readout" in network.dims:
            yield partial(_coherence, network=network.isel(observable=0))
    if "raster_phase" in network:
        yield partial(_raster, network=network)


def _three_ways(axes: Axes, data: xr.Dataset, name: str, colour: str, label: str) -> None:
    for way, style in (("resummed", "-"), ("first_order", "--")):
        if f"{name}_{way}" in data:
            axes.plot(data["omega"], data[f"{name}_{way}"], style, color=colour, linewidth=1)
    if f"{name}_se" in data:
        measured(axes, data, name, color=colour)
    elif name in data:
        axes.plot(data["omega"][::3], data[name][::3], "o", markersize=2.8, color=colour)
    axes.plot([], [], "s", color=colour, label=as_text(label))


def _legend(axes: Axes, network: xr.Dataset) -> None:
    if "summed_spectrum_resummed" in network:
        axes.plot([], [], color="0.3", label="resummed")
        axes.plot([], [], "--", color="0.3", label="first order")
    axes.legend(fontsize="small")


def _spectra(axes: Axes, network: xr.Dataset) -> None:
    for colour, readout in zip(COLOURS, network["readout"].values[:MOST_READOUTS], strict=False):
        _three_ways(axes, network.sel(readout=readout), "summed_spectrum", colour, readout)
    title = f"mean of {_OBSERVABLES[network['observable'].item()]}"
    if "network_error" in network and network["observable"] == "first_variable":
        error, noise = float(network["network_error"]), float(network["network_noise"])
        title += f": error {error:.1%}, noise {noise:.1%}"
    axes.set(xlabel=OMEGA, ylabel=r"$S(\omega)$", title=title)
    if network.sizes["readout"] > 1:
        axes.set_yscale("log")
    _legend(axes, network)


def _coherence(axes: Axes, network: xr.Dataset) -> None:
    names = list(network["readout"].values)
    names = names[1:] if len(names) > 2 else names  # the whole is coherent with its parts anyway
    for colour, other in zip(COLOURS, names[1:MOST_READOUTS], strict=False):
        pair = network.sel(readout=names[0], other_readout=other)
        _three_ways(axes, pair, "coherence", colour, f"{names[0]} with {other}")
    axes.set(
        xlabel=OMEGA,
        ylabel="coherence",
        title="of the first variable",
        ylim=(0, min(1, axes.get_ylim()[1])),
    )
    _legend(axes, network)


def _raster(axes: Axes, network: xr.Dataset) -> None:
    phases, units = network["raster_phase"], network["raster_unit"].values
    mesh = axes.pcolormesh(
        phases["raster_time"],
        np.arange(len(units)),
        phases,
        cmap="twilight",
        vmin=-np.pi,
        vmax=np.pi,
        rasterized=True,
    )
    groups = np.searchsorted(np.cumsum(network["group_size"].values), units, side="right")
    for border in np.flatnonzero(np.diff(groups)):
        axes.axhline(border + 0.5, color="#ffb000")
    title = f"order parameter {float(network['order_parameter']):.3f}"
    axes.set(xlabel="$t$", ylabel=f"{len(units)} of the units", yticks=[], title=title)
    axes.figure.colorbar(mesh, ax=axes, label="phase")
