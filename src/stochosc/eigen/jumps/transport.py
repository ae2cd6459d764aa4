"""Drift and diffusion along the lines of a mesh, and the thresholds to which they lead.

The weak form is  <v, L u> = int v (f - div D).grad u - grad v . D grad u,  which reflects at the
ends. At a threshold Nitsche's method imposes u = u(reset): the flux there is a functional of the
test function, and it jumps to the reset as any other rate does. That is consistent for Q* and for
P0 alike, with or without noise across the threshold.
"""

from functools import reduce
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from stochosc.eigen.jumps.form import Term
from stochosc.eigen.jumps.frame import BESIDE, Frame, Gate
from stochosc.eigen.jumps.mesh import Mesh
from stochosc.models import expression as ex

NITSCHE = 4.0  # times degree^2 D / width: twice what keeps the form dissipative
NUDGE = 1e-4  # of a cell, for the derivative of D


class Transport(NamedTuple):
    """In the frame's coordinates, along the lines."""

    velocity: np.ndarray  # f - div D, (line, point)
    diffusion: np.ndarray  # D, (line, line, point)


def transport_at(mesh: Mesh, y: np.ndarray, x: np.ndarray) -> Transport:
    """At points y (axis, point), which are the full states x. What is undefined counts as 0."""
    frame, count = mesh.frame, len(mesh.lines)
    motion = frame.motion
    velocity = frame.inverse[:count] @ _finite(motion.drift(x))
    for gate in (gate for gate in frame.gates if gate.refractory):
        speed = gate.side * gate.depth / gate.refractory
        velocity[gate.axis] = np.where(x[motion.clock[gate.jump]] > 0, speed, velocity[gate.axis])
    if set(ex.names(*sum(motion.model.noise, ()))) & set(motion.model.variables):
        for j, line in enumerate(mesh.lines):
            nudge = np.zeros_like(y)
            nudge[j] = NUDGE * line.widths[line.locate(y[j])[0]]
            # At a threshold only the free side counts.
            ends = [y + nudge, y - nudge]
            for gate in (gate for gate in frame.gates if gate.axis == j):
                free = gate.side * (y[j] - gate.level) <= 0
                for end in ends:
                    end[j] = np.where(free & (gate.side * (end[j] - gate.level) > 0), y[j], end[j])
            above, below = (_diffusion(frame, frame.to_model(end), count)[:, j] for end in ends)
            velocity -= (above - below) / (ends[0][j] - ends[1][j])
    return Transport(velocity, _diffusion(frame, x, count))


def _finite(values: np.ndarray) -> np.ndarray:
    return np.where(np.isfinite(values), values, 0)


def _diffusion(frame: Frame, x: np.ndarray, count: int) -> np.ndarray:
    noise = np.tensordot(frame.inverse[:count], _finite(frame.motion.noise(x)), 1)
    for gate in (gate for gate in frame.gates if gate.refractory):
        noise[gate.axis] *= x[frame.motion.clock[gate.jump]] <= 0
    return np.einsum("ikn,jkn->ijn", noise, noise) / 2


def transport_terms(mesh: Mesh, transport: Transport) -> list[Term]:
    lines, shape = range(len(mesh.lines)), mesh.weights.shape

    def term(values: np.ndarray, test: int | None, trial: int) -> Term:
        return Term(values.reshape(shape) * mesh.weights, mesh.tables(test), mesh.tables(trial))

    return [term(transport.velocity[i], None, i) for i in lines] + [
        term(-transport.diffusion[i, j], i, j) for i in lines for j in lines
    ]


class Face(NamedTuple):
    """The nodes of a threshold, or of the end of a refractory time."""

    states: np.ndarray  # full states (row, node)
    values: csr_array  # (node, function)
    flux: csr_array  # likewise: the probability that leaves there in a unit of time
    conormal: csr_array  # likewise: the outward n . D grad, times the nodes' weights


def face_of(mesh: Mesh, gate: Gate, at_end: bool = False) -> Face:
    line, rules = mesh.lines[gate.axis], [line.rule for line in mesh.lines]
    level = (gate.end if at_end else gate.level) - gate.side * gate.depth * BESIDE
    rules[gate.axis] = np.array([level]), np.ones(1)
    weights = reduce(np.multiply.outer, [np.ones(mesh.shape[0]), *(r[1] for r in rules)]).ravel()
    y = mesh.product([rule[0] for rule in rules]).reshape(-1, len(weights))
    x = mesh.frame.to_model(y)
    velocity, diffusion = (part[gate.axis] for part in transport_at(mesh, y, x))
    values = mesh.sampling(y)
    conormal = csr_array(values.shape)
    for j in np.flatnonzero(diffusion.any(axis=1)):
        conormal += mesh.sampling(y, int(j)) * (gate.side * weights * diffusion[j])[:, None]
    width = line.widths[line.locate(np.array(level))[0]]
    speed = (gate.side * velocity).clip(0) + NITSCHE * line.degree**2 * diffusion[gate.axis] / width
    return Face(x, values, csr_array(values * (weights * speed)[:, None] - conormal), conormal)
