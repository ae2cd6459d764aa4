"""Short paths that are right on average, with no compiled code.

Each step's length follows from the state before it, never from the noise, so it adds no bias.
"""

import numpy as np

from stochosc.dynamics.equilibria import times
from stochosc.dynamics.fields import Fields
from stochosc.dynamics.stepper import mean_rate
from stochosc.dynamics.tape import Replayed, is_finite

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
    time, scales = np.zeros(2 * count), np.ones_like(x) / spread[:, None]
    walls = np.flatnonzero(fields.limited & ~fields.periodic)
    for _ in range(MAX_STEPS):
        f, jacobian, g = fields.together(x)
        kicks = random.normal(size=(fields.sources, count))
        kicks = np.concatenate([kicks, -kicks], axis=1)
        known = x, f, jacobian, g, fields.diffusion_divergence(x), kicks, scales, time
        dt, predicted = _predicted(*known, scalars=[duration])
        if not dt.any():
            break
        ahead = fields.drift(fields.confine(predicted))
        x = np.where(dt > 0, _reflected(fields, walls, predicted + (ahead - f) * (dt / 2), g), x)
        time += dt
    return x, time


@Replayed
def _predicted(
    x: np.ndarray,
    f: np.ndarray,
    jacobian: np.ndarray,
    g: np.ndarray,
    divergence: np.ndarray,
    kicks: np.ndarray,
    scales: np.ndarray,
    time: np.ndarray,
    duration: float,
) -> tuple[np.ndarray, np.ndarray]:
    """The step, which is 0 where the fields are not finite, and Euler's end of it."""
    jacobian, diagonal = np.where(is_finite(jacobian), jacobian, 0), np.arange(len(f))
    diffusion = np.add.reduce(g * g, 1) / 2
    diffusing = diffusion * scales * scales
    diffusing = diffusing + np.where(diffusion > 0, divergence * divergence / diffusion, 0)
    moving = np.maximum(np.abs(jacobian[diagonal, diagonal]), np.abs(f) * scales)
    rate = np.maximum.reduce(np.maximum(moving / STEP, diffusing / NOISE_STEP))
    longest = np.minimum(duration - time, duration / MIN_STEPS)
    dt = np.minimum(1 / np.maximum(rate, mean_rate(jacobian) / STEP), longest)
    dt = np.where(dt > 0, dt, 0)
    return dt, x + f * dt + times(g, kicks) * np.sqrt(dt)


def _reflected(fields: Fields, walls: np.ndarray, x: np.ndarray, g: np.ndarray) -> np.ndarray:
    """At a wall along D n, as no flux through it implies."""
    for i in walls:
        along, depth = (g * g[i]).sum(axis=1), x[i].clip(fields.low[i], fields.high[i]) - x[i]
        x = x + 2 * depth * along / np.where(along[i] > 0, along[i], np.inf)
    return fields.confine(x)
