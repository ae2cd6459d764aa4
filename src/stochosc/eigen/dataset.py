"""Modes to a dataset and back. The spline coefficients are stored, so nothing is lost."""

from typing import Any

import numpy as np
import xarray as xr

from stochosc.dynamics.chart import Chart
from stochosc.eigen.grid.modes import GridModes, Solution
from stochosc.eigen.grid.space import Frame, Space
from stochosc.eigen.grid.splines import Axis
from stochosc.eigen.robustness import robustness
from stochosc.errors import Flag, InputError
from stochosc.models.model import Model
from stochosc.results import build_dataset, describe, flag_of, free_name
from stochosc.spectral.search import is_real_within

GRID_POINTS = {1: 400, 2: 100, 3: 32}  # at most, along each variable, for the sampled functions
POINTS_PER_CELL = {1: 4, 2: 1, 3: 1}
_OTHER_NAMES = (
    *("Q", "P", "stationary_density", "asymptotic_phase", "isostable", "status", "message"),
    *("mode", "other_mode", "direction", "variable", "coefficient", "edge", "cell", "frame_column"),
    "chart_column",
    *("varied", "matched_value", "matched_parameter"),
)


def failed_dataset(model: Model, flag: Flag) -> xr.Dataset:
    unknown = ("mu1", "omega1", "eigenvalue_error", "quality_factor", "gap_ratio")
    variables = dict.fromkeys(unknown, np.nan) | {"robust": False}
    return build_dataset(variables, flag, **describe(model))


def to_dataset(solution: Solution, quality_threshold: float) -> xr.Dataset:
    modes = solution.modes
    space, model, first = modes.space, modes.model, modes.eigenvalues[0]
    second = 1 if modes.leading > 1 else None
    gap = modes.eigenvalues[second].real / first.real if second else np.nan
    gap_error = (modes.errors[second] + gap * modes.errors[0]) / -first.real if second else np.nan
    quality = abs(first.imag / first.real)
    real = np.flatnonzero(is_real_within(modes.eigenvalues, modes.errors))[:1]
    variables: dict[str, Any] = {
        "mu1": first.real,
        "omega1": first.imag,
        "eigenvalue_error": modes.errors[0],
        "quality_factor": quality,
        "gap_ratio": gap,
        "gap_ratio_error": gap_error,
        **robustness(first.imag, modes.errors[0], quality, gap, gap_error, quality_threshold),
        "beta": ("direction", modes.mean(modes.gradient())),
        "beta_error": solution.beta_error,
        "density_error": solution.density_error,
        "isostable_eigenvalue": modes.eigenvalues[real[0]].real if len(real) else np.nan,
        "isostable_error": modes.errors[real[0]] if len(real) else np.nan,
        "eigenvalue": ("mode", modes.eigenvalues),
        "mode_error": ("mode", modes.errors),
        "covariance": (("mode", "other_mode"), modes.covariances()),
        "pseudo_covariance": (("mode", "other_mode"), modes.covariances(conjugate=False)),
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
    sampled, grid = _sampled(modes, real, {*variables, *_OTHER_NAMES})
    numbers = np.arange(1, len(modes.eigenvalues) + 1)
    coords = {
        "mode": numbers,
        "other_mode": numbers,
        "direction": np.arange(model.dimension),
        "variable": ("direction", list(model.variables)),
        **grid,
    }
    layout: dict[str, Any] = {
        "spline_degree": space.degree,
        "spline_cells": space.active.shape,
        "absorbing_cut": int(modes.absorbing),
    }
    return build_dataset(
        variables | sampled,
        solution.flag,
        coords,
        leading_modes=modes.leading,
        **layout,
        **describe(model),
    )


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


def from_dataset(dataset: xr.Dataset) -> GridModes:
    if "backward_coefficients" not in dataset:
        reason = flag_of(dataset)[1] if "message" in dataset and not dataset["message"].dims else ""
        raise InputError(
            "this dataset holds no eigenfunctions; pass the result of eigenmodes, or a point's "
            f"modes file. {reason}".strip()
        )
    model = Model.from_json(dataset.attrs["model"])
    cells = np.atleast_1d(dataset.attrs["spline_cells"])
    edges = np.split(dataset["spline_edges"].values, np.cumsum(cells + 1)[:-1])
    axes = [
        Axis(own, int(dataset.attrs["spline_degree"]), variable in model.periodic)
        for own, variable in zip(edges, model.variables, strict=True)
    ]
    frame = dataset["spline_frame"].values
    active = dataset["spline_active"].values.reshape(cells).astype(bool)
    names = (
        "eigenvalue",
        "mode_error",
        *(f"{x}_coefficients" for x in ("backward", "forward", "density")),
    )
    eigenvalues, errors, backward, forward, density = (dataset[name].values for name in names)
    # Format 1 has no chart: it knew the model's own coordinates only.
    stored = "spline_chart" in dataset
    chart = (
        Chart.from_table(dataset["spline_chart"].values) if stored else Chart.plain(model.limits)
    )
    space = Space(Frame(frame[:, 0], frame[:, 1:]), axes, active)
    leading, absorbing = int(dataset.attrs["leading_modes"]), bool(dataset.attrs["absorbing_cut"])
    return GridModes(
        model, eigenvalues, errors, leading, chart, space, backward, forward, density, absorbing
    )
