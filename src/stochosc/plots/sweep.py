"""The figures of a sweep: those that its axes and analyses allow."""

import json
import math
from collections.abc import Iterator
from html import escape
from pathlib import Path

import numpy as np
import seaborn as sns
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize, SymLogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from stochosc.errors import Status
from stochosc.files import write_text
from stochosc.plots.panels import Map, Panel, curve, panels, swept_axes
from stochosc.plots.style import COLOURS, as_text, new_figure, save, symbol, themed

QUALITY = r"quality factor $|\omega_1/\mu_1|$"
SMALLEST_ERROR = 1e-4  # on a logarithmic scale; less is drawn as this
ERRORS = {
    "cross_error_truncation": "truncation: mode sum vs first order",
    "cross_error_coupling": "coupling: first order vs all orders",
    "cross_error_total": "mode sum vs all orders",
    "cross_error": "mode sum vs simulation",
    "cross_noise": "sampling noise",
    "spectrum_error": "Lorentzian vs simulation",
    "spectrum_noise": "its sampling noise",
    "response_error": "one pole vs simulation",
    "response_noise": "its sampling noise",
}
ERROR_FIGURES = {
    "simulation_checks": ["spectrum_error", "spectrum_noise", "response_error", "response_noise"],
    "theory_error": ["cross_error_total", "cross_error"],
    "error_budget": [
        "cross_error_truncation",
        "cross_error_coupling",
        "cross_error_total",
        "cross_noise",
    ],
}


def draw_sweep(summary: xr.Dataset, folder: Path, format: str, dpi: int, colormap: str) -> None:
    with themed():
        for name, figure in _figures(summary, colormap):
            save(figure, folder / f"{name}.{format}", dpi)
    write_text(folder / "flagged_points.html", _flagged_page(summary))


def _figures(summary: xr.Dataset, colormap: str) -> Iterator[tuple[str, Figure]]:
    yield "quality_factor", _quality(summary, colormap)
    for name, variables in ERROR_FIGURES.items():
        if present := [variable for variable in variables if variable in summary]:
            yield name, _errors(summary, present, colormap)
    if "cross_error_total" in summary:
        yield "truncation", _truncation(summary)
        if summary.sizes["epsilon"] > 1:
            yield "epsilon_max", _epsilon_max(summary)
        for dim in swept_axes(summary, "detuning"):
            if dim.startswith("partner_") or (dim != "epsilon" and summary["detuning"].any()):
                yield "synchronisation", _synchronisation(summary, dim, colormap)
                break


def _wrapped(count: int) -> tuple[Figure, list[Axes]]:
    columns = min(count, 3)
    figure, grid = new_figure(
        math.ceil(count / columns), columns, *((5.2, 4) if count == 1 else ())
    )
    for spare in grid.flat[count:]:
        spare.remove()
    return figure, list(grid.flat[:count])


def _name_positions(axes: Axes, found: list[Panel]) -> None:
    axes.set_xticks(range(len(found)), [panel.title for panel in found], rotation=25, ha="right")
    axes.set_xlim(-0.5, len(found) - 0.5)


def _quality(summary: xr.Dataset, colormap: str) -> Figure:
    shown = swept_axes(summary, "quality_factor")[:2]
    found = panels(summary, "quality_factor", shown)
    largest = float(summary["quality_factor"].fillna(0).max()) or 1
    if len(shown) < 2:
        figure, (axes,) = _wrapped(1)
        for index, panel in enumerate(found):
            x, colour = shown[0] if shown else None, COLOURS[index % 10]
            curve(
                axes,
                panel,
                "quality_factor",
                x,
                panel.title,
                index,
                color=colour,
                markerfacecolor="white",
                markersize=6,
            )
            robust = Panel(
                "",
                panel.data.assign(
                    robust_quality=panel.data["quality_factor"].where(panel.data["robust"]),
                    status=0 * panel.data["status"],
                ),
            )
            curve(
                axes,
                robust,
                "robust_quality",
                x,
                "",
                index,
                color=colour,
                linestyle="",
                markersize=6,
            )
        axes.legend() if shown else _name_positions(axes, found)
        spread = summary["quality_factor"].max() > 30 * summary["quality_factor"].min() > 0
        axes.set(
            ylabel=QUALITY,
            title="filled: robust oscillation",
            **({"yscale": "log"} if spread else {"ylim": (0, 1.15 * largest)}),
        )
        return figure
    norm = SymLogNorm(1, 0.5, vmin=0, vmax=largest) if largest > 10 else Normalize(0, largest)
    figure, all_axes = _wrapped(len(found))
    for axes, panel in zip(all_axes, found, strict=True):
        cells = Map(axes, panel, *shown)
        mesh = cells.colour(panel.data["quality_factor"], norm, colormap)
        cells.outline(panel.data["robust"])
        axes.set_title(panel.title)
    ticks = (
        [0, *(d * 10**k for k in range(6) for d in (1, 3) if d * 10**k <= largest)]
        if largest > 10
        else None
    )
    figure.colorbar(mesh, ax=all_axes, label=QUALITY, ticks=ticks, format="%g")
    figure.supxlabel("outlined: robust oscillation", fontsize="small")
    return figure


