"""Modes such as (-1)^n, which no spline holds: slow, if only rare jumps change n's parity."""

import numpy as np

from stochosc.eigen.jumps.frame import echelon, steps_of_counts
from stochosc.eigen.jumps.level import Level

RARE = 3  # times the decay rate of the last mode that matters: a jump that is no more frequent


def unseen_parity(level: Level, eigenvalues: np.ndarray) -> str:
    """A large count with such a mode among these, or slower; empty if there is none."""
    mesh, frame, motion = level.mesh, level.mesh.frame, level.mesh.frame.motion
    smooth = [i for i, line in enumerate(mesh.lines) if line.whole and not line.is_exact]
    if not smooth:
        return ""
    rates = level.problem.reactions.usable_rates(mesh.states) @ level.probability.ravel()
    frequent = rates > RARE * -eigenvalues.real.min()
    steps = steps_of_counts(level.problem.census, frequent) @ frame.inverse[:, motion.counts].T
    exact = [i for i in np.flatnonzero(frame.whole) if i not in smooth]
    columns, axes = echelon(np.rint(steps), np.array(exact + smooth))
    for column, axis in zip(columns.T, axes, strict=True):
        if axis in smooth and column[axis] > 1:
            return motion.model.variables[frame.pivots[axis]]
    return ""
