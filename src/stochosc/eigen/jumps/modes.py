"""A jump model's modes as coefficients on a mesh."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stochosc.dynamics.reactions import Reactions
from stochosc.eigen.grid.modes import DRAW_MARGIN, STATES_AT_ONCE, clear_of_ripple, moments_of
from stochosc.eigen.jumps.generator import Generator
from stochosc.eigen.jumps.lookup import Lookup
from stochosc.eigen.jumps.mesh import Mesh
from stochosc.eigen.jumps.operator import JumpOperator
from stochosc.eigen.jumps.transport import face_of
from stochosc.eigen.modes import Channel, Modes
from stochosc.spectral.operator import Operator


def evaluated(
    mesh: Mesh, reactions: Reactions, coefficients: np.ndarray, states: np.ndarray
) -> np.ndarray:
    """A function at states (row, point): 0 after extinction, and NaN off the mesh."""
    parts = []
    for x in np.array_split(
        mesh.frame.motion.padded(states), states.shape[1] // STATES_AT_ONCE + 1, 1
    ):
        y = mesh.frame.to_grid(x)
        inside = mesh.contains(y) & mesh.frame.holds(x)
        values = np.full(len(inside), complex(np.nan, np.nan))
        values[inside] = mesh.sampling(y[:, inside]) @ coefficients
        values[reactions.is_dead(x)] = 0
        parts.append(values)
    return np.concatenate(parts)


@dataclass
class JumpModes(Modes):
    """States are full states. Along a large count, nodes lie between the whole numbers."""

    reactions: Reactions
    mesh: Mesh
    backward: np.ndarray  # (mode, coefficient) of Q*
    forward: np.ndarray  # (mode, coefficient) of P, as a density over the frame's coordinates
    density: np.ndarray  # likewise of P0

    @property
    def nodes(self) -> np.ndarray:
        return self.mesh.states

    @cached_property
    def probability(self) -> np.ndarray:
        return (self.mesh.values(self.density) * self.mesh.weights).ravel()

    @cached_property
    def values(self) -> np.ndarray:
        return np.array([self.mesh.values(mode).ravel() for mode in self.backward])

    def gradient(self, mode: int = 0) -> np.ndarray:
        return self.gradient_of(self.backward[mode])

    def gradient_of(self, coefficients: np.ndarray) -> np.ndarray:
        """0 along counts, and along what a refractory time holds: no force moves those."""
        frame, motion = self.mesh.frame, self.mesh.frame.motion
        gradient = np.zeros(self.nodes.shape, coefficients.dtype)
        for i in np.flatnonzero(~frame.whole):
            slope = self.mesh.values(coefficients, int(i)).ravel()
            for gate in (gate for gate in frame.gates if gate.axis == i and gate.refractory):
                slope = slope * (self.nodes[motion.clock[gate.jump]] <= 0)
            gradient[: motion.continuous] += np.outer(frame.inverse[i, : motion.continuous], slope)
        gradient[: motion.dimension] *= motion.free(self.nodes)
        return gradient

    def evaluate(self, states: np.ndarray, mode: int = 0) -> np.ndarray:
        with np.errstate(all="ignore"):
            wrapped = self.mesh.frame.motion.jumps.wrapped(states)
            return evaluated(self.mesh, self.reactions, self.backward[mode], wrapped)

    def channel(self, mode: int = 0, first_variable: int = 0) -> Channel:
        return Lookup(self.mesh, self.reactions, self.backward[mode], first_variable)

    def draws(self, count: int) -> np.ndarray:
        mesh, motion = self.mesh, self.mesh.frame.motion
        y = mesh.nodes.reshape(-1, mesh.weights.size)
        x = mesh.frame.to_model(np.where(mesh.frame.whole[:, None], np.rint(y), y))
        clear = clear_of_ripple(self.probability, mesh.weights, DRAW_MARGIN).clip(0)
        clear *= motion.is_valid(x) & ~self.reactions.is_dead(x)
        return x[:, np.random.default_rng(0).choice(len(clear), count, p=clear / clear.sum())]

    def covariances(self, conjugate: bool = True) -> np.ndarray:
        return moments_of(self, self.mesh.weights, conjugate)

    def firing(self, jump: int) -> tuple[np.ndarray, np.ndarray] | None:
        for gate in self.mesh.frame.gates:
            if gate.jump == jump:
                face = face_of(self.mesh, gate)
                return face.states, face.flux @ self.density
        return None

    def expansion(self) -> "JumpExpansion":
        return JumpExpansion(self)


class JumpExpansion:
    def __init__(self, modes: JumpModes) -> None:
        self._modes, self._mesh = modes, modes.mesh
        self.backward, self.forward, self.density = modes.backward, modes.forward, modes.density
        with np.errstate(all="ignore"):
            self.operator: Operator = JumpOperator(Generator(modes.mesh, modes.reactions))

    def values(self, coefficients: np.ndarray) -> np.ndarray:
        return self._mesh.values(coefficients).ravel()

    def gradient(self, coefficients: np.ndarray) -> np.ndarray:
        return self._modes.gradient_of(coefficients)

    def moments(self, values: np.ndarray) -> np.ndarray:
        return self._mesh.moments(values)
