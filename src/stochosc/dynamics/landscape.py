"""All that is known of a model before an eigenproblem is posed, or the reason why it has none."""

from dataclasses import dataclass, replace

import numpy as np

from stochosc.dynamics import failures
from stochosc.dynamics.attractors import are_isolated, find_attractors, separation
from stochosc.dynamics.edges import Edge, chart_for_edges, chart_for_range, find_edges
from stochosc.dynamics.equilibria import find_equilibria
from stochosc.dynamics.fields import Fields
from stochosc.dynamics.ghosts import find_ghosts
from stochosc.dynamics.invariants import refuse_invariants
from stochosc.dynamics.orbit import Attractor
from stochosc.dynamics.repellers import Repeller, find_repellers
from stochosc.dynamics.starts import PATHS, moderate, scattered_states, states_around
from stochosc.dynamics.stretched import fields_in
from stochosc.dynamics.survey import Survey, survey, survey_from
from stochosc.errors import NumericalFailure
from stochosc.models.model import Model

VISITED = 0.2  # an attractor is covered if the survey comes this near, relative to its size
ON_EDGE = 1e-6  # spreads: the accuracy of a path that creeps up to an edge
WALL_MARGIN = 0.02  # of the way from an absorbing wall to the mean: what gets nearer is lost
SEAM_JUMP = 1e-5  # relative; less is the rounding of a period that was typed with six digits


@dataclass
class Landscape:
    """States are in the working coordinates of `fields`."""

    fields: Fields
    survey: Survey  # of all the attractors
    attractors: list[Attractor]
    repellers: list[Repeller]  # and ghosts
    absorbing_walls: list[Edge]  # those that paths can reach


def explore(model: Model) -> Landscape:
    """Raises NumericalFailure where the model's own dynamics rule out an answer."""
    random, plain = np.random.default_rng(0), Fields(model)
    guesses = scattered_states(plain, random)
    refuse_invariants(plain, moderate(guesses), guesses)
    fields, found, edges = _survey_in_suitable_coordinates(plain, guesses)
    samples, ends = (fields.chart.to_model(u) for u in (found.samples, found.ends))
    attractors = _attractors(plain, samples, ends, guesses, edges, random)
    if not all(_is_visited(plain, attractor, samples) for attractor in attractors):
        seeds = [random.choice(a.states, PATHS, axis=1) for a in attractors]
        fields, found, edges = _survey_in_suitable_coordinates(plain, guesses, np.hstack(seeds))
    attractors = [replace(a, states=fields.chart.to_working(a.states)) for a in attractors]
    if len(attractors) > 1 and are_isolated(fields, attractors, found.spread):
        raise failures.several_attractors(fields, attractors)
    starts = np.hstack([found.ends, states_around(fields, found.samples, random)])
    repellers = find_repellers(fields, find_equilibria(fields, starts))
    repellers += find_ghosts(fields, starts, found.spread)
    walls = [edge for edge in edges if edge.absorbing and not edge.natural]
    for wall in walls:
        _keep_away(fields, wall, found)
    return Landscape(fields, found, attractors, repellers, walls)


def _survey_in_suitable_coordinates(
    plain: Fields, guesses: np.ndarray, seeds: np.ndarray | None = None
) -> tuple[Fields, Survey, list[Edge]]:
    """A first survey shows the edges. Where there are any, it is repeated with them in place."""
    try:
        found, failure = survey(plain) if seeds is None else survey_from(plain, seeds), None
        samples, suspects = found.samples, [e.state for e in found.equilibria]
    except NumericalFailure as error:
        # Steps across an edge may be to blame, so look for one from the positive side.
        samples, suspects, failure = plain.confine(np.abs(moderate(guesses))), [], error
        if initial := plain.model.initial_state:
            samples = np.array(initial)[:, None]
    edges = find_edges(plain, samples, np.reshape(suspects, (-1, plain.dimension)).T)
    fields = fields_in(plain.model, chart_for_edges(plain, samples, edges))
    if fields.chart != plain.chart:
        if not (starts := fields.working(samples)).size:
            raise failure or failures.not_finite(plain, samples[:, 0])
        found = survey_from(fields, starts)
    elif failure:
        raise failure
    if (chart := chart_for_range(fields, found.samples)) != fields.chart:
        samples = fields.chart.to_model(found.samples)
        fields = fields_in(plain.model, chart)
        found = survey_from(fields, fields.working(samples))
    return fields, found, edges