def _errors(summary: xr.Dataset, variables: list[str], colormap: str) -> Figure:
    shown = swept_axes(summary, variables[-1])[:2]
    found = panels(
        summary.assign(summary[variables].clip(min=SMALLEST_ERROR)), variables[-1], shown
    )
    if len(shown) < 2:
        return _error_curves(found, variables, shown[0] if shown else None)
    values = np.concatenate(
        [panel.data[name].values.ravel() for panel in found for name in variables]
    )
    low, high = np.nanmin([*values, 0.01]), min(np.nanmax([*values, 0.1]), 3)
    norm = LogNorm(low, high)
    figure, grid = new_figure(len(found), len(variables), 3.5, 2.7)
    for row, panel in zip(grid, found, strict=True):
        for axes, name in zip(row, variables, strict=True):
            cells = Map(axes, panel, *shown)
            mesh = cells.colour(panel.data[name], norm, colormap)
            if name == "cross_error":
                cells.hatch(panel.data["noise_dominated"])
            axes.set_title(f"{panel.title}\n{ERRORS[name]}")
    figure.colorbar(
        mesh, ax=grid, label="relative error", aspect=20 + 8 * len(found), extend="both"
    )
    if "cross_error" in variables:
        figure.supxlabel("hatched: noise-dominated", fontsize="small")
    return figure


def _error_curves(found: list[Panel], variables: list[str], x: str | None) -> Figure:
    figure, all_axes = _wrapped(len(found) if x else 1)
    for index, panel in enumerate(found):
        axes = all_axes[index if x else 0]
        for k, name in enumerate(variables):
            noise = name.endswith("noise")
            style = {"linestyle": ":", "marker": "_", "markersize": 14} if noise else {}
            colour = "0.4" if name == "cross_noise" else COLOURS[k - noise]
            curve(axes, panel, name, x, ERRORS[name] * (index == 0), index, color=colour, **style)
            if name == "cross_error":
                hidden = Panel(
                    "",
                    panel.data.assign(
                        hidden=panel.data[name].where(panel.data["noise_dominated"]),
                        status=0 * panel.data["status"],
                    ),
                )
                curve(
                    axes,
                    hidden,
                    "hidden",
                    x,
                    "noise-dominated" * (index == 0),
                    index,
                    color="0.3",
                    linestyle="",
                    markersize=10,
                    markerfacecolor="none",
                )
        positive = any((panel.data[name] > 0).any() for name in variables)
        axes.set(
            ylabel="relative error",
            title=panel.title if x else "",
            **({"yscale": "log"} if positive else {}),
        )
    if not x:
        _name_positions(all_axes[0], found)
    for axes in all_axes:
        low, high = axes.get_ylim()
        if axes.get_yscale() == "log" and high < 10 * low:  # or noise would look like a trend
            axes.set_ylim(low / 3, high * 3)
    figure.legend(loc="outside lower center", ncols=2, fontsize="small")
    return figure


