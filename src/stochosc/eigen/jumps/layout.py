"""The first mesh: which counts are exact, which are smooth, and how far each axis reaches."""

import numpy as np

from stochosc.eigen.jumps import sites
from stochosc.eigen.jumps.ends import declared_end, farthest, wall
from stochosc.eigen.jumps.frame import Frame, frame_of
from stochosc.eigen.jumps.knots import extended, kinks_on, relaid
from stochosc.eigen.jumps.line import Line
from stochosc.eigen.jumps.mesh import Mesh
from stochosc.eigen.jumps.problem import Problem
from stochosc.eigen.limits import MAX_VARIABLES
from stochosc.errors import NumericalFailure, Status
from stochosc.models import expression as ex

# By the number of lines. A count's degree is even, or its narrowest cells would be singular.
DEGREE, COUNT_DEGREE = {1: 5, 2: 4, 3: 2}, {1: 4, 2: 4, 3: 4}
FIRST_CELLS = {1: 36, 2: 28, 3: 9}
RING_CELLS = 96  # on a lone ring, where kicks can make a high harmonic the slowest mode
MARGIN, SITE_MARGIN = 0.3, 4  # of the range that the census saw, and states, added on each side
LARGE = 40  # states along a count, below which splines save nothing
SOLID = 16  # states along each of three counts, from which the cost is that of three dimensions
# States up to which the exact lattice is about as fast as splines, in one to three dimensions.
EXACT_CHAIN, EXACT_PLANE, EXACT_SOLID = 5_000, 20_000, 80_000
LONG, CROSS_SECTION = 100, 400  # states along and across a solid that needs one line, and no more
EXACT_AT_SKEW_EDGE = 250_000  # splines converge slowly at an edge that runs across their cells
BURST_BREADTH = 3  # times its mean size: what a burst multiplies that cost by
WHOLE_BOX = 150_000  # sites, up to which all in the census's range are tried
FIRST_SITES, FIRST_FALL = 10_000, 1e3  # otherwise: so many, down to that share of the peak


def first_mesh(problem: Problem, exact: bool = False) -> Mesh:
    """With `exact`, no count is smooth. Raises NumericalFailure if there is no mesh."""
    census, frame = problem.census, frame_of(problem.census)
    smooth = ~frame.whole if exact else _smooth_axes(problem, frame)
    if smooth.sum() > MAX_VARIABLES:
        raise too_many_variables(int(smooth.sum()))
    frame, count = frame.reordered(np.argsort(~smooth, kind="stable").tolist()), int(smooth.sum())
    ranges = _ranges(problem, frame)
    lines = [_line(frame, i, ranges[i, 0], ranges[i, 1], count) for i in range(count)]
    seeds, hits = np.unique(
        np.rint(frame.to_grid(census.states)[count:]), axis=1, return_counts=True
    )
    mesh = Mesh(frame, lines, seeds if len(seeds) else np.empty((0, 1)))
    mesh = Mesh(frame, [_within_limits(problem, mesh, i) for i in range(count)], mesh.sites)
    if len(seeds):
        mesh = Mesh(frame, mesh.lines, _first_sites(problem, mesh, ranges[count:], hits))
    for i in range(count):
        for side in () if frame.periodic[i] else (-1, 1):
            end = farthest(problem, mesh, i, side, MARGIN * np.ptp(mesh.lines[i].edges))
            mesh.lines[i] = extended(mesh.lines[i], side, end)
    lines = [_even(mesh, i) for i in range(count)]
    return sites.connected(problem, Mesh(frame, lines, mesh.sites))


def too_many_states(mesh: Mesh, obstacle: str) -> NumericalFailure:
    return NumericalFailure(
        Status.TOO_MANY_VARIABLES,
        f"Too many states: {len(mesh.frame.pivots)} variables are free, and a grid can treat "
        f"{MAX_VARIABLES} at most as smooth. {obstacle}",
    )


def too_many_variables(count: int) -> NumericalFailure:
    return NumericalFailure(
        Status.TOO_MANY_VARIABLES,
        f"Too many variables: the model has {count} continuous ones, and a grid can have "
        f"{MAX_VARIABLES} at most. Eliminate the fast ones.",
    )


def _ranges(problem: Problem, frame: Frame) -> np.ndarray:
    """(axis, end) of what paths and scouts have seen."""
    outposts = problem.census.outposts
    y = frame.to_grid(np.hstack([problem.census.states, outposts[:, frame.holds(outposts)]]))
    ranges = np.c_[np.nanmin(y, axis=1), np.nanmax(y, axis=1)]
    for i in np.flatnonzero(frame.periodic):
        pivot = frame.pivots[i]
        period = np.array([frame.motion.low[pivot], frame.motion.high[pivot] - frame.whole[i]])
        ranges[i] = (period - frame.origin[pivot]) / frame.matrix[pivot, i]
    for gate in frame.gates:
        ends = [*ranges[gate.axis], gate.level - gate.side * gate.depth, gate.end]
        ranges[gate.axis] = min(ends), max(ends)
    ranges[frame.whole] = np.rint(ranges[frame.whole])
    return ranges


