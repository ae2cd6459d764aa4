"""Short paths that are right on average, with no compiled code.

Each step's length follows from the state before it, never from the noise, so it adds no bias.
"""

import numpy as np

from stochosc.dynamics.equilibria import times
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
    count, x = x.shape[1], np.ascontiguousarray(np.tile(x, 2))
    time, scales = np.zeros(2 * count), 1 / spread[:, None]
    walls = np.flatnonzero(fields.limited & ~fields.periodic)
    for _ in range(MAX_STEPS):
        f, jacobian, g = fields.apart(fields.together(x))
        dt = np.minimum(_longest_step(fields, x, f, jacobian, g, scales), duration / MIN_STEPS)
        dt = np.fmax(np.minimum(dt, duration - time), 0)  # which is 0 for NaN
        if not dt.any():
            break
        kicks = random.normal(size=(fields.sources, count))
        kicked = x + times(g, np.concatenate([kicks, -kicks], axis=1)) * np.sqrt(dt)
        ahead = fields.drift(fields.confine(kicked + f * dt))
        x = np.where(dt > 0, _reflected(fields, walls, kicked + (f + ahead) * (dt / 2), g), x)
        time += dt
    return x, time


def _longest_step(
    fields: Fields,
    x: np.ndarray,
    f: np.ndarray,
    jacobian: np.ndarray,
    g: np.ndarray,
    scales: np.ndarray,
) -> np.ndarray:
    jacobian[~np.isfinite(jacobian)] = 0
    own = np.abs(jacobian.reshape(-1, x.shape[1])[:: len(x) + 1])
    diffusion = np.add.reduce(g * g, 1) / 2
    diffusing = diffusion * scales**2
    if (divergence := fields.diffusion_divergence(x)).any():
        diffusing += divergence**2 / np.where(diffusion > 0, diffusion, np.inf)
    rates = np.maximum(np.maximum(own, np.abs(f) * scales), diffusing * (STEP / NOISE_STEP))
    return STEP / np.maximum(np.maximum.reduce(rates), mean_rate(jacobian))


def _reflected(fields: Fields, walls: np.ndarray, x: np.ndarray, g: np.ndarray) -> np.ndarray:
    """At a wall along D n, as no flux through it implies."""
    for i in walls:
        along, depth = (g * g[i]).sum(axis=1), x[i].clip(fields.low[i], fields.high[i]) - x[i]
        x = x + 2 * depth * along / np.where(along[i] > 0, along[i], np.inf)
    return fields.confine(x)
