"""The first grid, and the moves from one grid to the next: trim, grow and refine."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from stochosc.dynamics.fields import Fields
from stochosc.dynamics.survey import Survey
from stochosc.eigen.grid.space import Frame, Space, shifted
from stochosc.eigen.grid.splines import Axis

DEGREE = {1: 5, 2: 3, 3: 2}
FIRST_CELLS = {1: 40, 2: 20, 3: 15}
PADDING = 0.06  # of the surveyed extent, on each side
GRADING = 1.15  # the largest ratio of neighbouring cell widths after refinement


def limits(fields: Fields) -> tuple[np.ndarray, np.ndarray]:
    """The furthest that the domain may reach: the walls, the periods and the user's box."""
    low, high = np.array(fields.model.numeric(fields.model.box)).T
    return np.maximum(low, fields.low), np.minimum(high, fields.high)


def _frame(fields: Fields, survey: Survey) -> Frame:
    """Unit spread along every axis; free variables that move together are decorrelated too."""
    low, high = limits(fields)
    scales = np.where(np.isfinite(high - low), (high - low) / 4, survey.spread)
    matrix = np.diag(scales)
    free = np.flatnonzero(np.isinf(low) & np.isinf(high))
    if len(free) > 1:
        variances, axes = np.linalg.eigh(np.corrcoef(survey.fluctuations[free]))
        if variances[0] < (0.5 if fields.dimension == 3 else 0.15):
            root = axes * np.sqrt(np.maximum(variances, 1e-16)) @ axes.T
            matrix[np.ix_(free, free)] = scales[free, None] * root
    return Frame(survey.samples.mean(axis=1), matrix)


def _grid_limits(fields: Fields, frame: Frame) -> np.ndarray:
    """(axis, end). A limited variable is never mixed with others, so the diagonal suffices."""
    return ((np.array(limits(fields)) - frame.origin) / np.diag(frame.matrix)).T


def first_space(fields: Fields, survey: Survey) -> Space:
    frame = _frame(fields, survey)
    points = frame.to_grid(survey.outskirts)
    axes = []
    for i, (least, most) in enumerate(_grid_limits(fields, frame)):
        margin = PADDING * np.ptp(points[i])
        low, high = points[i].min() - margin, points[i].max() + margin
        whole = fields.periodic[i] or fields.model.variables[i] in fields.model.box
        low = least if whole or low - 2 * margin < least else low
        high = most if whole or high + 2 * margin > most else high
        edges = np.linspace(low, high, FIRST_CELLS[fields.dimension] + 1)
        axes.append(Axis(edges, DEGREE[fields.dimension], bool(fields.periodic[i])))
    active = dilate(visited(axes, points), axes, 1 if fields.dimension == 3 else 3)
    if fields.model.box or len(np.unique(components(active, axes)[active])) > 1:
        active[:] = True
    return Space(frame, axes, active)


def visited(axes: list[Axis], points: np.ndarray) -> np.ndarray:
    mask = np.zeros([axis.cells for axis in axes], bool)
    mask[tuple(axis.locate(y)[0] for axis, y in zip(axes, points, strict=True))] = True
    return mask


def dilate(mask: np.ndarray, axes: list[Axis], layers: int = 1) -> np.ndarray:
    for _ in range(layers):
        grown = mask.copy()
        for i, axis in enumerate(axes):
            for step in (-1, 1):
                grown |= shifted(mask, i, step, axis.periodic, False)
        mask = grown
    return mask


def components(mask: np.ndarray, axes: list[Axis]) -> np.ndarray:
    """A label for each cell, shared by the marked cells that are joined through faces."""
    index = np.arange(mask.size).reshape(mask.shape)
    links = []
    for i, axis in enumerate(axes):
        joined = mask & shifted(mask, i, 1, axis.periodic, False)
        links.append([index[joined], shifted(index, i, 1, axis.periodic, 0)[joined]])
    rows, columns = np.hstack(links)
    graph = coo_array((np.ones(len(rows)), (rows, columns)), shape=(mask.size, mask.size))
    return connected_components(graph, directed=False)[1].reshape(mask.shape)


