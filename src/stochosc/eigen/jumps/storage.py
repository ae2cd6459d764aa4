"""What a jump model's modes put in a dataset. With the mesh's coefficients, nothing is lost."""

from math import prod
from typing import Any

import numpy as np
import xarray as xr

from stochosc.dynamics.motion import Motion
from stochosc.dynamics.reactions import Reactions
from stochosc.eigen.grid.storage import GRID_POINTS, POINTS_PER_CELL
from stochosc.eigen.jumps.frame import Frame, Gate
from stochosc.eigen.jumps.line import Line
from stochosc.eigen.jumps.mesh import Mesh
from stochosc.eigen.jumps.modes import JumpModes
from stochosc.eigen.modes import Spectrum, Stored
from stochosc.results import free_name

MARK = "mesh_frame"
MOST_SHOWN, MOST_POINTS = 3, 400_000  # variables and states, on which the functions are sampled
_OTHER_NAMES = (
    *("Q", "P", "stationary_density", "asymptotic_phase", "isostable", "coefficient", "edge"),
    *("frame_column", "site_axis", "site", "gate", "gate_column", "state_row", "sample"),
)


def stored(modes: JumpModes, isostable: np.ndarray, taken: set[str]) -> Stored:
    mesh, frame = modes.mesh, modes.mesh.frame
    variables: dict[str, Any] = {
        "backward_coefficients": (("mode", "coefficient"), modes.backward),
        "forward_coefficients": (("mode", "coefficient"), modes.forward),
        "density_coefficients": ("coefficient", modes.density),
        "mesh_frame": (("direction", "frame_column"), np.c_[frame.origin, frame.matrix]),
        "mesh_probes": (("state_row", "sample"), modes.reactions.typical),
    }
    attrs: dict[str, Any] = {"mesh_variables": frame.pivots}
    if mesh.lines:
        variables["spline_edges"] = ("edge", np.concatenate([line.edges for line in mesh.lines]))
        attrs["spline_degree"] = [line.degree for line in mesh.lines]
        attrs["spline_cells"] = [line.cells for line in mesh.lines]
    if len(mesh.sites):
        variables["mesh_sites"] = (("site_axis", "site"), mesh.sites.astype(np.int64))
    if frame.gates:
        variables["mesh_gates"] = (("gate", "gate_column"), np.array(frame.gates, float))
    sampled, grid = _sampled(modes, isostable, {*taken, *variables, *_OTHER_NAMES})
    return Stored(variables | sampled, grid, attrs)


def restored(dataset: xr.Dataset, spectrum: Spectrum) -> JumpModes:
    motion, table = Motion(spectrum[0]), dataset["mesh_frame"].values
    rows = dataset["mesh_gates"].values if "mesh_gates" in dataset else ()
    gates = tuple(Gate(int(row[0]), int(row[1]), int(row[2]), *row[3:]) for row in rows)
    pivots = np.atleast_1d(dataset.attrs["mesh_variables"])
    frame, lines = Frame(motion, table[:, 0], table[:, 1:], pivots, gates), []
    if "spline_edges" in dataset:
        cells, degrees = (np.atleast_1d(dataset.attrs[f"spline_{x}"]) for x in ("cells", "degree"))
        for i, edges in enumerate(
            np.split(dataset["spline_edges"].values, np.cumsum(cells + 1)[:-1])
        ):
            lines.append(
                Line(edges, int(degrees[i]), bool(frame.periodic[i]), bool(frame.whole[i]))
            )
    sites = dataset["mesh_sites"].values * 1.0 if "mesh_sites" in dataset else np.empty((0, 1))
    backward, forward, density = (
        dataset[f"{name}_coefficients"].values for name in ("backward", "forward", "density")
    )
    with np.errstate(all="ignore"):
        reactions = Reactions(motion, dataset["mesh_probes"].values)
    return JumpModes(*spectrum, reactions, Mesh(frame, lines, sites), backward, forward, density)


