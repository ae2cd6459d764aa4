"""From a solved grid to the next: where it must be finer, where wider, and what may go."""

import numpy as np

from stochosc.eigen.grid import domain
from stochosc.eigen.grid.generator import coefficients_on, jump_operator
from stochosc.eigen.grid.level import Level, Mode
from stochosc.eigen.grid.problem import Needs, Problem
from stochosc.eigen.grid.space import Space

# Wherever there is probability, so that two levels differ there; by the number of variables.
SMALLEST_REFINEMENT = {1: 1.4, 2: 1.15, 3: 1.15}
LARGEST_REFINEMENT = 2.5  # the roughness of a coarse grid is too vague for more
THRESHOLDS = 0.7 ** np.arange(200)  # of the largest roughness, tried in turn
SHAPE_ERROR = 1e-3  # in Q* or P0, that counts as much as an error of rtol in lambda_1
PRESENT = 0.1  # of rtol: a slice of the grid with less to contribute need not be refined
NARROWEST = 1e-8  # of the axis: in narrower cells, rounding would distort the splines
ANCHOR_CELL = 1.5  # the widest cell at an anchor, in widths of its mode
FOLDINGS, MOST_RESOLVING_CELLS = 3, 500  # e-foldings of the density that a cell can follow

CUT_SHARE = 0.1  # of the tolerance, which the cut-off domain may use up
DROPPED = 0.3  # of that allowance goes to the cells that are trimmed away
FRINGE = 2  # layers that ripple may cost the clear cells, since each is judged with as many
SPLIT_MASS = 1e-7  # more than this beside the main piece of a domain is a second region
STEEPEST_FALL = 3.0  # of the density's logarithm in one cell; splines follow no more
CROWDED = 0.01  # probability at the cut, from which a domain grows by a third and no less
CROWDED_GROWTH = 1 / 3


def next_space(problem: Problem, needs: Needs, mode: Mode, gain: float, probe: bool) -> Space:
    """One whose roughness is lower by about `gain`.

    With `probe`, a layer is added also where ripple could hide a leak, so that the next change
    of lambda_1 shows it.
    """
    level, space = mode.level, mode.level.space
    cost = _cost(problem, needs, mode)
    keep = _cells_to_keep(problem, needs, level, cost)
    if level.cut_mass > CROWDED:  # refining is in vain until the domain holds the probability
        widths = [np.maximum(axis.widths, axis.widths.mean()) for axis in space.axes]
    else:
        widths = wanted_widths(problem, needs, mode, gain)
    depths = _layers_to_add(level, cost * keep[space.cells], probe and space.dimension < 3)
    grown = domain.grow(space, problem.fields, keep, space.on_grid(depths), widths, needs.routes)
    return domain.remesh(space.frame, *grown)


def wider_space(problem: Problem, needs: Needs, mode: Mode) -> Space:
    """The same cells, and more beyond those that leak."""
    space = mode.level.space
    depths = space.on_grid(_layers_to_add(mode.level, _cost(problem, needs, mode), probe=False))
    widths = [axis.widths for axis in space.axes]
    axes, mask, _ = domain.grow(space, problem.fields, space.active, depths, widths, needs.routes)
    return Space(space.frame, axes, mask)


def _cost(problem: Problem, needs: Needs, mode: Mode) -> np.ndarray:
    """The share of the allowed loss that a unit of each cell's mass would use up."""
    allowed = max(CUT_SHARE * problem.rtol * mode.decay, mode.rounding)
    return np.maximum(mode.sensitivity / allowed, 1 / needs.tail)


def wanted_widths(problem: Problem, needs: Needs, mode: Mode, gain: float) -> list[np.ndarray]:
    """Cell widths along each axis that even out the roughness, and cut its sum by `gain`."""
    space, order = mode.level.space, mode.level.space.degree + 1
    roughness = [_roughness(mode, i, problem.rtol) for i in range(space.dimension)]
    # A route matters however little probability it has; and in one variable cells are cheap.
    everywhere = needs.remote or space.dimension == 1
    relevance = mode.level.mass * np.maximum(1, mode.sensitivity / max(mode.decay, mode.rounding))
    least = [
        np.where(
            everywhere | (np.bincount(cells, relevance, axis.cells) > PRESENT * problem.rtol),
            SMALLEST_REFINEMENT[space.dimension],
            1,
        )
        for cells, axis in zip(space.cells, space.axes, strict=True)
    ]
    goal = sum(part.sum() for part in roughness) / gain
    for threshold in max(part.max() for part in roughness) * THRESHOLDS:
        factors = [
            np.clip((part / threshold) ** (1 / (order + 1)), low, LARGEST_REFINEMENT)
            for part, low in zip(roughness, least, strict=True)
        ]
        if sum((r / f**order).sum() for r, f in zip(roughness, factors, strict=True)) < goal:
            break
    widths = [
        np.maximum(axis.widths / factor, NARROWEST * np.ptp(axis.edges))
        for axis, factor in zip(space.axes, factors, strict=True)
    ]
    if needs.anchors and space.dimension == 1:
        widths[0] = np.minimum(widths[0], _resolving_widths(problem, space))
    for anchor in needs.anchors:
        widest = ANCHOR_CELL * np.abs(space.frame.inverse) @ anchor.widths
        for i, y in enumerate(space.frame.to_grid(anchor.states)):
            cells = space.axes[i].locate(y)[0]
            least_width = space.axes[i].widths[cells] / LARGEST_REFINEMENT
            widths[i][cells] = np.minimum(widths[i][cells], np.maximum(widest[i], least_width))
    return widths


