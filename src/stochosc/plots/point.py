"""The panels that show a single point: theory as lines, simulation as points with error bands."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from stochosc.plots.style import COLOURS, symbol

OMEGA = r"$\omega$"

Point = Mapping[str, xr.Dataset]  # as from `open_point`
SheetPanel = Callable[[Axes], None]


def measured(
    axes: Axes,
    data: xr.Dataset,
    name: str,
    part: Callable[[Any], Any] = np.real,
    every: int = 3,
    offset: int = 0,
    **style: Any,
) -> None:
    """An estimate with a band of two standard errors."""
    x, y = data[data[name].dims[0]].values, part(data[name].values)
    error = 2 * data[f"{name}_se"].values
    marks: dict[str, Any] = {"marker": "o", "markersize": 2.8, "linestyle": "", **style}
    (line,) = axes.plot(
        x[offset::every],
        y[offset::every],
        **marks,
    )
    axes.fill_between(x, y - error, y + error, color=line.get_color(), alpha=0.2, linewidth=0)


def _smoothed(field: xr.DataArray) -> xr.DataArray:
    finer = {
        dim: np.linspace(field[dim].values[0], field[dim].values[-1], 240) for dim in field.dims
    }
    return field.interp(finer)


def phase_portrait(
    axes: Axes, modes: xr.Dataset, spectrum: xr.Dataset | None, samples: int = 600
) -> None:
    density = modes["stationary_density"].clip(min=0)
    mode, dims = modes["Q"].isel(mode=0), [str(dim) for dim in density.dims]
    if len(dims) == 1:
        axes.plot(modes[dims[0]], density / density.max(), color="0.3", label="$P_0$, scaled")
        axes.plot(modes[dims[0]], mode.real, label="Re $Q^*_1$")
        axes.plot(modes[dims[0]], mode.imag, label="Im $Q^*_1$")
        axes.set(xlabel=symbol(dims[0]), ylim=(-3, 3))
        axes.legend(fontsize="small")
        return
    if len(dims) == 3:  # the conditional mean over the third variable
        mode, density = ((mode.fillna(0) * density).integrate(dims[2]), density.integrate(dims[2]))
        mode = mode / density.where(density > 1e-5 * density.max())
    mode, density = _smoothed(mode), _smoothed(density)
    x, y = (mode[dim].values for dim in dims[:2])
    if modes["omega1"] > 0:
        mesh = axes.pcolormesh(
            x, y, np.angle(mode.values).T, cmap="twilight", vmin=-np.pi, vmax=np.pi, rasterized=True
        )
        bar = axes.figure.colorbar(mesh, ax=axes, label=r"phase $\psi$", ticks=[-np.pi, 0, np.pi])
        bar.set_ticklabels([r"$-\pi$", "0", r"$\pi$"])
    else:
        mesh = axes.pcolormesh(
            x, y, mode.values.real.T, cmap="coolwarm", vmin=-3, vmax=3, rasterized=True
        )
        axes.figure.colorbar(mesh, ax=axes, label="$Q^*_1$ (real)")
    if spectrum is not None and "trajectory" in spectrum:
        paths = spectrum["trajectory"].values[:samples, :2].copy()
        jumps = np.abs(np.diff(paths, axis=0)) > 0.6 * np.array([np.ptp(x), np.ptp(y)])[:, None]
        paths[1:][jumps] = np.nan  # where a periodic variable wraps
        axes.plot(paths[:, 0], paths[:, 1], color="#2ca25f", linewidth=0.5, alpha=0.8)
    else:
        axes.contour(
            x,
            y,
            density.values.T,
            float(density.max()) * np.array([0.01, 0.1, 0.5]),
            colors="#2ca25f",
            linewidths=0.8,
        )
    visited = density > 3e-4 * density.max()
    axes.set(xlim=x[visited.any(dims[1])][[0, -1]], ylim=y[visited.any(dims[0])][[0, -1]])
    axes.set(xlabel=symbol(dims[0]), ylabel=symbol(dims[1]))


def eigenvalues(axes: Axes, modes: xr.Dataset) -> None:
    values = np.concatenate([[0], modes["eigenvalue"].values])
    axes.axhline(0, color="0.85", zorder=0)
    axes.plot(
        np.tile(values.real, 2),
        np.concatenate([values.imag, -values.imag]),
        "o",
        color="0.25",
        markersize=4,
    )
    axes.plot(
        [values[1].real] * 2, [values[1].imag, -values[1].imag], "o", color=COLOURS[3], markersize=6
    )
    axes.set(
        xlabel=r"Re $\lambda$",
        ylabel=r"Im $\lambda$",
        title=rf"$\lambda_1$ = {values[1].real:.4g} + {values[1].imag:.4g}i",
    )


def complex_curve(
    axes: Axes, data: xr.Dataset, theory: str, simulated: str | None, every: int = 3, **style: Any
) -> None:
    for part, colour, label in ((np.real, COLOURS[0], "Re"), (np.imag, COLOURS[2], "Im")):
        line: dict[str, Any] = {"label": label} | style
        axes.plot(
            data[data[theory].dims[0]],
            part(data[theory].values),
            color=colour,
            **line,
        )
        if simulated and simulated in data:
            measured(axes, data, simulated, part, every, color=colour)


def verdict(data: xr.Dataset, name: str) -> str:
    return f"error {float(data[f'{name}_error']):.2%}, noise {float(data[f'{name}_noise']):.2%}"
