"""The exact states of a mesh: the class that paths keep to, as far as probability reaches."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, connected_components

from stochosc.dynamics import jump_failures
from stochosc.eigen.jumps.landings import landings
from stochosc.eigen.jumps.mesh import Mesh, keys_of
from stochosc.eigen.jumps.problem import Problem

PROBES = 24  # points on the lines at which a site's rates are taken; half of them typical
MOST_LAYERS = 3000
MOVES_AT_ONCE = 20_000  # sites times probes
BATCH_WORK, MOVE_WORK = 2e-4, 6e-7  # nominal seconds for each jump, and each of its landings


class Moves(NamedTuple):
    """From some sites to others where nothing has died out."""

    source: np.ndarray
    targets: np.ndarray  # (axis, move)
    rates: np.ndarray  # the mean over the probes


def _probes(problem: Problem, mesh: Mesh) -> np.ndarray:
    """(line, probe)."""
    if not mesh.lines:
        return np.empty((0, 1))
    random, states = np.random.default_rng(0), problem.census.states
    typical = mesh.frame.to_grid(states[:, random.integers(states.shape[1], size=PROBES // 2)])
    anywhere = [
        random.permutation(np.linspace(line.ends[0], line.ends[1], PROBES // 2))
        for line in mesh.lines
    ]
    y = np.hstack([typical[: len(mesh.lines)], anywhere])
    return np.where(mesh.frame.whole[: len(y), None], np.rint(y), y)


def _states(mesh: Mesh, sites: np.ndarray, probes: np.ndarray) -> np.ndarray:
    y = np.vstack([np.tile(probes, sites.shape[1]), np.repeat(sites, probes.shape[1], axis=1)])
    return mesh.frame.to_model(y)


def _is_allowed(problem: Problem, x: np.ndarray) -> np.ndarray:
    counts, reactions = problem.reactions.motion.counts, problem.reactions
    in_box = (
        (problem.box[counts, 0] <= x[counts].T) & (problem.box[counts, 1] >= x[counts].T)
    ).all(1)
    return in_box & reactions.motion.is_valid(x) & ~reactions.is_dead(x)


def _moves(problem: Problem, mesh: Mesh, sites: np.ndarray, probes: np.ndarray) -> Moves:
    motion, per_site, parts = problem.reactions.motion, probes.shape[1], []
    panels = dict.fromkeys(mesh.frame.pivots[: len(mesh.lines)].tolist(), 1)
    for start in range(0, sites.shape[1], MOVES_AT_ONCE // per_site):
        x = _states(mesh, sites[:, start : start + MOVES_AT_ONCE // per_site], probes)
        rates = problem.reactions.usable_rates(x)
        rates[[gate.jump for gate in mesh.frame.gates]] = rates.mean() or 1
        for jump, row in enumerate(rates):
            points = np.flatnonzero(row)
            found = landings(motion, jump, x[:, points], panels)
            problem.meter.spent += BATCH_WORK + MOVE_WORK * len(found.source)
            found = found.where(_is_allowed(problem, found.states))
            targets = np.rint(mesh.frame.to_grid(found.states)[len(mesh.lines) :])
            source = points[found.source]
            parts.append(
                (start + source // per_site, targets, row[source] * found.weights / per_site)
            )
    moves = Moves(*(np.concatenate(same, axis=-1) for same in zip(*parts, strict=True)))
    keys = keys_of(moves.targets)
    moving = keys != keys_of(sites)[moves.source]
    _, first, which = np.unique(
        (keys + moves.source)[moving], return_index=True, return_inverse=True
    )
    source, targets = moves.source[moving][first], moves.targets[:, moving][:, first]
    return Moves(source, targets, np.bincount(which, moves.rates[moving]))


def box_of_sites(problem: Problem, mesh: Mesh, ranges: np.ndarray) -> np.ndarray:
    """All that are allowed within `ranges` (axis, end)."""
    grids = np.meshgrid(*(np.arange(low, high + 1) for low, high in ranges), indexing="ij")
    sites, probes = np.reshape(grids, (len(ranges), -1)), _probes(problem, mesh)
    allowed = _is_allowed(problem, _states(mesh, sites, probes))
    return sites[:, allowed.reshape(-1, probes.shape[1]).any(axis=1)]


def grown(problem: Problem, mesh: Mesh, scores: np.ndarray, most: int) -> np.ndarray:
    """The mesh's sites and about `most` more at most: as far as their scores stay above 1.

    A score falls from one site to the next as the probability would in a chain of births and
    deaths along that move.
    """
    probes, layers = _probes(problem, mesh), [mesh.sites]
    known = set(keys_of(mesh.sites).tolist())
    front, scores = mesh.sites[:, scores > 1], scores[scores > 1]
    arrivals: tuple[np.ndarray, np.ndarray] | None = None  # the last steps, and their rates
    while front.size and len(known) < mesh.shape[0] + most and len(layers) < MOST_LAYERS:
        moves = _moves(problem, mesh, front, probes)
        steps = moves.targets - front[:, moves.source]
        if arrivals:
            before = arrivals[0][:, moves.source]
            back = (-(steps * before).sum(axis=0) / (before**2).sum(axis=0)).clip(
                0, 1
            ) * moves.rates
            scores = scores * np.fmin(1, arrivals[1] / np.bincount(moves.source, back, len(scores)))
        keys, shares = keys_of(moves.targets), _shares_among_sizes(moves, steps)
        order = np.argsort(-scores[moves.source] * shares, kind="stable")
        order = order[(scores[moves.source] * shares)[order] > 1]
        order = order[np.unique(keys[order], return_index=True)[1]]
        new = order[np.array([key not in known for key in keys[order].tolist()], bool)]
        known.update(keys[new].tolist())
        front, scores = moves.targets[:, new], scores[moves.source[new]]
        arrivals = steps[:, new], moves.rates[new]
        layers.append(front)
    return np.hstack(layers)


def _shares_among_sizes(moves: Moves, steps: np.ndarray) -> np.ndarray:
    """Each move's rate over the largest in its direction, so that rare sizes of bursts stay out."""
    _, which = np.unique(keys_of(np.sign(steps)) + moves.source, return_inverse=True)
    largest = np.zeros(len(which))
    np.maximum.at(largest, which, moves.rates)
    return moves.rates / largest[which]


