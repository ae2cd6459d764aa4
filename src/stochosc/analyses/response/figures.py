"""The figures of `response`."""

from collections.abc import Iterator
from functools import partial

import xarray as xr
from matplotlib.axes import Axes

from stochosc.plots.errors import Error
from stochosc.plots.point import OMEGA, Point, SheetPanel, complex_curve, verdict

ERROR_FIGURES = {
    "simulation_checks": [
        Error("response_error", "one pole vs simulation"),
        Error("response_noise", "its sampling noise", is_noise=True),
    ]
}


def sheet_panels(point: Point) -> Iterator[SheetPanel]:
    if "susceptibility" in point.get("response", ()):
        yield partial(_susceptibility, response=point["response"])


def _susceptibility(axes: Axes, response: xr.Dataset) -> None:
    complex_curve(axes, response.isel(forcing=0), "susceptibility_theory", "susceptibility")
    axes.set(xlabel=OMEGA, ylabel=r"$\chi(\omega)$", title=verdict(response, "response"))
    axes.legend(fontsize="small")
