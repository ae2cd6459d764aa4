"""A linearly implicit midpoint rule in which each path has its own step.

A step is judged against the path's own range, so stiffness and units do not matter.
"""

from dataclasses import dataclass

import numpy as np

from stochosc.dynamics.equilibria import invert_each, times
from stochosc.dynamics.fields import Fields

STEPS_PER_ROUND = 32
LOCAL_ERROR = 0.01  # of a step, relative to the path's range
LONGEST_STRIDE = 0.4  # likewise
FASTEST_SHRINKING = 30  # of a path's range in one round


def mean_rate(jacobian: np.ndarray) -> np.ndarray:
    """The geometric mean of the local rates."""
    if len(jacobian) == 2:
        determinant = jacobian[0, 0] * jacobian[1, 1] - jacobian[0, 1] * jacobian[1, 0]
    else:
        determinant = np.linalg.det(jacobian.transpose(2, 0, 1))
    return np.abs(determinant) ** (1 / len(jacobian))


def run_round(
    fields: Fields,
    x: np.ndarray,
    dt: np.ndarray,
    size: np.ndarray,
    random: np.random.Generator,
    heating: float = 0,
    noise: float = 1,
    steps: int = STEPS_PER_ROUND,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """One round. Returns the states, the next steps, and the steps taken (0 if refused)."""
    identity, start = np.eye(fields.dimension)[:, :, None], np.ascontiguousarray(x)
    visited, taken = np.empty((steps, *x.shape)), np.empty((steps, x.shape[1]))
    x, here, size = start, fields.together(start), np.ascontiguousarray(size) + 1e-100
    f, jacobian, g = fields.apart(here)
    shape, signed = (steps, fields.sources, x.shape[1]), np.flatnonzero(fields.keeps_sign)
    if noise:
        kicks = noise * random.normal(size=shape)
        # The extra noise is additive: more multiplicative noise could make the paths diverge.
        heat = heating * np.einsum("ikn,skn->sin", g, random.normal(size=shape)) if heating else 0
    for index in range(steps):
        if not np.isfinite(jacobian).all():
            jacobian[~np.isfinite(jacobian)] = 0
        dt = np.minimum(dt, 1.5 / mean_rate(jacobian))  # longer steps would ring, not relax
        push = f * dt
        if noise:
            push += (times(g, kicks[index]) + (heat[index] if heating else 0)) * np.sqrt(dt)
        implicit = invert_each(identity - 0.5 * dt * jacobian)
        step = times(implicit, push)
        trial = fields.confine(x + step)
        there = fields.together(trial)
        f_trial, _, g_trial = fields.apart(there)
        correction = times(implicit, f_trial - f - times(jacobian, step))
        scale = size + 0.2 * np.abs(x - start) + 1e-12 * np.abs(x)
        inaccuracy = np.sqrt(np.abs(correction) / scale * (dt * (1 / 3 / LOCAL_ERROR)))
        excess = np.maximum.reduce(np.maximum(inaccuracy, np.abs(step) / (LONGEST_STRIDE * scale)))
        refused = ~np.isfinite(excess + np.add.reduce(g_trial, (0, 1)))
        for i in signed:
            refused |= x[i] * trial[i] < 0
        excess[refused] = 10
        # The step follows slowly, so that it hardly depends on the last kick.
        taken[index], change = dt, np.maximum(excess, 0.01) ** -0.3
        if len(bad := (excess >= 3).nonzero()[0]):
            trial[:, bad], there[:, bad], taken[index, bad] = x[:, bad], here[:, bad], 0
            change[bad] = np.maximum(1 / excess[bad], 1e-4)
        x, here[:], dt = trial, there, dt * change
        visited[index] = x
    return visited, dt, taken


@dataclass
class Walkers:
    """Paths that keep their own steps and ranges from round to round."""

    fields: Fields
    x: np.ndarray
    dt: np.ndarray
    size: np.ndarray
    time: np.ndarray
    random: np.random.Generator
    noise: float

    @classmethod
    def release(
        cls, fields: Fields, x: np.ndarray, random: np.random.Generator, noise: float = 1
    ) -> "Walkers":
        """`noise` multiplies the model's own."""
        return cls(fields, x, *first_steps(fields, x), np.zeros(x.shape[1]), random, noise)

    def keep(self, paths: np.ndarray) -> None:
        parts = (self.x, self.dt, self.size, self.time)
        self.x, self.dt, self.size, self.time = (part[..., paths] for part in parts)

    def run(self) -> np.ndarray:
        """One round; returns the states (step, variable, path)."""
        visited, self.dt, taken = run_round(
            self.fields, self.x, self.dt, self.size, self.random, noise=self.noise
        )
        self.x, self.time = visited[-1], self.time + taken.sum(axis=0)
        self.size = next_size(visited, self.size)
        return visited


def first_steps(fields: Fields, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A step and a range. Until a path has its own, that is what a few short steps would give."""
    jacobian = fields.jacobian(x)
    stiffness = np.maximum(np.abs(jacobian.diagonal()).max(axis=1), mean_rate(jacobian))
    dt = np.where(stiffness > 0, 0.1 / stiffness, 1e-3)
    ahead = np.abs(fields.drift(x)) * dt + np.abs(fields.noise(x)).sum(axis=1) * np.sqrt(dt)
    return dt, 4 * (ahead + (np.abs(np.nan_to_num(jacobian)) * ahead).sum(axis=1) * dt)


def next_size(visited: np.ndarray, size: np.ndarray) -> np.ndarray:
    """Half the range of a round, less its start."""
    return np.maximum(np.ptp(visited[STEPS_PER_ROUND // 4 :], axis=0) / 2, size / FASTEST_SHRINKING)
