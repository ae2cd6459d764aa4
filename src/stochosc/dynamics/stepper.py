"""A linearly implicit midpoint rule in which each path has its own step.

A step is judged against the path's own range, so stiffness and units do not matter.
"""

from dataclasses import dataclass

import numpy as np

from stochosc.dynamics.equilibria import invert_each, times
from stochosc.dynamics.fields import Fields
from stochosc.dynamics.tape import Replayed, is_finite

STEPS_PER_ROUND = 32
LOCAL_ERROR = 0.01  # of a step, relative to the path's range
LONGEST_STRIDE = 0.4  # likewise
FASTEST_SHRINKING = 30  # of a path's range in one round


def mean_rate(jacobian: np.ndarray) -> np.ndarray:
    """The geometric mean of the local rates."""
    if len(jacobian) == 1:
        return np.abs(jacobian[0, 0])
    if len(jacobian) == 2:
        return np.sqrt(np.abs(jacobian[0, 0] * jacobian[1, 1] - jacobian[0, 1] * jacobian[1, 0]))
    return np.abs(np.linalg.det(jacobian.transpose(2, 0, 1))) ** (1 / len(jacobian))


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
    visited, taken = np.empty((steps, *x.shape)), np.empty((steps, x.shape[1]))
    here, shape = fields.together(x), (steps, fields.sources, x.shape[1])
    kicks, extra = noise * random.normal(size=(2, *shape)) if noise else np.zeros((2, *shape))
    # The extra noise is additive: more multiplicative noise could make the paths diverge.
    heat = (
        heating * np.einsum("ikn,skn->sin", here[2], extra) if heating else np.zeros_like(visited)
    )
    limits = np.stack(np.broadcast_arrays(x, size, fields.keeps_sign[:, None]))
    for index in range(steps):
        trial, dt, *proposal = _proposed(x, *here, dt, kicks[index], heat[index])
        trial = fields.confine(trial)
        there = fields.together(trial)
        x, dt, taken[index], *here = _advanced(x, trial, dt, limits, *proposal, *here, *there)
        visited[index] = x
    return visited, dt, taken


@Replayed
def _proposed(
    x: np.ndarray,
    f: np.ndarray,
    jacobian: np.ndarray,
    g: np.ndarray,
    dt: np.ndarray,
    kick: np.ndarray,
    heat: np.ndarray,
) -> tuple[np.ndarray, ...]:
    """The trial and its time; the step, the drift after it if linear, and the implicit factor."""
    jacobian = np.where(is_finite(jacobian), jacobian, 0)
    dt = np.minimum(dt, 1.5 / mean_rate(jacobian))  # longer steps would ring, not relax
    implicit = invert_each(np.eye(len(f))[:, :, None] - 0.5 * dt * jacobian)
    step = times(implicit, f * dt + (times(g, kick) + heat) * np.sqrt(dt))
    return x + step, dt, step, f + times(jacobian, step), implicit


@Replayed
def _advanced(
    x: np.ndarray,
    trial: np.ndarray,
    dt: np.ndarray,
    limits: np.ndarray,
    step: np.ndarray,
    expected: np.ndarray,
    implicit: np.ndarray,
    *fields: np.ndarray,
) -> tuple[np.ndarray, ...]:
    """The states, the next steps, those taken, and f, its Jacobian and g. `fields` are those
    three at x and at the trial."""
    here, there = fields[:3], fields[3:]
    start, size, keeps_sign = (limits[k] for k in range(3))
    correction = times(implicit, there[0] - expected) * (dt / 3)
    scale = size + 0.2 * np.abs(x - start) + 1e-12 * np.abs(x) + 1e-100
    inaccuracy = np.sqrt(np.abs(correction) / (LOCAL_ERROR * scale))
    excess = np.maximum(inaccuracy, np.abs(step) / (LONGEST_STRIDE * scale))
    excess = np.maximum.reduce(np.where(keeps_sign * x * trial < 0, np.inf, excess))
    excess = np.where(is_finite(excess + np.add.reduce(np.add.reduce(there[2]))), excess, 10)
    good = excess < 3
    # The step follows slowly, so that it hardly depends on the last kick.
    change = np.where(good, np.maximum(excess, 0.01) ** -0.3, np.maximum(1 / excess, 1e-4))
    kept = (np.where(good, *pair) for pair in zip(there, here, strict=True))
    return np.where(good, trial, x), dt * change, np.where(good, dt, 0), *kept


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