def grow(
    space: Space,
    fields: Fields,
    keep: np.ndarray,
    depths: np.ndarray,
    widths: list[np.ndarray],
    routes: np.ndarray,
) -> tuple[list[Axis], np.ndarray, list[np.ndarray]]:
    """The cells in `keep` and `depths` more layers round each cell, in a box that just fits.

    `widths` are the cell widths wanted along each axis; they are carried over to the new box.
    """
    layers = int(depths.max())
    axes, wanted, padding = [], [], []
    routes, ends = space.frame.to_grid(routes), _grid_limits(fields, space.frame)
    for i, (axis, width) in enumerate(zip(space.axes, widths, strict=True)):
        below, above = (_beyond(axis, ends[i, end], end, layers, routes[i]) for end in (0, -1))
        axes.append(
            Axis(np.concatenate([below[::-1], axis.edges, above]), axis.degree, axis.periodic)
        )
        padding.append((len(below), len(above)))
        wanted.append(np.pad(width / axis.widths, padding[-1], mode="edge") * axes[-1].widths)
    depths = np.pad(depths, padding)
    mask = np.zeros(depths.shape, bool)
    for layer in range(layers, 0, -1):
        mask = dilate(mask | (depths >= layer), axes)
    mask |= np.pad(keep, padding) | dilate(
        visited(axes, routes), axes, max(mask.shape) // 8 if routes.size else 0
    )
    for i, axis in enumerate(axes):
        if not axis.periodic:
            occupied = np.flatnonzero(np.moveaxis(mask, i, 0).reshape(axis.cells, -1).any(axis=1))
            span = np.arange(occupied[0], occupied[-1] + 1)
            axes[i] = Axis(axis.edges[span[0] : span[-1] + 2], axis.degree, False)
            mask, wanted[i] = mask.take(span, i), wanted[i][span]
    return axes, mask, wanted


def _beyond(axis: Axis, limit: float, end: int, layers: int, points: np.ndarray) -> np.ndarray:
    """Edges of ever wider cells past one end of the axis, as far as the limit allows."""
    outward = 1 if end else -1
    room = (limit - axis.edges[end]) * outward
    if room < 1e-6 * axis.widths[end]:
        return np.empty(0)
    steps = np.cumsum(axis.widths[end] * 1.12 ** np.arange(1, layers + 200))
    if len(points):
        needed = ((points - axis.edges[end]) * outward).max() + 0.12 * np.ptp(points)
        layers = max(layers, int(np.searchsorted(steps, needed)) + (needed > 0))
    steps = steps[:layers]
    edges = axis.edges[end] + outward * steps[steps < room - axis.widths[end] / 2]
    return edges if len(edges) == layers else np.append(edges, limit)


def remesh(frame: Frame, axes: list[Axis], mask: np.ndarray, widths: list[np.ndarray]) -> Space:
    """A space that covers the marked cells, with about the given width at each old cell."""
    new_axes = []
    for axis, wanted in zip(axes, widths, strict=True):
        distance = np.abs(axis.centres[:, None] - axis.centres)
        if axis.periodic:
            distance = np.minimum(distance, axis.edges[-1] - axis.edges[0] - distance)
        graded = (wanted + (GRADING - 1) * distance).min(axis=1)
        progress = np.concatenate([[0], np.cumsum(axis.widths / graded)])
        cells = max(int(np.ceil(progress[-1] - 1e-6)), 2 * axis.degree + 2)
        edges = np.interp(np.linspace(0, progress[-1], cells + 1), progress, axis.edges)
        new_axes.append(Axis(edges, axis.degree, axis.periodic))
    return Space(frame, new_axes, transfer(mask, axes, new_axes))


def transfer(mask: np.ndarray, old: list[Axis], new: list[Axis]) -> np.ndarray:
    """A new cell is marked if its middle half touches a marked old one."""
    for i, (source, target) in enumerate(zip(old, new, strict=True)):
        probes = [target.edges[:-1] + part * target.widths for part in (0.25, 0.5, 0.75)]
        mask = np.any([mask.take(source.locate(y)[0], i) for y in probes], axis=0)
    return mask
