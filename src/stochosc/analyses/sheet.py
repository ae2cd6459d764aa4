"""One page on one point."""

import math
import os
import textwrap
from collections.abc import Mapping
from typing import Any

import xarray as xr
from matplotlib.figure import Figure

from stochosc.analyses.opening import open_point, whole
from stochosc.analyses.registry import ROLES, figure_modules
from stochosc.errors import InputError, combine
from stochosc.plots.point import Point
from stochosc.plots.style import FLAG_COLOUR, as_text, new_figure, themed
from stochosc.results import flag_of, join_complex, open_result


def plot_point(
    sweep: str | os.PathLike[str] | xr.Dataset | Point, /, *more: xr.Dataset, **cell: Any
) -> Figure:
    """A point's sheet: phase portrait, eigenvalues, and theory against simulation.

    Name a sweep (or its summary) and a cell, as for `open_point`. Or give results: of
    `eigenmodes`, `spectrum`, `response` and `coupling`, in any number, or of `open_point`.
    """
    if isinstance(sweep, xr.Dataset) and "sweep" in sweep.attrs:
        sweep = _file_of(sweep)
    if isinstance(sweep, str | os.PathLike):
        if more:
            raise InputError("give either a sweep and a cell, as in D=0.1, or results; not both.")
        return draw_sheet(open_point(sweep, **cell))
    if cell:
        raise InputError(f"a result is one point already; remove {', '.join(cell)}.")
    if isinstance(sweep, Mapping) and not isinstance(sweep, xr.Dataset):
        return draw_sheet(_with_results(dict(sweep), more))
    return draw_sheet(_with_results({}, (sweep, *more)))


def _file_of(summary: xr.Dataset) -> str:
    """The cell is looked up in the file, so the summary must not be a selection from it."""
    source = summary.encoding.get("source")
    if not source or not summary["status"].equals(open_result(source)["status"]):
        raise InputError("give the whole summary, or its folder, and name a cell, as in D=0.1.")
    return source


def _with_results(point: dict[str, xr.Dataset], results: tuple[Any, ...]) -> Point:
    for number, result in enumerate(results):
        if not (isinstance(result, xr.Dataset) and "status" in result.data_vars):
            raise InputError(
                "expected a sweep's folder, or a result of eigenmodes or of an analysis, "
                f"but got {type(result).__name__}."
            )
        result = whole(join_complex(result))
        names = (role.opens_as for role in ROLES.values() if role.stage.essential in result)
        name = next(filter(None, names), f"failure {number}")
        if name in point:
            raise InputError(f"a sheet shows one point, but two results are of {name}; remove one.")
        point[name] = result
    return point


def _heading(point: Point) -> str:
    """The parameters, and then what else was set, such as a coupling strength."""
    if not point:
        return "Not computed yet."
    first = point.get("modes", next(iter(point.values())))
    parts = first.attrs["parameters"].split(", ")
    named = {part.partition(" = ")[0] for part in parts}
    for dataset in point.values():
        for name, value in dataset.coords.items():
            if not value.dims and value.dtype.kind == "f" and name not in named:
                parts.append(f"{name} = {float(value):g}")
    return ", ".join(filter(None, parts))


def _wrapped(text: str, width: int) -> str:
    """A name stays on the line of its value."""
    return textwrap.fill(text.replace(" = ", "\xa0=\xa0"), width).replace("\xa0", " ")


def draw_sheet(point: Point) -> Figure:
    modules = [module for module in figure_modules() if hasattr(module, "sheet_panels")]
    panels = [panel for module in modules for panel in module.sheet_panels(point)]
    status, message = combine(map(flag_of, point.values()))
    columns = {1: 1, 3: 3, 5: 3, 6: 3}.get(len(panels), 2)
    with themed():
        figure, grid = new_figure(max(1, math.ceil(len(panels) / columns)), columns, 4.3, 3.4)
        for axes, panel in zip(grid.flat, panels, strict=False):
            panel(axes)
        for spare in grid.flat[len(panels) :]:
            spare.set_axis_off()
        lines = (_wrapped(line, 45 * columns) for line in (_heading(point), message) if line)
        figure.suptitle(as_text("\n".join(lines)), color=FLAG_COLOUR if status else "black")
    return figure
