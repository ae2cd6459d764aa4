"""Rare spikes: the flow from beyond the known density, where it stays away for long.

What leaves an excitable system's rest state returns only after a time T, and Q* along the way is
e^(|mu_1| T) times larger than at rest. A flux of 1e-9 can thus move lambda_1 by 1e-3, which no
measure taken at the cut would show.
"""

from typing import NamedTuple

import numpy as np

from stochosc.dynamics.survey import follow_flow
from stochosc.eigen.grid import domain
from stochosc.eigen.grid.level import Level, Mode
from stochosc.eigen.grid.problem import Problem
from stochosc.eigen.grid.reach import points_along

MOST_PROBES = 400  # cells to start from: all in two variables, as a spike may leave through one
STRETCHES = np.array([1.0, 1.15, 1.3, 1.5, 1.75, 2.0])  # of such a cell's distance from the centre
BARRIER_ORDER = 1.5  # of -log P0 in that distance; 2 at the rest state, and less near a threshold
LONG_AWAY = 2.5  # decay times outside the domain; a shorter excursion is in the cut's own error
MOST_DECAYS = 600  # keeps their exponential a number
MINOR = 1e-3  # of the largest effect: the loop need not hold an excursion with less


class Excursions(NamedTuple):
    effect: float = 0.0  # on lambda_1, at most
    loop: np.ndarray | None = None  # their states, (variable, point)


def excursions(problem: Problem, mode: Mode) -> Excursions:
    level, fields, survey = mode.level, problem.fields, problem.landscape.survey
    kinds = {attractor.kind for attractor in problem.landscape.attractors}
    boxed = len(fields.model.box) == fields.dimension
    # In a power-law tail Q* is large at the cut itself, and the leak there shows all.
    if "a rest state" not in kinds or boxed or problem.has_heavy_tails:
        return Excursions()
    if not len(front := _front(level)):
        return Excursions()
    cells = np.tile(front, len(STRETCHES))
    edge = level.space.nodes[:, cells].mean(axis=2)
    centre = np.median(survey.samples, axis=1)[:, None]
    starts = centre + np.repeat(STRETCHES, len(front)) * (edge - centre)
    paths, times = follow_flow(fields, fields.confine(starts), survey)

    outside = mode.decay * times > LONG_AWAY  # earlier states cannot count
    outside[outside] = ~level.space.contains(paths.swapaxes(0, 1)[:, outside])
    returns = fields.holds(paths.swapaxes(0, 1)).all(axis=1)
    decays = np.where(returns, mode.decay * (times * outside).max(axis=0), 0).clip(max=MOST_DECAYS)
    # A threshold may lie just beyond the previous stretch.
    barrier = np.repeat([1, *STRETCHES[:-1]], len(front)) ** BARRIER_ORDER
    flux = level.rates[cells] * level.mass[cells] ** barrier
    # What leaves from where the mode is large carries that much more weight.
    effects = flux * np.sqrt(1 + mode.power[cells]) * np.exp(decays) * (decays > LONG_AWAY)
    if not effects.any():
        return Excursions()
    routes = np.concatenate([edge[None], paths])[:, :, effects > MINOR * effects.max()]
    return Excursions(float(effects.max()), points_along(fields, routes))


def _front(level: Level) -> np.ndarray:
    """The last cells in which the density is real. Ripple beyond them would pass for a flux."""
    space = level.space
    labels = domain.components(space.on_grid(level.positive), space.axes)[space.cells]
    known = level.positive & (labels == labels[np.argmax(level.mass * level.positive)])
    beside_unknown = domain.dilate(~space.on_grid(known), space.axes)[space.cells]
    front = np.flatnonzero(known & (beside_unknown | level.generator.cut))
    return front[:: 1 + len(front) // MOST_PROBES]