def _attractors(
    plain: Fields,
    samples: np.ndarray,
    ends: np.ndarray,
    guesses: np.ndarray,
    edges: list[Edge],
    random: np.random.Generator,
) -> list[Attractor]:
    """Looked for in the model's own coordinates, which also show those on or beyond an edge."""
    scouts, equilibria = ends[:, ::3], []
    if not plain.model.initial:
        scouts = np.hstack([scouts, states_around(plain, samples, random), guesses[:, ::3]])
        equilibria = find_equilibria(plain, scouts)
    attractors = find_attractors(plain, equilibria, scouts, samples.std(axis=1))
    barriers = [_edge_before(attractor, edges, samples) for attractor in attractors]
    if attractors and all(barriers) and (edge := barriers[0]) and edge.absorbing:
        raise failures.absorbed(plain, edge.variable, edge.value)
    if len(attractors) > 1 and any(barriers):
        raise failures.several_attractors(plain, attractors)
    return attractors


def _edge_before(attractor: Attractor, edges: list[Edge], samples: np.ndarray) -> Edge | None:
    """One that the attractor lies on or beyond, so that paths there never come back."""
    for edge in edges:
        room = (attractor.states[edge.variable] - edge.value) * (-1 if edge.upper else 1)
        if room.max() <= edge.absorbing * ON_EDGE * samples[edge.variable].std():
            return edge
    return None


def _keep_away(fields: Fields, wall: Edge, found: Survey) -> None:
    """With an absorbing wall in its domain, a solver would find all probability on that wall."""
    i, ends = wall.variable, (fields.low, fields.high)
    position = ends[wall.upper][i]
    limit = position + WALL_MARGIN * (found.samples[i].mean() - position)
    fields.box[i, int(wall.upper)] = np.clip(limit, *fields.box[i])


def _is_visited(plain: Fields, attractor: Attractor, samples: np.ndarray) -> bool:
    some = samples[:, :: attractor.states.shape[1] // 16 + 1]  # a larger target needs fewer
    # In many variables every sample is some way off, even from the middle of them all.
    near = VISITED * max(1, plain.dimension / 3) ** 1.6
    return bool(separation(plain, attractor.states, some, samples.std(axis=1)).min() < near)


def seam_jumps(landscape: Landscape) -> list[tuple[str, str]]:
    """The periodic variables at whose seam the 'drift' or the 'noise' jumps, with that word."""
    fields, samples, jumps = landscape.fields, landscape.survey.ends, []
    for i in np.flatnonzero(fields.periodic):
        ends = np.repeat(samples[:, None], 2, axis=1)
        ends[i] = [[fields.low[i]], [fields.high[i]]]
        for word, field in (("drift", fields.drift), ("noise", fields.diffusion)):
            size = np.abs(field(samples)).max(axis=-1, keepdims=True)
            if (np.abs(np.diff(field(ends), axis=-2)[..., 0, :]) > SEAM_JUMP * size).any():
                jumps.append((fields.model.variables[i], word))
    return jumps


def remarks_on(landscape: Landscape) -> list[str]:
    """What a user would want to know, whichever method finds the modes."""
    fields = landscape.fields
    remarks = [
        f"The {word} jumps at the seam of the periodic variable {variable}. The result is that of "
        "a ring, which paths may cross both ways, and not that of a threshold with a reset."
        for variable, word in seam_jumps(landscape)
    ]
    remarks += [
        f"Paths are absorbed at {fields.model.variables[wall.variable]} = {wall.value:.4g} in the "
        "end, but too rarely to move lambda_1: the modes are the quasi-stationary ones."
        for wall in landscape.absorbing_walls
    ]
    return remarks