def _truncation(summary: xr.Dataset) -> Figure:
    hue = swept_axes(summary, "truncation_by_modes")[:1]
    found = panels(summary, "truncation_by_modes", hue)
    figure, all_axes = _wrapped(len(found))
    for axes, panel in zip(all_axes, found, strict=True):
        errors = panel.data["truncation_by_modes"].clip(min=SMALLEST_ERROR).reset_coords(drop=True)
        if hue:
            errors = errors.isel({hue[0]: slice(None, None, math.ceil(errors.sizes[hue[0]] / 6))})
        frame = errors.to_dataframe().reset_index()
        labels = [f"{symbol(hue[0])} = {value:.3g}" for value in frame[hue[0]]] if hue else None
        palette = {"hue": labels, "palette": "flare"} if hue else {}
        sns.lineplot(
            frame, x="terms", y="truncation_by_modes", marker="o", errorbar=None, ax=axes, **palette
        )
        axes.set(
            ylim=(SMALLEST_ERROR / 2, 2),
            yscale="log",
            xlabel="terms in the mode sum",
            ylabel="truncation error",
            title=panel.title,
        )
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    return figure


def _epsilon_max(summary: xr.Dataset) -> Figure:
    x = next(iter(swept_axes(summary, "epsilon_max")), None)
    found = panels(summary, "epsilon_max", [x] if x else [])
    figure, (axes,) = _wrapped(1)
    for index, panel in enumerate(found):
        bounds = panel.data["epsilon_max"].where(panel.data["epsilon_max_is_bound"])
        curve(axes, panel, "epsilon_max", x, panel.title, index, color=COLOURS[index % 10])
        curve(
            axes,
            Panel("", panel.data.assign(bounds=bounds)),
            "bounds",
            x,
            "",
            index,
            color=COLOURS[index % 10],
            marker="^",
            markersize=9,
            linestyle="",
        )
    level = json.loads(summary.attrs["settings"])["coupling"]["error_level"]
    tried = summary["epsilon"].values[summary["epsilon"].values > 0]
    if len(tried):
        axes.set(ylim=(tried.min() / 1.3, tried.max() * 1.3), yscale="log")
    axes.set(
        ylabel=rf"largest $\varepsilon$ with an error under {level:g}",
        title="triangles: lower bounds",
    )
    axes.legend(fontsize="small") if x else _name_positions(axes, found)
    return figure


def _synchronisation(summary: xr.Dataset, dim: str, colormap: str) -> Figure:
    found = panels(summary, "frequency_splitting", [dim, "epsilon"])
    mapped = summary.sizes["epsilon"] > 1
    figure, grid = new_figure(len(found), 2 + mapped)
    for row, panel in zip(grid, found, strict=True):
        data, x = panel.data, dim
        detuning = data["detuning"].isel(epsilon=0, missing_dims="ignore").values
        if (np.diff(detuning) > 0).all() or (np.diff(detuning) < 0).all():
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
            cells.outline(data["synchronised"])
            figure.colorbar(mesh, ax=row[0], label="difference of the joint frequencies")
            row[0].set_title(f"{panel.title}\noutlined: synchronised")
        values = (
            data["joint_eigenvalue"] if mapped else data["joint_eigenvalue"].expand_dims("epsilon")
        )
        picks = np.unique(np.linspace(0, values.sizes["epsilon"] - 1, 4).round().astype(int))
        for colour, k in zip(sns.color_palette("flare", len(picks)), picks, strict=True):
            pair = values.isel(epsilon=k).transpose(x, "branch").values
            label = rf"$\varepsilon$ = {float(values['epsilon'][k]):.3g}"
            row[-2].plot(
                data[x],
                pair.imag - pair.imag.mean(axis=1, keepdims=True),
                color=colour,
                label=[label, ""],
            )
            row[-1].plot(data[x], np.sort(pair.real), color=colour)
        row[-2].set(
            xlabel=symbol(x),
            ylabel=r"Im $\lambda$, less the mean of the two",
            title=as_text(data["model"].item()),
        )
        row[-1].set(xlabel=symbol(x), ylabel=r"Re $\lambda$")
        row[-2].legend(fontsize="small")
    return figure


def _flagged_page(summary: xr.Dataset) -> str:
    frame = summary[["status", "message"]].to_dataframe().reset_index()
    flagged = frame[frame["status"] != 0]
    flagged = flagged.assign(status=[Status(code).name.lower() for code in flagged["status"]])
    return (
        '<!doctype html><meta charset="utf-8"><title>Flagged points</title>'
        "<style>body{font-family:sans-serif}"
        "table{border-collapse:collapse}td,th{padding:.3em .6em;text-align:left}</style>"
        f"<h1>{escape(summary.attrs['sweep'])}: "
        f"{len(flagged)} of {len(frame)} points are flagged</h1>"
        + (flagged.to_html(index=False, escape=True) if len(flagged) else "")
    )
