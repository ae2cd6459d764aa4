"""A recording's sheet: the spectrum of Q* on its Lorentzian, beside the raw one."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from stochosc.analyses.recording.wording import quality, with_error
from stochosc.errors import Status
from stochosc.plots.point import OMEGA, SheetPanel, measured
from stochosc.plots.style import COLOURS, as_text

MOST_VARIABLES = 4
SHOWN_PERIODS = 10
MOST_POINTS = 4000
DECADES = 5  # of the raw spectrum


def recording_panels(result: xr.Dataset) -> Iterator[SheetPanel]:
    if "record" in result:
        yield partial(_raw_spectrum, result=result)
        if "Q" in result:
            yield partial(_mode_spectrum, result=result)
        yield partial(_trace, result=result)
        if "Q" in result:
            yield partial(_phase, result=result)


def quality_interval(axes: Axes, point: xr.Dataset, position: int, colour: Any) -> None:
    """On a sweep's figure without axes; nothing for a model."""
    if "quality_factor_low" in point and not point["status"].any():
        ends = [point[f"quality_factor_{end}"].item() for end in ("low", "high")]
        axes.plot([position] * 2, ends, marker="_", color=colour, linewidth=1, zorder=1)


def _with_unit(label: str, result: xr.Dataset, form: str) -> str:
    unit = result.attrs["time_unit"]
    return f"{label} ({form.format(as_text(unit))})" if unit else label


def _raw_spectrum(axes: Axes, result: xr.Dataset) -> None:
    omega, spectra = result["wide_omega"].values, result["raw_spectrum"].values[:MOST_VARIABLES]
    reach = 4.5 * float(result["omega1"]) + 10 * abs(float(result["mu1"]))
    shown = omega <= (reach if reach > omega[8] else np.inf)
    for name, spectrum in zip(result["variable"].values, spectra, strict=False):
        axes.semilogy(
            omega[shown], (spectrum / spectrum.max())[shown].clip(1e-12), label=as_text(name)
        )
    if result["omega1"] > 0:
        axes.axvline(float(result["omega1"]), color="0.6", linewidth=0.8, linestyle=":")
    axes.set_ylim(np.clip(axes.get_ylim()[0], 10.0**-DECADES, 0.1), 1.5)
    axes.set(xlabel=_with_unit(OMEGA, result, "1/{}"), ylabel="raw spectrum, over its peak")
    if "Q" in result:
        parts = (
            with_error(float(result[n]), float(result[f"{n}_error"])) for n in ("mu1", "omega1")
        )
        axes.set_title(r"$\mu_1$ = {}, $\omega_1$ = {}".format(*parts))
    axes.legend(fontsize="small")


def _mode_spectrum(axes: Axes, result: xr.Dataset) -> None:
    axes.plot(result["omega"], result["spectrum_theory"], color="black", label="Lorentzian")
    measured(axes, result, "spectrum", label="$Q^*_1$ of the record")
    axes.set(xlabel=_with_unit(OMEGA, result, "1/{}"), ylabel=r"$S_1(\omega)$")
    axes.set_ylim(bottom=0)
    axes.set_title(f"quality factor {quality(result)}")
    tests = (float(result[name]) for name in ("lorentzian_p", "markov_p"))
    words = "Lorentzian: $p$ = {:.2g}\nMarkov: $p$ = {:.2g}".format(*tests)
    axes.text(0.03, 0.96, words, transform=axes.transAxes, va="top", fontsize="small")
    axes.legend(fontsize="small", loc="upper right")


def _excerpt(result: xr.Dataset) -> xr.Dataset:
    """The first periods of the first trial. All of it, if it drifts or has no mode."""
    series = result[[name for name in ("record", "Q") if name in result]].isel(direction=0)
    if "trial" in series.dims:
        series = series.isel(trial=0)
    elif "trial" in series.coords:
        series = series.isel(time=(series["trial"] == 0).values)
    if "Q" in result and result["status"] != Status.NOT_STATIONARY:
        period = 2 * np.pi / np.hypot(float(result["mu1"]), float(result["omega1"]))
        first = int(series["Q"].notnull().values.argmax())
        series = series.isel(time=slice(first, first + int(SHOWN_PERIODS * period / result["dt"])))
    return series.isel(time=slice(None, None, 1 + series.sizes["time"] // MOST_POINTS))


def _trace(axes: Axes, result: xr.Dataset) -> None:
    series = _excerpt(result)
    axes.plot(series["time"], series["record"], color=COLOURS[0], linewidth=0.8)
    axes.set(xlabel=_with_unit("time", result, "{}"), ylabel=as_text(series["variable"].item()))


def _phase(axes: Axes, result: xr.Dataset) -> None:
    series = _excerpt(result)
    axes.set_xlabel(_with_unit("time", result, "{}"))
    if result["omega1"] > result["omega1_error"]:
        axes.plot(
            series["time"], np.angle(series["Q"].values), ".", color=COLOURS[2], markersize=2.5
        )
        axes.set_yticks([-np.pi, 0, np.pi], [r"$-\pi$", "0", r"$\pi$"])
        axes.set_ylabel(r"phase $\psi$ = arg $Q^*_1$")
    else:
        axes.plot(series["time"], series["Q"].values.real, color=COLOURS[2], linewidth=0.8)
        axes.set_ylabel("$Q^*_1$ (real)")
