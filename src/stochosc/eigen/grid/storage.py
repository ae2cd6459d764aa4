"""What a grid's modes put in a dataset. With the spline coefficients, nothing is lost."""

from typing import Any

import numpy as np
import xarray as xr

from stochosc.dynamics.chart import Chart
from stochosc.eigen.grid.modes import GridModes
from stochosc.eigen.grid.space import Frame, Space
from stochosc.eigen.grid.splines import Axis
from stochosc.eigen.modes import Spectrum, Stored
from stochosc.results import free_name

MARK = "backward_coefficients"
GRID_POINTS = {1: 400, 2: 100, 3: 32}  # at most, along each variable, for the sampled functions
POINTS_PER_CELL = {1: 4, 2: 1, 3: 1}
_OTHER_NAMES = (
    *("Q", "P", "stationary_density", "asymptotic_phase", "isostable"),
    *("coefficient", "edge", "cell", "frame_column", "chart_column"),
)


def stored(modes: GridModes, isostable: np.ndarray, taken: set[str]) -> Stored:
    space = modes.space
    variables: dict[str, Any] = {
        "backward_coefficients": (("mode", "coefficient"), modes.backward),
        "forward_coefficients": (("mode", "coefficient"), modes.forward),
        "density_coefficients": ("coefficient", modes.density),
        "spline_edges": ("edge", np.concatenate([axis.edges for axis in space.axes])),
        "spline_active": ("cell", space.active.ravel()),
        "spline_frame": (
            ("direction", "frame_column"),
            np.c_[space.frame.origin, space.frame.matrix],
        ),
        "spline_chart": (("direction", "chart_column"), np.array(modes.chart)),
    }
    sampled, grid = _sampled(modes, isostable, {*taken, *variables, *_OTHER_NAMES})
    layout: dict[str, Any] = {
        "spline_degree": space.degree,
        "spline_cells": space.active.shape,
        "absorbing_cut": int(modes.absorbing),
    }
    return Stored(variables | sampled, grid, layout)


def _sampled(
    modes: GridModes, isostable: np.ndarray, taken: set[str]
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The functions on a grid along the model's own variables, in single precision."""
    space, chart = modes.space, modes.chart
    lines = [_grid_line(space, i) for i in range(space.dimension)]
    grid = {}
    for variable, stretch, u in zip(modes.model.variables, chart, lines, strict=True):
        name = free_name(variable, "variable", taken)
        points = stretch.to_model(u).clip(stretch.low, stretch.high)
        grid[name] = (name, points, {"long_name": variable})
    states = np.array(np.meshgrid(*lines, indexing="ij"))
    densities = np.vstack([modes.density, modes.forward]) / space.frame.volume
    values = space.evaluate(np.vstack([modes.backward, densities]), states.reshape(len(grid), -1))
    values = values.reshape(-1, *states.shape[1:])
    values[len(modes.backward) :] /= chart.derivatives(states)[0].prod(axis=0)
    backward, forward = np.split(values, [len(modes.backward)])
    forward[:, np.isnan(backward[0])] = 0
    dims = tuple(grid)
    unknown = np.full(states.shape[1:], np.nan)
    sampled = {
        "Q": (("mode", *dims), backward.astype(np.complex64)),
        "P": (("mode", *dims), forward[1:].astype(np.complex64)),
        "stationary_density": (dims, forward[0].real),
        "asymptotic_phase": (dims, np.angle(backward[0])),
        "isostable": (dims, backward[isostable[0]].real if len(isostable) else unknown),
    }
    return sampled, grid


def _grid_line(space: Space, i: int) -> np.ndarray:
    """Values of one working coordinate, as uneven as the cells unless the axes are turned."""
    axis, frame, most = space.axes[i], space.frame, GRID_POINTS[space.dimension]
    if np.count_nonzero(frame.matrix[i]) > 1:
        return np.linspace(space.nodes[i].min(), space.nodes[i].max(), most)
    count = min(most, axis.cells * POINTS_PER_CELL[space.dimension] + 1)
    y = np.interp(np.linspace(0, axis.cells, count), np.arange(axis.cells + 1), axis.edges)
    return frame.origin[i] + frame.matrix[i, i] * y


def restored(dataset: xr.Dataset, spectrum: Spectrum) -> GridModes:
    model = spectrum[0]
    cells = np.atleast_1d(dataset.attrs["spline_cells"])
    edges = np.split(dataset["spline_edges"].values, np.cumsum(cells + 1)[:-1])
    axes = [
        Axis(own, int(dataset.attrs["spline_degree"]), variable in model.periodic)
        for own, variable in zip(edges, model.variables, strict=True)
    ]
    frame = dataset["spline_frame"].values
    active = dataset["spline_active"].values.reshape(cells).astype(bool)
    backward, forward, density = (
        dataset[f"{name}_coefficients"].values for name in ("backward", "forward", "density")
    )
    # Format 1 has no chart: it knew the model's own coordinates only.
    charted = "spline_chart" in dataset
    chart = (
        Chart.from_table(dataset["spline_chart"].values) if charted else Chart.plain(model.limits)
    )
    space = Space(Frame(frame[:, 0], frame[:, 1:]), axes, active)
    absorbing = bool(dataset.attrs["absorbing_cut"])
    return GridModes(*spectrum, chart, space, backward, forward, density, absorbing)
