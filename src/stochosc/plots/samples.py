"""The portrait of modes that are known on samples, in any number of variables."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from stochosc.plots.style import symbol

SHOWN = 6000  # samples
BINS = 12  # along each axis, to judge how much of Q*_1 a view shows
EQUALLY_GOOD = 0.03  # of its variance: among such views the earliest variables are shown


def sampled_portrait(axes: Axes, modes: xr.Dataset) -> None:
    """The samples in the two variables that say most about Q*_1, coloured by it."""
    names = [str(name) for name in modes["variable"].values]
    every = max(1, modes.sizes["sample"] // SHOWN)
    states = modes["sample_state"].values[: len(names), ::every]
    q = modes["Q"].values[0, ::every]
    dots: dict[str, Any] = {"s": 3, "linewidths": 0, "rasterized": True}
    if len(names) == 1:
        for part, label in ((q.real, "Re"), (q.imag, "Im")):
            axes.scatter(states[0], part, label=f"{label} $Q^*_1$", **dots)
        axes.set(xlabel=symbol(names[0]), ylim=(-3, 3))
        axes.legend(fontsize="small", markerscale=3)
        return
    i, j = _best_view(states, q)
    if modes["omega1"] > 0:
        cloud = axes.scatter(states[i], states[j], c=np.angle(q), cmap="twilight", **dots)
        cloud.set_clim(-np.pi, np.pi)
        bar = axes.figure.colorbar(cloud, ax=axes, label=r"phase $\psi$", ticks=[-np.pi, 0, np.pi])
        bar.set_ticklabels([r"$-\pi$", "0", r"$\pi$"])
    else:
        cloud = axes.scatter(states[i], states[j], c=q.real, cmap="coolwarm", **dots)
        cloud.set_clim(-3, 3)
        axes.figure.colorbar(cloud, ax=axes, label="$Q^*_1$ (real)")
    axes.set_facecolor("0.72")  # both colour maps pass through white
    axes.set(xlabel=symbol(names[i]), ylabel=symbol(names[j]), title="samples of $P_0$")


def _best_view(states: np.ndarray, q: np.ndarray) -> tuple[int, int]:
    edges = np.quantile(states, np.linspace(0, 1, BINS + 1)[1:-1], axis=1).T
    bins = [np.searchsorted(own, x) for own, x in zip(edges, states, strict=True)]
    shown = {}
    for i, j in zip(*np.triu_indices(len(states), 1), strict=True):
        cell = bins[i] * BINS + bins[j]
        squares = sum(np.bincount(cell, part) ** 2 for part in (q.real, q.imag))
        shown[int(i), int(j)] = (squares / np.bincount(cell).clip(1)).sum() / len(q)
    return next(view for view, share in shown.items() if share > max(shown.values()) - EQUALLY_GOOD)
