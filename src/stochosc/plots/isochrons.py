"""The stochastic limit cycle and the mean phase response, on a point's sheet."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke

from stochosc.plots.contours import level_lines, placed
from stochosc.plots.style import EDGE_COLOUR, symbol

MOST_CURVES = 8  # that a legend holds


def has(modes: xr.Dataset, name: str) -> bool:
    return name in modes and bool(modes[name].notnull().any())


def add_limit_cycle(axes: Axes, modes: xr.Dataset) -> None:
    """To a phase portrait: a dot on each isochron, and the zero level that runs through them.

    Joining the dots would cut corners where an excitable model's phase stands nearly still.
    """
    states, isostable = modes["limit_cycle"].values, modes["isostable"]
    halo = [withStroke(linewidth=2, foreground="black")]
    style: dict[str, Any] = {"color": EDGE_COLOUR, "linewidth": 1.1, "path_effects": halo}
    if isostable.ndim == 2:
        grid = [isostable[dim].values for dim in isostable.dims]
        dots = np.transpose(
            [np.interp(x, g, range(len(g))) for x, g in zip(states, grid, strict=True)]
        )
        for line in level_lines(isostable.values.T, 0):
            if np.abs(line[:, None] - dots).max(axis=2).min() < 1:  # within a step of the grid
                axes.plot(*placed(line, grid).T, **style)
    axes.plot(*states, "o", markersize=1.4, label="stochastic limit cycle", **style)
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 0.98), fontsize="small")
    axes.set_title("")  # the legend has its place


def phase_response(axes: Axes, modes: xr.Dataset) -> None:
    curves = modes[["phase_response", "phase_response_error"]].dropna("direction", how="all")
    axes.axhline(0, color="0.85", zorder=0)
    for k in range(min(MOST_CURVES, curves.sizes["direction"])):
        own = curves.isel(direction=k)
        phase = np.append(own["isochron"], np.pi)
        value, error = (np.append(own[name], own[name][0]) for name in own.data_vars)
        (line,) = axes.plot(phase, value, label=symbol(own["variable"].item()))
        axes.fill_between(
            phase, value - error, value + error, color=line.get_color(), alpha=0.2, linewidth=0
        )
    axes.set_xticks([-np.pi, 0, np.pi], [r"$-\pi$", "0", r"$\pi$"])
    axes.set(
        xlim=(-np.pi, np.pi),
        xlabel=r"phase $\psi$",
        ylabel=r"$\langle \nabla\psi \mid \psi \rangle$",
        title="mean phase response",
    )
    axes.legend(fontsize="small", ncols=2)
