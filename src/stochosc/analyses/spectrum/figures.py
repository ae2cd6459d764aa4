"""The figures of `spectrum`."""

from collections.abc import Iterator
from functools import partial

import xarray as xr
from matplotlib.axes import Axes

from stochosc.plots.errors import Error
from stochosc.plots.point import OMEGA, Point, SheetPanel, measured, verdict

ERROR_FIGURES = {
    "simulation_checks": [
        Error("spectrum_error", "Lorentzian vs simulation"),
        Error("spectrum_noise", "its sampling noise", is_noise=True),
    ]
}


def sheet_panels(point: Point) -> Iterator[SheetPanel]:
    if "spectrum" in point.get("spectrum", ()):
        yield partial(_power_spectrum, spectrum=point["spectrum"])


def _power_spectrum(axes: Axes, spectrum: xr.Dataset) -> None:
    axes.plot(spectrum["omega"], spectrum["spectrum_theory"], color="black", label="Lorentzian")
    measured(axes, spectrum, "spectrum", label="simulation")
    axes.set(xlabel=OMEGA, ylabel=r"$S_1(\omega)$", title=verdict(spectrum, "spectrum"))
    axes.legend(fontsize="small")
