"""A summary variable of any number of axes as panels, their axes, and curves in them."""

import math
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import (
    FixedFormatter,
    FixedLocator,
    LogLocator,
    NullFormatter,
    NullLocator,
    StrMethodFormatter,
)

from stochosc.plots.rows import row_axes, step_label
from stochosc.plots.style import FLAG_COLOUR, as_text, new_figure, symbol

MAX_SLICES = 6  # of the axes beyond a panel's own
MAX_ROW_LABELS = 12  # along an axis


@dataclass
class Panel:
    title: str
    data: xr.Dataset

    def flagged(self, variable: xr.DataArray) -> xr.DataArray:
        """Over the variable's own axes: flagged at every value of the others."""
        bad = self.data["status"] != 0
        return bad.all([dim for dim in bad.dims if dim not in variable.dims])


def swept_axes(summary: xr.Dataset, variable: str) -> list[str]:
    """The variable's axes of more than one value: noise, coupling, the others, and then rows."""
    noise = summary.attrs["noise_axes"].split()
    grid = [str(dim) for dim in summary["status"].dims if dim != "model"]
    axes = [dim for dim in grid if dim in summary[variable].dims and summary.sizes[dim] > 1]
    rows = row_axes(summary)
    return sorted(axes, key=lambda dim: (dim not in noise[:1], dim != "epsilon", dim in rows))


def evenly_chosen(count: int, most: int) -> np.ndarray:
    return np.unique(np.linspace(0, count - 1, most).round().astype(int))


def panels(summary: xr.Dataset, variable: str, shown: list[str]) -> list[Panel]:
    """One for each model and each value of the further axes; of many, evenly chosen ones."""
    further = [dim for dim in swept_axes(summary, variable) if dim not in shown]
    most = max(2, int(MAX_SLICES ** (1 / max(len(further), 1))))
    picks = [evenly_chosen(summary.sizes[dim], most) for dim in further]
    single = {
        dim: 0 for dim in summary["status"].dims if dim != "model" and summary.sizes[dim] == 1
    }
    found = []
    for model, *indices in product(range(summary.sizes["model"]), *picks):
        data = summary.isel({"model": model, **single, **dict(zip(further, indices, strict=True))})
        where = [step_label(data, dim, data[dim].item()) for dim in further]
        found.append(Panel(", ".join([as_text(data["model"].item()), *where]), data))
    return found


def is_logarithmic(data: xr.Dataset, dim: str) -> bool:
    values = data[dim].values
    if values.min() <= 0:
        return False
    steps, ratios = np.diff(values), np.diff(np.log(values))
    if len(values) > 2 and np.allclose(steps, steps[0], rtol=1e-3, atol=0):
        return False
    natural = dim == "epsilon" or dim in data.attrs["noise_axes"].split()
    return natural or (len(values) > 2 and np.allclose(ratios, ratios[0], rtol=1e-3, atol=0))


def label_axis(axes: Axes, which: str, data: xr.Dataset, dim: str) -> None:
    axis, values = getattr(axes, f"{which}axis"), data[dim].values
    axis.set_label_text(symbol(dim))
    if dim in row_axes(data):
        labels = data.attrs["row_labels"][dim]
        axis.set_label_text(labels.title)
        ticks = values[evenly_chosen(len(values), MAX_ROW_LABELS)]
        slanted = {"rotation": 35, "ha": "right", "rotation_mode": "anchor"} if which == "x" else {}
        axis.set_ticks(ticks, [labels.ticks[tick] for tick in ticks], **slanted)
        getattr(axes, f"set_{which}lim")(-0.5, len(values) - 0.5)
        return
    if is_logarithmic(data, dim):
        getattr(axes, f"set_{which}scale")("log")
        axis.set_major_locator(
            LogLocator(subs=(1, 2, 5) if values.max() < 300 * values.min() else (1,))
        )
        axis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axis.set_minor_formatter(NullFormatter())
    if len(values) <= 4:
        axis.set_major_locator(FixedLocator(list(values)))
        axis.set_major_formatter(FixedFormatter([f"{value:.3g}" for value in values]))
        axis.set_minor_locator(NullLocator())


def curve(
    axes: Axes, panel: Panel, name: str, x: str | None, label: str, position: int = 0, **style: Any
) -> None:
    """Against one axis; without one, a single marker at `position`."""
    values = panel.data[name]
    if x is not None:
        values = values.broadcast_like(panel.data[x])
        label_axis(axes, "x", panel.data, x)
    xs = np.atleast_1d(position if x is None else panel.data[x].values)
    ys = np.atleast_1d(values.values).astype(float)
    marks: dict[str, Any] = {"marker": "o", "markersize": 4, **style}
    if x in row_axes(panel.data):
        marks["linestyle"] = ""  # nothing lies between two rows
    axes.plot(xs, ys, label=label, **marks)
    bad = np.broadcast_to(panel.flagged(values).values, xs.shape)
    axes.scatter(xs[bad], ys[bad], marker="x", color=FLAG_COLOUR, s=60, zorder=4)
    lost = xs[bad & np.isnan(ys)]
    axes.scatter(
        lost,
        np.full(len(lost), 0.04),
        marker="x",
        color=FLAG_COLOUR,
        transform=axes.get_xaxis_transform(),
    )
    axes.update_datalim(np.c_[xs, np.ones(len(xs))], updatey=False)


def mark(axes: Axes, values: xr.DataArray, x: str | None, position: int, **style: Any) -> None:
    """Markers on some points of a `curve`: those whose values are not NaN."""
    xs = position if x is None else values[x].values
    marks: dict[str, Any] = {"marker": "o", "linestyle": "", **style}
    axes.plot(xs, values.values, **marks)


def wrapped_figure(count: int) -> tuple[Figure, list[Axes]]:
    columns = min(count, 3)
    figure, grid = new_figure(
        math.ceil(count / columns), columns, *((5.2, 4) if count == 1 else ())
    )
    for spare in grid.flat[count:]:
        spare.remove()
    return figure, list(grid.flat[:count])


def name_positions(axes: Axes, found: list[Panel]) -> None:
    axes.set_xticks(range(len(found)), [panel.title for panel in found], rotation=25, ha="right")
    axes.set_xlim(-0.5, len(found) - 0.5)
