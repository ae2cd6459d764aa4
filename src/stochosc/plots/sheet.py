"""One page on one cell of a map."""

import math
import os
import textwrap
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stochosc.errors import combine
from stochosc.plots import point as draw
from stochosc.plots.style import FLAG_COLOUR, as_text, new_figure, themed
from stochosc.results import flag_of, open_point


def plot_point(sweep: str | os.PathLike[str], /, **cell: Any) -> Figure:
    """The sheet of a cell, named as for `open_point`: phase portrait, eigenvalues, and theory
    against simulation."""
    return draw_sheet(open_point(sweep, **cell))


def draw_sheet(point: Mapping[str, xr.Dataset]) -> Figure:
    panels: list[Callable[[Axes], None]] = []
    if "Q" in point.get("modes", ()):
        panels.append(
            partial(
                draw.phase_portrait,
                modes=point["modes"],
                spectrum=point.get("spectrum"),
                samples=150,
            )
        )
        panels.append(partial(draw.eigenvalues, modes=point["modes"]))
    if "spectrum" in point.get("spectrum", ()):
        panels.append(partial(draw.power_spectrum, spectrum=point["spectrum"]))
    if "susceptibility" in point.get("response", ()):
        panels.append(partial(draw.susceptibility, response=point["response"]))
    if "cross_spectrum_modes" in point.get("coupling", ()):
        panels.append(partial(draw.cross_spectrum, coupling=point["coupling"]))
    status, message = combine(map(flag_of, point.values()))
    heading = point["modes"].attrs["parameters"] if "modes" in point else "Not computed yet."
    if "epsilon" in point.get("coupling", ()):
        heading += f", epsilon = {float(point['coupling']['epsilon']):g}"
    columns = 3 if len(panels) in (3, 5) else 2
    with themed():
        figure, grid = new_figure(max(1, math.ceil(len(panels) / columns)), columns, 4.3, 3.4)
        for axes, panel in zip(grid.flat, panels, strict=False):
            panel(axes)
        for spare in grid.flat[len(panels) :]:
            spare.set_axis_off()
        text = "\n".join(textwrap.fill(line, 45 * columns) for line in (heading, message) if line)
        figure.suptitle(as_text(text), color=FLAG_COLOUR if status else "black")
    return figure