def connected(problem: Problem, mesh: Mesh) -> Mesh:
    """With the one class of its sites that paths keep to. Raises NumericalFailure for several.

    Any other site either is never reached, or leads out of the mesh and would be a false trap.
    """
    count, probes = mesh.shape[0], _probes(problem, mesh)
    if not len(mesh.sites):
        return mesh
    moves = _moves(problem, mesh, mesh.sites, probes)
    targets = mesh.site_of(
        np.vstack([np.zeros((len(mesh.lines), len(moves.source))), moves.targets])
    )
    seeds = mesh.site_of(mesh.frame.to_grid(problem.census.states))
    seeds = seeds[seeds >= 0]
    # Two more vertices: the outside, and one that leads to where the census found paths.
    rows = np.r_[moves.source, np.full(len(seeds), count + 1)]
    columns = np.r_[np.where(targets < 0, count, targets), seeds]
    graph = csr_array((np.ones(len(rows), bool), (rows, columns)), (count + 2, count + 2))
    classes = connected_components(graph, connection="strong")[1]
    reached = breadth_first_order(graph, count + 1, return_predecessors=False)
    reached = reached[reached < count]
    left = classes[rows[classes[rows] != classes[columns]]]
    closed, members = np.unique(classes[reached], return_index=True)
    members = reached[members[~np.isin(closed, left)]]
    # A class that only extinction leaves comes after the quasi-stationary one, if paths rest there.
    main = np.argmax(np.bincount(classes[seeds]))
    doomed = np.zeros(count + 2, bool)  # as a last animal is, if it takes two to breed
    if problem.reactions.is_mortal and _ends_in_extinction(problem, mesh, members, probes):
        doomed[breadth_first_order(graph, np.argmax(classes == main), True, False)] = True
        doomed[breadth_first_order(graph.T.tocsr(), count, True, False)] = False
    elif len(members) > 1:
        states = _states(mesh, mesh.sites[:, members], probes[:, :1])
        raise jump_failures.several_classes(problem.model, states)
    elif len(members):
        main = classes[members[0]]
    return Mesh(mesh.frame, mesh.lines, mesh.sites[:, ((classes == main) | doomed)[:count]])


def _ends_in_extinction(
    problem: Problem, mesh: Mesh, members: np.ndarray, probes: np.ndarray
) -> bool:
    """Whether some of these sites die out at the next jump."""
    x, reactions = _states(mesh, mesh.sites[:, members], probes), problem.reactions
    return any(
        reactions.is_dead(reactions.motion.after(jump, x[:, row > 0])).any()
        for jump, row in enumerate(reactions.usable_rates(x))
    )
