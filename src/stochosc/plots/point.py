"""The panels that show a single point: theory as lines, simulation as points with error bands."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import MaxNLocator

from stochosc.plots.style import COLOURS, symbol

OMEGA = r"$\omega$"
PATH_COLOUR = "#2ca25f"
VISITED = 3e-4  # of the peak of the density
MOST_DOTS = 120  # states of a count that are drawn one by one
STATE_STYLES = ("-", "--", ":")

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


def _is_count(field: xr.DataArray, dim: str) -> bool:
    return bool(field[dim].dtype.kind == "i")


def _label(dim: str) -> str:
    return symbol(dim.removesuffix("_variable"))


def _smoothed(field: xr.DataArray) -> xr.DataArray:
    """A count keeps its states."""
    dims = [str(dim) for dim in field.dims if not _is_count(field, str(dim))]
    return field.interp(
        {dim: np.linspace(field[dim].values[0], field[dim].values[-1], 240) for dim in dims}
    )


def _integral(field: xr.DataArray, dim: str) -> xr.DataArray:
    is_lattice = _is_count(field, dim) and len(set(np.diff(field[dim]))) <= 1
    return field.sum(dim) if is_lattice else field.astype(complex).integrate(dim)


def _set_axis(axis: Axis, density: xr.DataArray, dim: str) -> None:
    """Labels it, and limits it to where paths go."""
    visited = (density > VISITED * density.max()).any([d for d in density.dims if d != dim])
    ends = density[dim].values[visited][[0, -1]] + np.array([-0.5, 0.5]) * _is_count(density, dim)
    axis.set_label_text(_label(dim))
    axis.axes.set(**{"xlim" if axis is axis.axes.xaxis else "ylim": ends})
    if _is_count(density, dim):
        axis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))


def _profiles(axes: Axes, mode: xr.DataArray, density: xr.DataArray) -> None:
    """Along the first dimension; for each state of a second one, in a line style of its own."""
    along, *others = map(str, density.dims)
    dots = not others and _is_count(density, along) and density.sizes[along] <= MOST_DOTS
    marks: dict[str, Any] = {"marker": "o", "markersize": 3, "linewidth": 0.6} if dots else {}
    curves = (density / density.max(), mode.real, mode.imag)
    labels, colours = ("$P_0$, scaled", "Re $Q^*_1$", "Im $Q^*_1$"), ("0.3", *COLOURS)
    for curve, label, colour in zip(curves, labels, colours, strict=False):
        for k, row in enumerate(np.atleast_2d(curve.values.T)):
            marks.update(linestyle=STATE_STYLES[k], label=None if k else label)
            axes.plot(density[along], row, color=colour, **marks)
    for dim in others:
        for state, dashes in zip(density[dim].values, STATE_STYLES, strict=False):
            axes.plot([], color="0.6", linestyle=dashes, label=f"{_label(dim)} = {state}")
    axes.set(xlabel=_label(along), ylim=(-3, 3))
    if _is_count(density, along):
        _set_axis(axes.xaxis, density, along)
    axes.legend(fontsize="small", ncols=1 + len(others))


def _add_paths(axes: Axes, spectrum: xr.Dataset, mode: xr.DataArray, samples: int) -> None:
    names = list(spectrum["variable"].values)
    shown = [mode[dim].attrs.get("long_name", dim) for dim in mode.dims]
    columns = [names.index(name) if name in names else k for k, name in enumerate(shown)]
    paths = spectrum["trajectory"].values[:samples, columns].astype(float)
    extents = np.abs(np.ptp([axes.get_xlim(), axes.get_ylim()], axis=1))[:, None]
    paths[1:][np.abs(np.diff(paths, axis=0)) > 0.5 * extents] = np.nan  # at a wrap or a reset
    axes.plot(paths[:, 0], paths[:, 1], color=PATH_COLOUR, linewidth=0.5, alpha=0.8)


def phase_portrait(
    axes: Axes, modes: xr.Dataset, spectrum: xr.Dataset | None, samples: int = 600
) -> None:
    density, mode = modes["stationary_density"].clip(min=0), modes["Q"].isel(mode=0)
    # A count with few states goes last, where it is averaged over or shown as separate curves.
    dims = sorted(map(str, density.dims), key=lambda dim: density.sizes[dim] <= len(STATE_STYLES))
    density, mode = density.transpose(*dims), mode.transpose(*dims)
    if len(dims) == 3:  # the conditional mean over the third variable
        third = dims.pop()
        mode, density = _integral(mode.fillna(0) * density, third), _integral(density, third).real
        mode = mode / density.where(density > 1e-5 * density.max())
    if len(dims) == 1 or density.sizes[dims[1]] <= len(STATE_STYLES) < density.sizes[dims[0]]:
        _profiles(axes, mode, density)
        return
    mode, density = _smoothed(mode), _smoothed(density)
    x, y = (mode[dim].values for dim in dims)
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
    for axis, dim in zip((axes.xaxis, axes.yaxis), dims, strict=True):
        _set_axis(axis, density, dim)
    if spectrum is not None and "trajectory" in spectrum:
        _add_paths(axes, spectrum, mode, samples)
    elif min(density.shape) > len(STATE_STYLES):
        levels = float(density.max()) * np.array([0.01, 0.1, 0.5])
        axes.contour(x, y, density.values.T, levels, colors=PATH_COLOUR, linewidths=0.8)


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