def _resolving_widths(problem: Problem, space: Space) -> np.ndarray:
    """In one variable, those that follow the density however low it falls between anchors."""
    velocity, noise = coefficients_on(space, problem.fields)
    folding = ((noise**2).sum(axis=1) / 2 / np.abs(velocity))[0].min(axis=1)
    return np.fmax(FOLDINGS * folding, np.ptp(space.axes[0].edges) / MOST_RESOLVING_CELLS)


def _roughness(mode: Mode, i: int, rtol: float) -> np.ndarray:
    """What each slice of cells across axis i leaves unresolved, in Q* and in P0."""
    level, space = mode.level, mode.level.space
    jumps, cells = jump_operator(space, i)
    mass, volume, amplitude, rate = (
        space.on_grid(per_cell)[cells]
        for per_cell in (
            level.mass,
            space.widths.prod(axis=0),
            np.sqrt(1 + mode.power),
            level.generator.rates[i] / max(mode.decay, mode.rounding),
        )
    )
    unit = 2 ** (space.degree + 1)  # the jump of alternating coefficients
    in_mode = np.abs(jumps @ mode.vector) / unit * amplitude
    in_density = np.abs(jumps @ level.operator.density) / unit * volume
    # The eigenvalue's error is a product of the two; each alone matters as well.
    local = in_density + in_mode * mass + in_mode * in_density * rate * SHAPE_ERROR / rtol
    per_knot = np.bincount(cells[i], local, space.axes[i].cells)
    return (per_knot + np.roll(per_knot, 1)) / 2 + np.finfo(float).tiny


def _cells_to_keep(problem: Problem, needs: Needs, level: Level, cost: np.ndarray) -> np.ndarray:
    """A mask over the grid, without the cells that together matter too little."""
    space = level.space
    if problem.fields.model.box or needs.loop is not None or domain.is_ring(space.axes):
        return space.active
    smooth = space.smoothed(level.probability.sum(axis=1))  # ripple cancels in a neighbourhood
    if space.dimension == 3:  # too costly to keep all that ripples: go by the survey too
        outskirts = space.frame.to_grid(problem.landscape.survey.outskirts)
        fringe = domain.dilate(space.on_grid(level.positive), space.axes, FRINGE)[space.cells]
        loss = np.where(level.positive, level.mass, smooth.clip(0) * fringe) * cost
        loss[domain.visited(space.axes, outskirts)[space.cells]] = 1
    else:
        loss = np.where(level.positive, level.mass, np.minimum(np.abs(smooth), level.mass)) * cost
    order = np.argsort(loss)
    needed = np.empty(len(loss), bool)
    needed[order] = np.cumsum(loss[order]) > DROPPED
    anchored = np.zeros_like(space.active)
    for anchor in needs.anchors:
        anchored |= domain.visited(space.axes, space.frame.to_grid(anchor.states)) & space.active
    mask = domain.dilate(space.on_grid(needed) | anchored, space.axes)
    mask &= space.active
    labels = domain.components(mask, space.axes)
    masses = np.bincount(labels.ravel(), (space.on_grid(level.mass) * mask).ravel())
    main = labels == np.argmax(masses)
    split = masses.sum() - masses.max() > SPLIT_MASS + 2 * level.negative
    return space.active if split or (anchored & ~main).any() else main


def _layers_to_add(level: Level, cost: np.ndarray, probe: bool) -> np.ndarray:
    """Round each cell at the cut, as many as the density needs to fall to what may be lost."""
    space, cut = level.space, level.generator.cut
    excess = level.mass * cost * cut * cut.sum()
    if level.cut_mass > CROWDED:
        return (excess > 1) * round(CROWDED_GROWTH * max(space.active.shape))
    density = level.mass / space.widths.prod(axis=0) + np.finfo(float).tiny
    fall = np.minimum(np.log(space.largest_nearby(density, 1) / density), STEEPEST_FALL)
    cells = np.fmin(np.log(np.maximum(excess, 1)) / fall, max(space.active.shape) / 2) * (
        excess > 1
    )
    growth = domain.OUTWARD_GROWTH  # of new cells, so that fewer of them cover that distance
    layers = np.ceil(np.log1p((growth - 1) * cells) / np.log(growth))
    return np.where(level.positive, layers, probe & (excess > 1))
