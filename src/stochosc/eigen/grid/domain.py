"""The first grid, and the moves from one grid to the next: trim, grow and refine."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from stochosc.dynamics.fields import Fields
from stochosc.dynamics.survey import Survey
from stochosc.eigen.grid.space import Frame, Space, shifted
from stochosc.eigen.grid.splines import DEGREE, Axis

FIRST_CELLS = {1: 40, 2: 20, 3: 15}
FIRST_LAYERS = {1: 3, 2: 3, 3: 1}  # round the cells that the survey has visited
PADDING = 0.06  # of the surveyed extent, on each side; a limit within twice as much is taken in
SPREADS_ACROSS = 4  # a variable between two limits is scaled as if it filled them
# The least eigenvalue of the correlation matrix, below which the axes are turned. That makes the
# stored functions less pretty, and so waits for a slender cloud unless a volume is at stake.
SLENDER = {2: 0.15, 3: 0.5}
GRADING = 1.15  # the largest ratio of neighbouring cell widths after refinement
OUTWARD_GROWTH = 1.12  # of the widths of new cells beyond the grid
MAX_NEW_CELLS = 200  # on the way to a route; they then span 1e10 of the last cell
ROUTE_MARGIN = 1 / 8  # round a route, as a share of the cells across the grid
TOUCHING = 1e-6  # of a cell: an edge this near a limit is on it


def _frame(fields: Fields, survey: Survey, turn: bool) -> Frame:
    """Unit spread along every axis; free variables that move together are decorrelated too."""
    limited = fields.box != fields.reach
    scales = np.where(
        limited.all(axis=1), np.ptp(fields.box, axis=1) / SPREADS_ACROSS, survey.spread
    )
    matrix = np.diag(scales)
    free = np.flatnonzero(~limited.any(axis=1))
    if turn and len(free) > 1:
        variances, axes = np.linalg.eigh(np.corrcoef(survey.fluctuations[free]))
        if variances[0] < SLENDER[fields.dimension]:
            root = axes * np.sqrt(np.maximum(variances, np.finfo(float).eps)) @ axes.T
            matrix[np.ix_(free, free)] = scales[free, None] * root
    return Frame(survey.samples.mean(axis=1), matrix)


def _grid_limits(fields: Fields, frame: Frame) -> np.ndarray:
    """(axis, end). A limited variable is never mixed with others, so the diagonal suffices."""
    return ((fields.box.T - frame.origin) / np.diag(frame.matrix)).T


def at_limit(space: Space, fields: Fields, i: int, upper: int) -> np.ndarray:
    """The cells at one end of axis i, if the domain can go no further there."""
    axis, end = space.axes[i], -int(upper)
    room = abs(_grid_limits(fields, space.frame)[i, end] - axis.edges[end])
    return (space.cells[i] == end % axis.cells) & (room < TOUCHING * axis.widths[end])


def at_any_limit(space: Space, fields: Fields) -> np.ndarray:
    ends = [(i, upper) for i in range(space.dimension) for upper in (0, 1)]
    cells = [at_limit(space, fields, *end) for end in ends if fields.is_cut_off(*end)]
    return np.any([np.zeros(len(space.cells[0]), bool), *cells], axis=0)


def is_ring(axes: list[Axis]) -> bool:
    """A ring is kept whole. That is cheap, and a cut would part the twins on an excitable one."""
    return len(axes) == 1 and axes[0].periodic


def first_space(fields: Fields, survey: Survey, whole: bool = False) -> Space:
    frame = _frame(fields, survey, turn=not whole)
    points = frame.to_grid(fields.clipped(survey.outskirts))
    axes = []
    for i, (least, most) in enumerate(_grid_limits(fields, frame)):
        margin = PADDING * np.ptp(points[i])
        low, high = points[i].min() - margin, points[i].max() + margin
        given = fields.periodic[i] or fields.model.variables[i] in fields.model.box
        fixed = given & (fields.box[i] != fields.reach[i])
        low = least if fixed[0] or low - 2 * margin < least else low
        high = most if fixed[1] or high + 2 * margin > most else high
        edges = np.linspace(low, high, FIRST_CELLS[fields.dimension] + 1)
        axes.append(Axis(edges, DEGREE[fields.dimension], bool(fields.periodic[i])))
    active = dilate(visited(axes, points), axes, FIRST_LAYERS[fields.dimension])
    if (
        whole
        or fields.model.box
        or is_ring(axes)
        or len(np.unique(components(active, axes)[active])) > 1
    ):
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
        visited(axes, routes), axes, round(ROUTE_MARGIN * max(mask.shape)) if routes.size else 0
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
    if room < TOUCHING * axis.widths[end]:
        return np.empty(0)
    steps = np.cumsum(axis.widths[end] * OUTWARD_GROWTH ** np.arange(1, layers + MAX_NEW_CELLS))
    if len(points):
        needed = ((points - axis.edges[end]) * outward).max() + ROUTE_MARGIN * np.ptp(points)
        layers = max(layers, int(np.searchsorted(steps, needed)) + (needed > 0))
    steps = steps[:layers]
    edges = axis.edges[end] + outward * steps[steps < room - axis.widths[end] / 2]
    return edges if len(edges) == layers else np.append(edges, limit)


def remesh(frame: Frame, axes: list[Axis], mask: np.ndarray, widths: list[np.ndarray]) -> Space:
    """A space that covers the marked cells, with about the given width at each old cell."""
    new_axes = []
    for axis, wanted in zip(axes, widths, strict=True):
        graded = _graded(axis, wanted)
        progress = np.concatenate([[0], np.cumsum(axis.widths / graded)])
        cells = max(int(np.ceil(progress[-1] - TOUCHING)), 2 * axis.degree + 2)
        edges = np.interp(np.linspace(0, progress[-1], cells + 1), progress, axis.edges)
        new_axes.append(Axis(edges, axis.degree, axis.periodic))
    return Space(frame, new_axes, transfer(mask, axes, new_axes))


def _graded(axis: Axis, widths: np.ndarray) -> np.ndarray:
    """The largest widths below these that change by no more than GRADING from cell to cell."""
    copies = np.arange(-1, 2) if axis.periodic else np.zeros(1)
    slack = (GRADING - 1) * (axis.centres + np.ptp(axis.edges) * copies[:, None]).ravel()
    widths = np.tile(widths, len(copies))
    rising = np.minimum.accumulate(widths - slack) + slack
    falling = np.minimum.accumulate((widths + slack)[::-1])[::-1] - slack
    return np.minimum(rising, falling).reshape(len(copies), -1)[len(copies) // 2]


def transfer(mask: np.ndarray, old: list[Axis], new: list[Axis]) -> np.ndarray:
    """A new cell is marked if its middle half touches a marked old one."""
    for i, (source, target) in enumerate(zip(old, new, strict=True)):
        probes = [target.edges[:-1] + part * target.widths for part in (0.25, 0.5, 0.75)]
        mask = np.any([mask.take(source.locate(y)[0], i) for y in probes], axis=0)
    return mask
