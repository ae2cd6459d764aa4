"""The edges of a line: where a function may kink, and how cells are laid between."""

from collections.abc import Iterator

import numpy as np

from stochosc.eigen.jumps.line import Line
from stochosc.eigen.jumps.mesh import Mesh
from stochosc.models import expression as ex

ECHOES = 3  # of a kink, one fixed kick apart; each is smoother than the last
GRADING = 0.5  # the most that a cell's width grows over a unit of distance
OUTWARD_GROWTH = 1.3  # of new cells beyond an end
SAME_KNOT = 1e-6  # of a line's length
_BRANCHING = {*ex.COMPARISONS, "min", "max", "abs", "sign", "heaviside"}


def kinks_on(mesh: Mesh, i: int) -> dict[float, int]:
    """Where Q* or P0 is not smooth along a continuous line, and how often that edge occurs."""
    frame, degree, motion = mesh.frame, mesh.lines[i].degree, mesh.frame.motion
    if frame.whole[i] or frame.periodic[i]:
        return {}
    levels = np.array([gate.level for gate in frame.gates if gate.axis == i])
    # Two states that differ in everything: a level that both jump to is a reset.
    x = motion.padded(
        frame.origin[:, None]
        + frame.matrix @ np.random.default_rng(0).random((len(frame.pivots), 2))
    )
    resets, kicks = [], []
    for jump, stated in enumerate(motion.model.jumps):
        before, after = (
            frame.inverse[i] @ (s[: motion.dimension].T - frame.origin).T
            for s in (x, motion.after(jump, x))
        )
        if not any(change.law for change in stated.changes):
            resets += [after[0]] * bool(np.isclose(after[0], after[1], 1e-12, 0))
            steps = after - before
            kicks += [steps[0]] * bool(
                stated.rate and steps[0] and np.isclose(steps[0], steps[1], 1e-9, 0)
            )
    echoes = np.outer(kicks, np.arange(1, ECHOES + 1)).ravel()
    knots = dict.fromkeys([*resets, *_corners(mesh, i)], degree)
    if len(levels):
        knots |= dict.fromkeys(
            [*np.add.outer(levels, -echoes).flat, *np.add.outer(resets, echoes).flat], degree
        )
    return dict.fromkeys(levels, degree + 1) | knots


def _corners(mesh: Mesh, i: int) -> Iterator[float]:
    """The levels at which a formula changes its branch, as abs(x - 1) does at 1."""
    frame, model = mesh.frame, mesh.frame.motion.model
    x = frame.origin[:, None] + np.outer(frame.matrix[:, i], np.arange(3))
    parts = [*model.drift, *sum(model.noise, ()), *(j.rate for j in model.jumps if j.rate)]
    own = {model.variables[frame.pivots[i]]}
    for node in (node for part in parts for node in ex.walk(part)):
        if node.op in _BRANCHING and set(ex.names(node)) & set(model.variables) == own:
            values = frame.motion.jumps.at(x, *node.args)
            first, second, third = values[0] - values[1:].sum(axis=0)
            if first != second and np.isclose(third - second, second - first):
                yield float(first / (first - second))


def _line_with(like: Line, edges: np.ndarray) -> Line:
    if like.whole:  # as many functions as states at most
        edges, margin = np.unique(np.floor(edges) + 1 / 2), like.degree // 2 + 1
        inner = edges[1:-1].clip(edges[0] + margin, edges[-1] - margin)
        edges = np.r_[edges[0], np.unique(inner[inner >= edges[0] + margin]), edges[-1]]
    return Line(edges, like.degree, like.periodic, like.whole)


def relaid(line: Line, widths: np.ndarray, kinks: dict[float, int]) -> Line:
    """With cells about as wide as `widths`, which are given for the present cells."""
    edges, widths = np.unique(line.edges), widths[line.widths > 0]
    centres, length = (edges[1:] + edges[:-1]) / 2, np.ptp(edges)
    from_below = np.minimum.accumulate(widths - GRADING * centres) + GRADING * centres
    from_above = np.minimum.accumulate((widths + GRADING * centres)[::-1])[::-1] - GRADING * centres
    widths = np.minimum(from_below, from_above).clip(line.whole)
    count = np.r_[0, np.cumsum(np.diff(edges) / widths)]
    fixed = {edges[0]: 1, edges[-1]: 1}
    for knot, times in kinks.items():
        if (
            edges[0] < knot < edges[-1]
            and np.abs(np.array([*fixed]) - knot).min() > SAME_KNOT * length
        ):
            fixed[knot] = times
    places, parts = sorted(fixed), [edges[:1]]
    for start, stop in zip(places, places[1:], strict=False):
        first, last = np.interp([start, stop], edges, count)
        cells = max(int(np.ceil(last - first - 1e-9)), 1)
        parts += [
            np.interp(np.linspace(first, last, cells + 1)[1:-1], count, edges),
            np.full(fixed[stop], stop),
        ]
    return _line_with(line, np.concatenate(parts))


def extended(line: Line, side: int, end: float, most: float = np.inf) -> Line:
    """The same cells, and at `most` so many more up to a new first or last state."""
    distance = side * (end - line.ends[max(side, 0)])
    if distance <= 0:
        return line
    last = max(side, 0) * -1
    width, edge = line.widths[last], line.edges[last]
    if distance < width / 2:
        edges = line.edges.copy()
        edges[last] += side * distance
        return _line_with(line, edges)
    cells = np.log1p(distance / width * (OUTWARD_GROWTH - 1)) / np.log(OUTWARD_GROWTH)
    reach = np.cumsum(OUTWARD_GROWTH ** np.arange(int(min(np.ceil(cells), most))))
    return _line_with(line, np.sort(np.r_[line.edges, edge + side * distance * reach / reach[-1]]))
