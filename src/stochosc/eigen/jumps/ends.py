"""How far a line can go: to a wall, a threshold, the user's box, or where nothing leads further."""

import numpy as np

from stochosc.dynamics import jump_failures
from stochosc.dynamics.reactions import Reactions
from stochosc.eigen.jumps.landings import landings
from stochosc.eigen.jumps.line import EXACT_ENDS
from stochosc.eigen.jumps.mesh import Mesh
from stochosc.eigen.jumps.problem import Problem
from stochosc.eigen.jumps.transport import transport_at

PROBES = 200
LOCATED = 1e-9  # of a line's length: the precision of a natural end


def declared_end(mesh: Mesh, i: int, side: int, limits: np.ndarray) -> float:
    """Where line i meets the variables' `limits` (variable, end)."""
    frame, pivot = mesh.frame, mesh.frame.pivots[i]
    limit = limits[pivot, max(side, 0)]
    if np.isfinite(limit) and np.count_nonzero(frame.matrix[pivot]) > 1:
        name = frame.motion.model.variables[pivot]
        raise jump_failures.unsupported(f"limits on {name}, which a threshold ties to others.")
    end = float((limit - frame.origin[pivot]) / frame.matrix[pivot, i])
    return float(side * np.floor(side * end)) if frame.whole[i] else end


def wall(mesh: Mesh, i: int, side: int) -> float:
    """The end that the model gives to line i on that side; infinite if it gives none."""
    motion = mesh.frame.motion
    end = declared_end(mesh, i, side, np.c_[motion.low, motion.high])
    gates = [gate for gate in mesh.frame.gates if (gate.axis, gate.side) == (i, side)]
    return gates[0].end if gates and side * gates[0].level <= side * end else end


def is_closed(reactions: Reactions, mesh: Mesh, i: int, side: int, end: float) -> bool:
    """Whether no path passes that level of line i, from anywhere on the mesh."""
    if side * (end - wall(mesh, i, side)) >= -LOCATED * np.ptp(mesh.lines[i].edges):
        return True
    frame, random, motion = mesh.frame, np.random.default_rng(0), mesh.frame.motion
    # The extremes are what leads furthest.
    inside = np.vstack(
        [
            random.choice(np.r_[line.ends, random.choice(line.nodes, 4)], PROBES)
            for line in mesh.lines
        ]
    )
    picks = np.r_[
        mesh.sites.argmin(axis=1),
        mesh.sites.argmax(axis=1),
        random.integers(mesh.shape[0], size=PROBES),
    ]
    inside = np.vstack([inside, mesh.sites[:, picks[:PROBES]]])
    inside[i] = side * np.minimum(side * inside[i], side * end)
    face = inside.copy()
    face[i] = end - side * frame.whole[i] * (np.arange(PROBES) % EXACT_ENDS)
    if not frame.whole[i]:
        transport = transport_at(mesh, face, frame.to_model(face))
        if transport.diffusion[i, i].any() or (side * transport.velocity[i] > 0).any():
            return False
    y = np.hstack([face, inside])
    x = frame.to_model(np.where(frame.whole[:, None], np.rint(y), y))
    x = x[:, motion.is_valid(x)]
    happens = reactions.usable_rates(x) > 0
    happens[[gate.jump for gate in frame.gates]] = True
    panels = dict.fromkeys(range(motion.dimension), 1)
    for jump in np.flatnonzero(happens.any(axis=1)).tolist():
        after = landings(motion, jump, x[:, happens[jump]], panels).states
        reached = frame.to_grid(after[:, motion.is_valid(after)])[i]
        if (side * (reached - end) > LOCATED * np.ptp(mesh.lines[i].edges)).any():
            return False
    return True


def cuts_of(reactions: Reactions, mesh: Mesh) -> list[tuple[int, int]]:
    """The (line, side) at which the mesh ends although paths could go on."""
    return [
        (i, side)
        for i, line in enumerate(mesh.lines)
        for side in (() if line.periodic else (-1, 1))
        if not is_closed(reactions, mesh, i, side, line.ends[max(side, 0)])
    ]


def farthest(problem: Problem, mesh: Mesh, i: int, side: int, distance: float) -> float:
    """The end of line i if it is moved outward by that distance, or as far as it can be."""
    line = mesh.lines[i]
    near = float(line.ends[max(side, 0)])
    limits = wall(mesh, i, side), declared_end(mesh, i, side, problem.box)
    wanted = near + side * (np.ceil(distance) if line.whole else distance)
    far = side * min(side * end for end in (wanted, *limits))
    if (
        far == limits[0]
        and (far == near or mesh.frame.gates)
        or not is_closed(problem.reactions, mesh, i, side, far)
    ):
        return far
    if is_closed(problem.reactions, mesh, i, side, near):
        return near
    while abs(far - near) > (1 if line.whole else LOCATED * np.ptp(line.edges)):
        middle = (near + far) // 2 if line.whole else (near + far) / 2
        near, far = (
            (near, middle) if is_closed(problem.reactions, mesh, i, side, middle) else (middle, far)
        )
    return far