def _sampled(
    modes: JumpModes, isostable: np.ndarray, taken: set[str]
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The functions along three variables at most, and outside any refractory time.

    Densities are summed over further counts, and Q* is averaged over them.
    """
    mesh, frame, count = modes.mesh, modes.mesh.frame, len(modes.mesh.lines)
    own = frame.origin[frame.pivots, None] + frame.matrix[frame.pivots, count:] @ mesh.sites
    levels = [np.unique(row, return_inverse=True) for row in own[count:]]
    shown = np.argsort([-len(values) for values, _ in levels], kind="stable")[: MOST_SHOWN - count]
    points = [_grid_line(modes, i, count + len(shown)) for i in range(count)]
    while (
        len(shown) > 1 and prod(map(len, [*points, *(levels[k][0] for k in shown)])) > MOST_POINTS
    ):
        shown = shown[:-1]
    y = mesh.product(points)
    square = frame.matrix[frame.pivots[:count], :count]
    offsets = own[:count].reshape(count, mesh.shape[0], *[1] * count)
    y[:count] = np.tensordot(np.linalg.inv(square), y[:count] - offsets, 1)
    y = y.reshape(len(y), -1)
    inside = mesh.contains(y)
    for gate in frame.gates:
        past = gate.side * (y[gate.axis] - gate.level) / gate.depth
        inside &= past < gate.beside
        y[gate.axis] -= gate.side * gate.depth * 2 * gate.beside * (past > -gate.beside)
    densities = np.vstack([modes.density, modes.forward]) / abs(np.linalg.det(square))
    values = (mesh.sampling(y) @ np.vstack([modes.backward, densities]).T).T * inside
    backward, forward = np.split(
        values.reshape(len(values), mesh.shape[0], -1), [len(modes.backward)]
    )
    weights = inside.reshape(mesh.shape[0], -1) * 1.0
    if len(shown) < len(levels):
        weights *= np.abs(forward[0]) + np.finfo(float).tiny
    sizes = [len(levels[k][0]) for k in shown]
    places = (
        np.ravel_multi_index([levels[k][1] for k in shown], sizes)
        if sizes
        else np.zeros(mesh.shape[0], int)
    )
    axes = [*(shown + count), *range(count)]
    order = np.argsort(frame.pivots[axes])

    def on_grid(parts: np.ndarray) -> np.ndarray:
        sums = np.zeros((len(parts), prod(sizes), parts.shape[2]), parts.dtype)
        np.add.at(sums.swapaxes(0, 1), places, parts.swapaxes(0, 1))
        return sums.reshape(len(parts), *sizes, *map(len, points)).transpose(0, *(order + 1))

    backward, forward = on_grid(backward * weights) / on_grid(weights[None]), on_grid(forward)
    grid, coordinates = {}, [*(levels[k][0] for k in shown), *points]
    for k in order:
        variable = modes.model.variables[frame.pivots[axes[k]]]
        name = free_name(variable, "variable", taken)
        along = np.rint(coordinates[k]).astype(np.int64) if frame.whole[axes[k]] else coordinates[k]
        grid[name] = (name, along, {"long_name": variable})
    dims, unknown = tuple(grid), np.full(backward.shape[1:], np.nan)
    return {
        "Q": (("mode", *dims), backward.astype(np.complex64)),
        "P": (("mode", *dims), forward[1:].astype(np.complex64)),
        "stationary_density": (dims, forward[0].real),
        "asymptotic_phase": (dims, np.angle(backward[0])),
        "isostable": (dims, backward[isostable[0]].real if len(isostable) else unknown),
    }, grid


def _grid_line(modes: JumpModes, i: int, shown: int) -> np.ndarray:
    """Values of line i's variable, as uneven as the cells unless the frame is sheared."""
    frame, line = modes.mesh.frame, modes.mesh.lines[i]
    pivot, most = frame.pivots[i], GRID_POINTS[shown]
    if np.count_nonzero(frame.matrix[pivot]) > 1:
        values = np.linspace(modes.nodes[pivot].min(), modes.nodes[pivot].max(), most)
        return np.unique(np.rint(values)) if line.whole else values
    low, high = line.ends
    for gate in (gate for gate in frame.gates if gate.axis == i):
        low, high = (low, gate.level) if gate.side > 0 else (gate.level, high)
    edges = np.unique(line.edges.clip(low, high))
    count = min(most, (len(edges) - 1) * max(POINTS_PER_CELL[shown], 2) + 1)
    y = np.interp(np.linspace(0, len(edges) - 1, count), np.arange(len(edges)), edges)
    return frame.origin[pivot] + frame.matrix[pivot, i] * (
        np.unique(np.rint(y)) if line.whole else y
    )
