"""States from which to look for a model's attractors."""

import numpy as np

from stochosc.dynamics.equilibria import Equilibrium
from stochosc.dynamics.fields import Fields

PATHS = 192


def scattered_states(fields: Fields, random: np.random.Generator) -> np.ndarray:
    """States of many magnitudes, most of them near 1 and many all positive."""
    shape = (fields.dimension, PATHS)
    decades = np.resize([0.3, 1.0, 1.0, 3.0], PATHS)
    size = 10 ** (decades * (random.normal(size=PATHS) + 0.5 * random.normal(size=shape)))
    x = size * np.where(np.arange(PATHS) % 3, random.choice([-1, 1], shape), 1)
    limits = np.array(fields.model.numeric(fields.model.box))
    lows, highs = np.maximum(fields.low, limits[:, 0]), np.minimum(fields.high, limits[:, 1])
    for i, (low, high) in enumerate(zip(lows, highs, strict=True)):
        if np.isfinite(high - low):
            x[i] = random.uniform(low, high, PATHS)
        elif fields.limited[i]:
            x[i] = low + size[i] if np.isfinite(low) else high - size[i]
    return x


def starting_ensembles(
    fields: Fields, equilibria: list[Equilibrium], guesses: np.ndarray, random: np.random.Generator
) -> list[np.ndarray]:
    """Starting ensembles, the most promising first."""
    if initial := fields.model.initial_state:
        return [np.repeat(np.array(initial)[:, None], PATHS, axis=1)]
    clouds = []
    for equilibrium in equilibria:
        if not equilibrium.spread.any():
            continue
        clouds.append(_cloud(fields, equilibrium, max(PATHS // len(equilibria), 32), random))
    moderate = guesses[:, ::4]
    if not clouds:
        return [np.tile(moderate, 4), guesses]
    if fields.limited.any():  # walls and periods allow attractors with no equilibrium nearby
        borrowed = random.permutation(np.hstack(clouds), axis=1)[:, : moderate.shape[1]]
        closed = np.isfinite(fields.high - fields.low)[:, None]
        clouds.append(np.where(closed, moderate, borrowed))
    return [fields.confine(np.hstack(clouds)), np.tile(moderate, 4)]


def _cloud(
    fields: Fields, equilibrium: Equilibrium, count: int, random: np.random.Generator
) -> np.ndarray:
    """Wide enough to find a cycle round the point, but not far into the nonlinear range."""
    centre, linear = equilibrium.state[:, None], fields.jacobian(equilibrium.state)
    directions = random.normal(size=(fields.dimension, count))
    radii = (4 if equilibrium.stable else 1000) ** random.random(count)
    offsets = equilibrium.spread @ (directions * radii / np.linalg.norm(directions, axis=0))
    units = np.linalg.norm(equilibrium.spread, axis=1)[:, None] + 1e-300
    for _ in range(40):
        expected = linear @ offsets
        surprise = np.abs((fields.drift(centre + offsets) - expected) / units).max(axis=0)
        damping = np.abs(fields.jacobian(centre + offsets).trace() - linear.trace())
        near = surprise <= 2 * np.abs(expected / units).max(axis=0)
        near &= damping <= 8 * np.abs(equilibrium.rates.real).sum()
        if near.all():
            break
        offsets[:, ~near] /= 2
    return centre + offsets