def _smooth_axes(problem: Problem, frame: Frame) -> np.ndarray:
    smooth = ~frame.whole
    extents = (np.ptp(_ranges(problem, frame), axis=1) + 1) * np.where(
        frame.periodic, 1, 1 + MARGIN
    )
    states = np.where(smooth, LARGE, extents).prod() * _burst_breadth(problem, frame)
    widest = np.argsort(-extents)
    widest = widest[_may_be_smooth(problem, frame)[widest]]
    if not smooth.any() and (extents >= SOLID).sum() >= 3:
        if states <= EXACT_SOLID and extents.max() < LONG:
            return smooth
        is_slender = extents.prod() / extents[widest[:1]].prod() <= CROSS_SECTION
        chosen = widest[: 1 if is_slender else MAX_VARIABLES]
        chosen = chosen[extents[chosen] >= SOLID]
    else:
        is_chain = not smooth.any() and (extents >= LARGE).sum() < 2
        in_plane = EXACT_AT_SKEW_EDGE if _meets_skew_edge(problem, frame) else EXACT_PLANE
        if states <= (EXACT_CHAIN if is_chain else in_plane):
            return smooth
        chosen = widest[extents[widest] >= LARGE][: max(0, MAX_VARIABLES - smooth.sum())]
    return smooth | np.isin(np.arange(len(smooth)), chosen)


def _burst_breadth(problem: Problem, frame: Frame) -> float:
    jumps, states = frame.motion.jumps, problem.census.states[: problem.model.dimension]
    sizes = [size for jump in jumps.rated for size in jumps.random_sizes(jump, states)]
    means = [np.mean(size.arguments[0]) for size in sizes if size.law == "geometric"]
    return float(max(1, BURST_BREADTH * max(means, default=0)))


def _may_be_smooth(problem: Problem, frame: Frame) -> np.ndarray:
    """By axis. A count must be exact where a condition tells one state from the next."""
    model = problem.model
    nodes = [*model.drift, *sum(model.noise, ()), *model.jump_nodes]
    parts = (part for node in nodes for part in ex.walk(node))
    conditions = [part for part in parts if part.op in ex.DISCONTINUOUS - {"where"}]
    told = np.isin(model.variables, list(ex.names(*conditions)))
    return frame.whole & ~frame.periodic & ~frame.matrix[told].any(axis=0)


def _meets_skew_edge(problem: Problem, frame: Frame) -> bool:
    """Whether a count that follows from several others comes near zero."""
    counts = problem.census.states[frame.motion.counts]
    is_mixed = np.count_nonzero(frame.matrix[frame.motion.counts], axis=1) > 1
    return bool((is_mixed & (counts.min(axis=1) < MARGIN * np.ptp(counts, axis=1))).any())


def _line(frame: Frame, i: int, low: float, high: float, lines: int) -> Line:
    whole = bool(frame.whole[i])
    if low == high:  # jumps that move it are too rare for the census
        low, high = low - 1e-3 * (abs(low) or 1), high + 1e-3 * (abs(high) or 1)
    degree = (COUNT_DEGREE if whole else DEGREE)[lines]
    return Line(
        np.array([low - whole / 2, high + whole / 2]), degree, bool(frame.periodic[i]), whole
    )


def _within_limits(problem: Problem, mesh: Mesh, i: int) -> Line:
    line = mesh.lines[i]
    low, high = (declared_end(mesh, i, side, problem.box) for side in (-1, 1))
    low, high = max(low, wall(mesh, i, -1)), min(high, wall(mesh, i, 1))
    ends = line.ends.clip(low, high)
    ends = ends if ends[0] < ends[1] else np.array([low, high])
    return Line(ends + line.edges - line.ends, line.degree, line.periodic, line.whole)


def _even(mesh: Mesh, i: int) -> Line:
    line = mesh.lines[i]
    cells = RING_CELLS if line.periodic and len(mesh.lines) == 1 else FIRST_CELLS[len(mesh.lines)]
    return relaid(line, np.full(line.cells, np.ptp(line.edges) / cells), kinks_on(mesh, i))


def _first_sites(problem: Problem, mesh: Mesh, ranges: np.ndarray, hits: np.ndarray) -> np.ndarray:
    """The mesh has those that the census saw, so many times each."""
    rings = mesh.frame.periodic[len(mesh.lines) :, None]
    margins = np.ceil(MARGIN * np.ptp(ranges, axis=1, keepdims=True) + SITE_MARGIN / len(ranges))
    ranges = (ranges + ~rings * margins * [-1, 1]).clip(np.minimum(ranges[:, :1], 0))
    volume = (np.ptp(ranges, axis=1) + 1).prod()
    if _meets_skew_edge(problem, mesh.frame) and len(ranges) == 2:  # and so fills a triangle
        volume /= 4
    if volume <= WHOLE_BOX / len(ranges) ** 2 or len(ranges) == 1 and volume <= WHOLE_BOX * 10:
        return sites.box_of_sites(problem, mesh, ranges)
    centred = mesh.sites - np.average(mesh.sites, axis=1, weights=hits)[:, None]
    covariance = np.atleast_2d(np.cov(mesh.sites, fweights=hits)) + np.eye(len(centred)) / 4
    distances = (centred * np.linalg.solve(covariance, centred)).sum(axis=0)
    scores = FIRST_FALL * np.exp((distances.min() - distances) / 2)
    return sites.grown(problem, mesh, scores.clip(2), FIRST_SITES)
