"""The coordinates of a jump model's mesh, in which nothing is conserved and no state is skipped.

The variables are origin + matrix y. Along counts a whole step in y is the least that jumps can
make, which takes care of conservation laws and parity. A threshold is a level of one coordinate,
and a refractory time is a stretch of that coordinate beyond the threshold.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from stochosc.dynamics import jump_failures
from stochosc.dynamics.census import Census
from stochosc.dynamics.motion import Motion
from stochosc.models.jumps import label

BESIDE = 1e-14  # of a gate's depth and level: keeps a state on its own side of the threshold
OFF_FRAME = 1e-6  # of a variable's size, or of 1
AFFINE = 1e-9


class Gate(NamedTuple):
    """A threshold that the continuous motion reaches."""

    jump: int
    axis: int
    side: int  # +1 if it is reached from below, else -1
    level: float
    depth: float  # from a typical reset to the threshold, and the length of the refractory stretch
    refractory: float

    @property
    def beside(self) -> float:
        """In depths."""
        return BESIDE * (1 + abs(self.level) / self.depth)

    @property
    def end(self) -> float:
        return self.level + self.side * self.depth * (self.refractory > 0)


@dataclass(frozen=True)
class Frame:
    motion: Motion
    origin: np.ndarray
    matrix: np.ndarray  # (variable, axis)
    pivots: np.ndarray  # for each axis, the variable that it stands for
    gates: tuple[Gate, ...]

    @cached_property
    def inverse(self) -> np.ndarray:
        """(axis, variable)."""
        inverse = np.zeros(self.matrix.T.shape)
        inverse[:, self.pivots] = np.linalg.inv(self.matrix[self.pivots])
        return inverse

    @cached_property
    def whole(self) -> np.ndarray:
        return self.pivots >= self.motion.continuous

    @cached_property
    def periodic(self) -> np.ndarray:
        return self.motion.periodic[self.pivots]

    def reordered(self, order: list[int]) -> "Frame":
        gates = tuple(gate._replace(axis=order.index(gate.axis)) for gate in self.gates)
        return Frame(self.motion, self.origin, self.matrix[:, order], self.pivots[order], gates)

    def to_model(self, y: np.ndarray) -> np.ndarray:
        """Full states."""
        motion = self.motion
        x = motion.padded((np.tensordot(self.matrix, y, 1).T + self.origin).T)
        for gate in (gate for gate in self.gates if gate.refractory):
            age, pivot = (
                gate.side * (y[gate.axis] - gate.level) / gate.depth,
                self.pivots[gate.axis],
            )
            x[motion.clock[gate.jump]] = np.where(
                age > 0, gate.refractory * np.maximum(1 - age, BESIDE), 0
            )
            held = motion.jumps.target(gate.jump, self.origin)[pivot]
            x[pivot] = np.where(age > 0, held, x[pivot])
        return x

    def to_grid(self, x: np.ndarray) -> np.ndarray:
        y = np.tensordot(self.inverse, (x[: len(self.origin)].T - self.origin).T, 1)
        for gate in (gate for gate in self.gates if gate.refractory):
            left = x[self.motion.clock[gate.jump]] / gate.refractory
            past = gate.side * (y[gate.axis] - gate.level) / gate.depth
            free = np.where(past > OFF_FRAME, np.nan, np.minimum(past, -gate.beside))
            past = np.where(left > 0, np.maximum(1 - left, gate.beside), free)
            y[gate.axis] = gate.level + gate.side * gate.depth * past
        return y

    def holds(self, x: np.ndarray) -> np.ndarray:
        """Whether states (row, point) obey what is conserved, as those of the model do."""
        own, counts = x[: len(self.origin)], self.motion.counts
        y = self.inverse @ (own.T - self.origin).T
        # A large count's nodes lie between whole numbers, where there is no parity.
        whole = self.whole[:, None] & (own[counts] == np.rint(own[counts])).all(axis=0)
        back = self.matrix @ np.where(whole, np.rint(y), y) + self.origin[:, None]
        return np.asarray(
            (np.abs(back - own) <= OFF_FRAME * (1 + np.abs(own) * AFFINE))[counts].all(axis=0)
        )


def frame_of(census: Census) -> Frame:
    """Raises NumericalFailure where thresholds allow none."""
    reactions, motion, states = census.reactions, census.reactions.motion, census.states
    moving = [i for i in range(motion.continuous) if i not in census.resting]
    columns, pivots = echelon(
        steps_of_counts(census, reactions.active & ~reactions.transient),
        np.argsort(states[motion.counts].mean(1)),
    )
    matrix = np.zeros((motion.dimension, len(moving) + len(pivots)))
    matrix[moving, range(len(moving))] = 1
    matrix[motion.continuous :, len(moving) :] = columns
    all_pivots = np.array(moving + [motion.continuous + pivot for pivot in pivots], int)
    origin = states[: motion.dimension, 0].copy()
    origin[moving] = 0
    for axis in range(len(moving), len(all_pivots)):  # so that y is 0 at the least count
        origin -= matrix[:, axis] * (origin[all_pivots[axis]] // matrix[all_pivots[axis], axis])
    frame = Frame(motion, origin, matrix, all_pivots, ())
    for jump in motion.jumps.thresholds:
        frame = _with_gate(frame, jump, states)
    if not (on_frame := frame.holds(states)).all():
        raise jump_failures.several_classes(motion.model, states[:, [0, int(np.argmin(on_frame))]])
    return frame


def steps_of_counts(census: Census, jumps: np.ndarray) -> np.ndarray:
    """(step, count): enough of them to make up all that the marked jumps can take."""
    reactions, motion = census.reactions, census.reactions.motion
    x = np.hstack([reactions.probes, census.states[:, :: len(census.states.T) // 32]])
    steps = [np.eye(len(motion.counts))[motion.periodic[motion.counts]]]
    for jump in np.flatnonzero(jumps).tolist():
        some = x[:, :1] if motion.additive[jump] else x
        some = motion.padded(some[: motion.dimension])
        laws = sum(change.law is not None for change in motion.model.jumps[jump].changes)
        for draws in np.vstack([np.zeros(laws), np.eye(laws)]):
            steps.append((motion.after(jump, some, list(draws)) - some)[motion.counts].T)
    return np.unique(np.rint(np.nan_to_num(np.vstack(steps), posinf=0, neginf=0)), axis=0)


def echelon(steps: np.ndarray, order: np.ndarray) -> tuple[np.ndarray, list[int]]:
    """Hermite's normal form: whole columns that span the same lattice, and the pivot of each.

    The pivots come first in `order`, so the counts that follow from the others are the largest.
    """
    rest, columns, pivots = steps.astype(np.int64), list[np.ndarray](), []
    for count in order:
        while np.count_nonzero(rest[:, count]) > 1:  # Euclid's algorithm
            least = np.argmin(np.where(rest[:, count], np.abs(rest[:, count]), np.inf))
            multiples = rest[:, count] // rest[least, count]
            multiples[least] = 0
            rest = rest - multiples[:, None] * rest[least]
        for row in rest[rest[:, count] != 0]:
            column = row * np.sign(row[count])
            columns = [c - c[count] // column[count] * column for c in columns] + [column]
            pivots.append(int(count))
        rest = rest[rest[:, count] == 0]
    return np.array(columns, float).reshape(len(pivots), steps.shape[1]).T, pivots


def _with_gate(frame: Frame, jump: int, states: np.ndarray) -> Frame:
    """Shears the frame until the threshold is a level of one axis."""
    motion, pivots = frame.motion, frame.pivots
    name, refractory = label(jump, motion.model.jumps[jump]), motion.jumps.refractory(jump)
    corners = frame.origin[:, None] + np.c_[np.zeros(len(frame.origin)), frame.matrix]
    excess = motion.jumps.excess(jump, corners)
    slopes, own = excess[1:] - excess[0], states[: motion.dimension]
    if not slopes[~frame.whole].any():
        if refractory:
            raise jump_failures.unsupported(
                f"a refractory time after a threshold of counts, {name}."
            )
        return frame  # only jumps cross it
    y = frame.inverse @ (own.T - frame.origin).T
    found = motion.jumps.excess(jump, own)
    if not np.allclose(excess[0] + slopes @ y, found, 0, AFFINE * np.abs(found).max()):
        raise jump_failures.unsupported(
            f"a curved threshold, {name}. Make what it compares a variable of its own."
        )
    after = motion.after(jump, states, [np.zeros(1)] * motion.dimension)
    moved = np.abs(slopes) * np.abs(frame.inverse @ (after - states)[: motion.dimension]).mean(1)
    axis = int(np.argmax(np.where(frame.whole | (slopes == 0), -1, moved)))
    side, row = int(np.sign(slopes[axis])), slopes / slopes[axis]
    taken = [gate for gate in frame.gates if gate.axis == axis]
    if any(gate.side == side or np.count_nonzero(row) > 1 for gate in taken):
        raise jump_failures.unsupported(f"two thresholds that bound one variable alike, as {name}.")
    held = [pivots[axis] in motion.held.get(jump, ())] * bool(refractory)
    if held and not (all(held) and np.ptp(after[pivots[axis]]) == 0):
        raise jump_failures.unsupported(
            f"a refractory time unless the threshold's variable is set to a constant, as in {name}."
        )
    shear = np.eye(len(pivots))
    shear[axis] = row
    ways = np.abs(motion.jumps.excess(jump, after[: motion.dimension]))
    depth = float((np.median(ways) or np.abs(found).max()) / abs(slopes[axis]))
    gate = Gate(jump, axis, side, -excess[0] / slopes[axis], depth, refractory)
    matrix = frame.matrix @ np.linalg.inv(shear)
    return Frame(motion, frame.origin, matrix, pivots, (*frame.gates, gate))
