"""Short paths that are right on average, with no compiled code.

Each step's length follows from the state before it, never from the noise, so it adds no bias.
"""

import numpy as np

from stochosc.dynamics.fields import Fields
from stochosc.dynamics.stepper import mean_rate

MIN_STEPS, MAX_STEPS = 24, 120
STEP = 0.2  # of the fastest local time: Heun's method is then good to 1%
NOISE_STEP = 0.04  # of the time in which the noise changes, or crosses the spread: it is Euler's


def run_until(
    fields: Fields, x: np.ndarray, duration: float, spread: np.ndarray, random: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Two paths with opposite noise from each state: their ends, and the times that they reach.

    A path in a stiff or singular place runs out of steps, and ends early.
    """
    count, x = x.shape[1], np.tile(x, 2)
    time = np.zeros(2 * count)
    for _ in range(MAX_STEPS):
        f, g = fields.drift(x), fields.noise(x)
        dt = np.minimum(_longest_step(fields, x, f, g, spread), duration / MIN_STEPS)
        dt = np.nan_to_num(dt).clip(0, duration - time)
        if not dt.any():
            break
        kicks = random.normal(size=(fields.sources, count))
        kicked = x + (g * np.hstack([kicks, -kicks])).sum(axis=1) * np.sqrt(dt)
        ahead = fields.drift(fields.confine(kicked + f * dt))
        x = np.where(dt > 0, _reflected(fields, kicked + (f + ahead) / 2 * dt, g), x)
        time += dt
    return x, time


def _longest_step(
    fields: Fields, x: np.ndarray, f: np.ndarray, g: np.ndarray, spread: np.ndarray
) -> np.ndarray:
    jacobian = np.nan_to_num(fields.jacobian(x), posinf=0, neginf=0)
    stiffness = np.maximum(np.abs(jacobian.diagonal()).max(axis=1), mean_rate(jacobian))
    travel = (np.abs(f).T / spread).max(axis=1)
    diffusion = (g**2).sum(axis=1) / 2
    varying = fields.diffusion_divergence(x) ** 2 / np.where(diffusion > 0, diffusion, np.inf)
    diffusing = (varying.T + diffusion.T / spread**2).max(axis=1)
    return 1 / np.maximum(np.maximum(stiffness, travel) / STEP, diffusing / NOISE_STEP)


def _reflected(fields: Fields, x: np.ndarray, g: np.ndarray) -> np.ndarray:
    """At a wall along D n, as no flux through it implies."""
    for i in np.flatnonzero(fields.limited & ~fields.periodic):
        along, depth = (g * g[i]).sum(axis=1), x[i].clip(fields.low[i], fields.high[i]) - x[i]
        x = x + 2 * depth * along / np.where(along[i] > 0, along[i], np.inf)
    return fields.confine(x)
