"""From a solved mesh to the next: where it must be finer, and where wider."""

import numpy as np
from scipy.sparse import eye_array

from stochosc.eigen.grid.marking import LARGEST_REFINEMENT, NARROWEST, SHAPE_ERROR
from stochosc.eigen.jumps import sites
from stochosc.eigen.jumps.ends import farthest
from stochosc.eigen.jumps.knots import extended, kinks_on, relaid
from stochosc.eigen.jumps.level import Level
from stochosc.eigen.jumps.line import Line
from stochosc.eigen.jumps.mesh import Mesh, along

# Wherever there is probability, so that two levels differ there; by the number of lines.
SMALLEST_REFINEMENT = {1: 1.4, 2: 1.2, 3: 1.15}
PRESENT = 1e-4  # of rtol: a slice with less to contribute need not be refined
GROWTH_PER_FOLDING, GROWTHS = 0.04, (0.15, 0.7)  # of a line, for each e-folding too much at its end
WIDER = 0.2  # of a line, on each side, for the check
SITE_GROWTH = 3  # times as many sites at most, in one step; and at least
FEW_SITES = 2000


def refined(level: Level, gain: float) -> list[Line]:
    """Lines whose roughness is even, and lower by about `gain`."""
    mesh, rtol, mode = level.mesh, level.problem.rtol, level.mode
    roughness = [_roughness(level, i) for i in range(len(mesh.lines))]
    orders = [line.degree + 1 for line in mesh.lines]
    order = np.mean(orders)
    goal = sum(part.sum() for part in roughness) / gain
    # The fewest cells reach the goal if each is left with the same roughness.
    even = (goal / sum((part ** (1 / (order + 1))).sum() for part in roughness)) ** (1 + 1 / order)
    lines = []
    for i, line in enumerate(mesh.lines):
        present = level.by_cell(level.mass * (1 + mode.power), i) > PRESENT * rtol
        least = np.where(
            present | (len(mesh.frame.pivots) == 1), SMALLEST_REFINEMENT[len(orders)], 1
        )
        factors = np.clip((roughness[i] / even) ** (1 / (orders[i] + 1)), least, LARGEST_REFINEMENT)
        widths = np.maximum(line.widths / factors, NARROWEST * np.ptp(line.edges))
        if line.whole:  # or rounding could leave a narrow cell as it is
            widths = np.where(factors > 1, np.minimum(widths, line.widths - 1).clip(1), widths)
        lines.append(relaid(line, widths, kinks_on(mesh, i)))
    return lines


def _roughness(level: Level, i: int) -> np.ndarray:
    """What each slice of cells across line i leaves unresolved, in Q* and in P0."""
    mesh, mode, line = level.mesh, level.mode, level.mesh.lines[i]
    tables = mesh.tables()
    knots = np.arange(line.roughness.shape[0])
    tables[i] = line.roughness / 2 ** (line.degree + 1)  # the jump of alternating coefficients
    in_mode, in_density = (
        np.abs(along(vector.reshape(mesh.shape), tables))
        for vector in (mode.vector, level.operator.density)
    )
    means = [eye_array(len(other.nodes), format="csr") for other in mesh.lines]
    means[i] = (line.cell_sums[knots] + line.cell_sums[(knots + 1) % line.cells]) / 2
    rate = level.crossing[i] / max(mode.decay, mode.arithmetic_error)
    volume, mass, crossing = (
        along(part, means)
        for part in (mesh.weights, level.mass * np.sqrt(1 + mode.power), mesh.weights * rate)
    )
    # The eigenvalue's error is a product of the two; each alone matters as well.
    local = in_density * volume + in_mode * mass
    local += in_mode * in_density * crossing * SHAPE_ERROR / level.problem.rtol
    per_knot = np.zeros(line.cells)
    per_knot[knots] = local.sum(axis=tuple(k for k in range(local.ndim) if k != i + 1))
    per_cell = (per_knot + np.roll(per_knot, 1)) / 2 + np.finfo(float).tiny
    if not line.periodic:  # next to an end or a kink a cell has one knot only
        has_knot = np.zeros(line.cells)
        has_knot[knots] = per_knot[knots] > 0
        per_cell *= 2 / np.maximum(has_knot + np.roll(has_knot, 1), 1)
    return np.where(line.whole & (line.widths == 1), np.finfo(float).tiny, per_cell)


def widened(level: Level, lines: list[Line], tail: float, leak: float) -> Mesh:
    """Until the probability at each cut is `tail`, and the sites' cut moves lambda_1 by `leak`."""
    growths = {
        cut: float(np.clip(GROWTH_PER_FOLDING * np.log(mass / tail), *GROWTHS))
        for cut in level.cuts
        if (mass := level.mass_at(*cut)) > tail
    }
    return _grown(level, lines, growths, leak if level.mode.site_leaks.sum() > leak else np.inf)


def wider(level: Level, lines: list[Line], leak: float) -> Mesh:
    """On every side."""
    return _grown(level, lines, dict.fromkeys(level.cuts, WIDER), leak)


def _grown(
    level: Level, lines: list[Line], growths: dict[tuple[int, int], float], leak: float
) -> Mesh:
    problem, mesh, lines = level.problem, level.mesh, list(lines)
    leaks = level.mode.site_leaks
    found = mesh.sites
    if leaks.any() and np.isfinite(leak):
        scores = (
            leaks * max(np.count_nonzero(leaks * np.count_nonzero(leaks) > leak), 1) * 10 / leak
        )
        found = sites.grown(
            problem, mesh, scores, (SITE_GROWTH - 1) * mesh.shape[0] + FEW_SITES * (not lines)
        )
    for (i, side), growth in growths.items():
        distance = growth * np.ptp(mesh.lines[i].edges)
        end = farthest(problem, Mesh(mesh.frame, mesh.lines, found), i, side, distance)
        lines[i] = extended(lines[i], side, end, 1 if len(lines) == 3 else np.inf)
    new = Mesh(mesh.frame, lines, found)
    return new if found is mesh.sites else sites.connected(problem, new)
