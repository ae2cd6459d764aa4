"""A pair's joint eigenvalues against detuning and coupling."""

from typing import Any

import numpy as np
import seaborn as sns
import xarray as xr
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from stochosc.plots.maps import Map
from stochosc.plots.panels import Panel, evenly_chosen, label_axis, panels
from stochosc.plots.rows import row_axes
from stochosc.plots.style import as_text, new_figure, symbol


def _margin(data: xr.Dataset) -> xr.DataArray:
    """The eigenvalues' gap has a branch point at the tongue's edge, but its square is smooth."""
    square = abs((data["joint_eigenvalue"].diff("branch").squeeze("branch", drop=True) ** 2).real)
    return square.where(data["synchronised"], -square)


def synchronisation_figure(summary: xr.Dataset, dim: str, colormap: str) -> Figure:
    found = panels(summary, "frequency_splitting", [dim, "epsilon"])
    mapped = summary.sizes["epsilon"] > 1
    figure, grid = new_figure(len(found), 2 + mapped)
    for row, panel in zip(grid, found, strict=True):
        data, x = panel.data, dim
        detuning = data["detuning"].isel(epsilon=0, missing_dims="ignore").values
        is_monotonic = (np.diff(detuning) > 0).all() or (np.diff(detuning) < 0).all()
        if is_monotonic and dim not in row_axes(data):  # rows differ in more than their detuning
            data, x = (
                data.drop_vars("detuning")
                .assign_coords({dim: detuning})
                .rename({dim: "detuning"})
                .sortby("detuning"),
                "detuning",
            )
        if mapped:
            cells = Map(row[0], Panel(panel.title, data), x, "epsilon")
            norm = Normalize(0, float(data["frequency_splitting"].fillna(0).max()) or 1)
            mesh = cells.colour(data["frequency_splitting"], norm, colormap)
            cells.region(data["synchronised"], [_margin(data)])
            figure.colorbar(mesh, ax=row[0], label="difference of the joint frequencies")
            row[0].set_title(f"{panel.title}\ndots: synchronised")
        values = (
            data["joint_eigenvalue"] if mapped else data["joint_eigenvalue"].expand_dims("epsilon")
        )
        style: dict[str, Any] = {"linestyle": "", "marker": "o"} if x in row_axes(data) else {}
        picks = evenly_chosen(values.sizes["epsilon"], 4)
        for colour, k in zip(sns.color_palette("flare", len(picks)), picks, strict=True):
            pair = values.isel(epsilon=k).transpose(x, "branch").values
            label = rf"$\varepsilon$ = {float(values['epsilon'][k]):.3g}"
            row[-2].plot(
                data[x],
                pair.imag - pair.imag.mean(axis=1, keepdims=True),
                color=colour,
                label=[label, ""],
                **style,
            )
            row[-1].plot(data[x], np.sort(pair.real), color=colour, **style)
        row[-2].set(
            xlabel=symbol(x),
            ylabel=r"Im $\lambda$, less the mean of the two",
            title=as_text(data["model"].item()),
        )
        row[-1].set(xlabel=symbol(x), ylabel=r"Re $\lambda$")
        for axes in row[-2:] if x in row_axes(data) else ():
            label_axis(axes, "x", data, x)
        row[-2].legend(fontsize="small", frameon=bool(style))  # or its markers pass for data
    return figure
