"""Places that a domain must hold although next to no probability is there."""

from dataclasses import replace

import numpy as np

from stochosc.dynamics.fields import Fields
from stochosc.dynamics.landscape import Landscape
from stochosc.dynamics.repellers import routes_home
from stochosc.dynamics.survey import follow_flow
from stochosc.eigen.grid.level import Level, Mode
from stochosc.eigen.grid.problem import Anchor, Needs, Problem

BETWEEN = np.arange(8)[:, None, None, None] / 8  # points on each step of a route: no cell is missed
PROBES = (
    16  # cells at the cut, of the heaviest and again spread evenly, from which flow is followed
)
STRETCHES = np.array([1.0, 1.15, 1.3, 1.5, 1.75, 2.0])  # of a cut cell's distance from the centre
LONG_AWAY = 2.5  # decay times outside the domain; a shorter excursion is in the cut's own error
NOTICEABLE = 0.03  # of rtol
FREQUENTED = 0.01  # of the peak density: paths go there often enough for any grid to see it
RIM_STRETCH = 1.3  # of the rim's distance from the centre
SOME_VARIANCE = 1e-6  # in a cell, for its power to count


def with_attractors(landscape: Landscape, needs: Needs) -> Needs:
    """Where there are several, leaving the emptiest may be the slowest process of all."""
    if len(landscape.attractors) < 2:
        return needs
    anchors = [
        Anchor(a.states, landscape.survey.fluctuations.std(axis=1)) for a in landscape.attractors
    ]
    return replace(needs, anchors=(*needs.anchors, *anchors))


def with_repellers(problem: Problem, needs: Needs, level: Level, rate: float) -> Needs:
    """Those whose own mode is slower than `rate`, with the routes that join them to the rest."""
    fields, survey = problem.fields, problem.landscape.survey
    for repeller in problem.landscape.repellers:
        anchored = any(np.array_equal(a.states[:, 0], repeller.state) for a in needs.anchors)
        density = level.space.evaluate(level.operator.density[None], repeller.state[:, None])
        if repeller.rate > rate or anchored or density > FREQUENTED * level.operator.density.max():
            continue
        if (paths := routes_home(fields, repeller, survey)) is not None:
            anchor = Anchor(repeller.state[:, None], np.linalg.norm(repeller.spread, axis=1))
            routes = np.hstack([needs.routes, _points_along(fields, paths)])
            absorbing = needs.absorbing and problem.has_heavy_tails  # the outflow is now inside
            needs = replace(
                needs, routes=routes, anchors=(*needs.anchors, anchor), absorbing=absorbing
            )
    return needs


def with_rim(fields: Fields, needs: Needs, mode: Mode) -> Needs:
    """A mode that presses against the cut needs room there, whatever the density does."""
    level = mode.level
    pressed = level.rim & (mode.variance > SOME_VARIANCE)
    states, centre = level.space.nodes[:, pressed].mean(axis=2), level.space.frame.origin[:, None]
    outward = np.array([states, fields.clipped(centre + RIM_STRETCH * (states - centre))])
    if level.space.contains(outward[1]).all():  # there is no more room
        return needs
    return replace(needs, routes=np.hstack([needs.routes, _points_along(fields, outward)]))


def with_excursions(problem: Problem, needs: Needs, mode: Mode) -> Needs:
    """The flow from just outside the cut, where it stays away for long.

    What leaves an excitable system's rest state returns only after a time T, and Q* along the way
    is e^(|mu_1| T) times larger than at rest. A flux of 1e-9 can thus move lambda_1 by 1e-3, which
    no measure taken at the cut would show.
    """
    level, fields, survey = mode.level, problem.fields, problem.landscape.survey
    cut = np.flatnonzero(level.generator.cut)
    kinds = {attractor.kind for attractor in problem.landscape.attractors}
    boxed = len(fields.model.box) == fields.dimension
    # In a power-law tail Q* is large at the cut itself, and the leak there shows all.
    if (
        needs.loop is not None
        or not len(cut)
        or "a rest state" not in kinds
        or boxed
        or problem.has_heavy_tails
    ):
        return needs
    heaviest = cut[np.argsort(-level.mass[cut])[:PROBES]]
    cells = np.union1d(heaviest, cut[np.linspace(0, len(cut) - 1, PROBES).astype(int)])
    edge = np.tile(level.space.nodes[:, cells].mean(axis=2), len(STRETCHES))
    centre = np.median(survey.samples, axis=1)[:, None]
    starts = centre + np.repeat(STRETCHES, len(cells)) * (edge - centre)
    paths, times = follow_flow(fields, fields.confine(starts), survey)

    outside = ~level.space.contains(np.hstack(list(paths))).reshape(times.shape)
    amplification = mode.decay * (times * outside).max(axis=0)
    # The threshold lies beyond the previous stretch, and the barrier grows at least linearly.
    barrier = -np.outer([1, *STRETCHES[:-1]], np.log(level.mass[cells]))
    barrier -= np.log(np.maximum(level.rates[cells] / mode.decay, 1))  # a flux, not a mass
    # What leaves from a saddle on which the mode is large carries that much more weight.
    barrier -= np.log(mode.power[mode.variance > SOME_VARIANCE].max(initial=1)) / 2
    least = np.maximum(LONG_AWAY, barrier.ravel() + np.log(NOTICEABLE * problem.rtol))
    matters = (amplification > least) & fields.holds(paths.swapaxes(0, 1)).all(axis=1)
    if not matters.any():
        return needs
    # The whole loop is dear, so first make sure. A cut that absorbs has less ripple to mislead,
    # and one that lies past the threshold measures the flux.
    if not needs.absorbing:
        return replace(needs, absorbing=True)
    if not matters[: len(cells)].any():
        approach = _points_along(fields, np.array([edge, paths[0]])[:, :, matters])
        return replace(needs, routes=np.hstack([needs.routes, approach]))
    loop = _points_along(fields, np.concatenate([edge[None], paths])[:, :, matters])
    routes = np.hstack([needs.routes, loop])
    return replace(needs, routes=routes, loop=loop, absorbing=False)


def _points_along(fields: Fields, paths: np.ndarray) -> np.ndarray:
    """(variable, point) from (step, variable, path)."""
    states = paths.swapaxes(0, 1)
    points = states[:, :-1] + BETWEEN * fields.difference(states[:, 1:], states[:, :-1])
    return points.swapaxes(0, 1).reshape(fields.dimension, -1)
