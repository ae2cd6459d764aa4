"""Places that a domain must hold although next to no probability is there."""

from dataclasses import replace

import numpy as np

from stochosc.dynamics.fields import Fields
from stochosc.dynamics.landscape import Landscape
from stochosc.dynamics.repellers import routes_home
from stochosc.eigen.grid.level import Level, Mode
from stochosc.eigen.grid.problem import Anchor, Needs, Problem

BETWEEN = np.arange(8)[:, None, None, None] / 8  # points on each step of a route: no cell is missed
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
            routes = np.hstack([needs.routes, points_along(fields, paths)])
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
    return replace(needs, routes=np.hstack([needs.routes, points_along(fields, outward)]))


def points_along(fields: Fields, paths: np.ndarray) -> np.ndarray:
    """(variable, point) from (step, variable, path)."""
    states = paths.swapaxes(0, 1)
    points = states[:, :-1] + BETWEEN * fields.difference(states[:, 1:], states[:, :-1])
    return points.swapaxes(0, 1).reshape(fields.dimension, -1)
