"""States from which to look for a model's attractors."""

from collections.abc import Iterator

import numpy as np

from stochosc.dynamics.equilibria import Equilibrium
from stochosc.dynamics.fields import Fields
from stochosc.dynamics.orbit import Pursuit

PATHS = 192
SCOUTED_DECADES = (-1.0, 4.0)  # of the distance from the centre, in spreads
HORIZON = 1e60  # beyond the size of anything in any units
NO_WIDTH = 1e-12  # of the widest cloud: the accuracy of an equilibrium
PURSUED = 3  # guesses that are followed one by one, as a last resort


def scattered_states(fields: Fields, random: np.random.Generator) -> np.ndarray:
    """States of many magnitudes, most of them near 1 and many all positive."""
    shape = (fields.dimension, PATHS)
    decades = np.resize([0.3, 1.0, 1.0, 3.0], PATHS)
    size = 10 ** (decades * (random.normal(size=PATHS) + 0.5 * random.normal(size=shape)))
    x = size * np.where(np.arange(PATHS) % 3, random.choice([-1, 1], shape), 1)
    for i, (low, high) in enumerate(fields.box):
        if np.isfinite(high - low):
            x[i] = random.uniform(low, high, PATHS)
        elif fields.limited[i]:
            x[i] = low + size[i] if np.isfinite(low) else high - size[i]
    return x


def moderate(scattered: np.ndarray) -> np.ndarray:
    """Those of `scattered_states` that are of order 1."""
    return scattered[:, ::4]


def crossed(equilibria: list[Equilibrium], guesses: np.ndarray) -> np.ndarray:
    """Guesses with one variable at about its value in an equilibrium.

    Where units differ, one on an edge gives the scale at which to look for those inside.
    """
    states, columns = guesses.copy(), np.arange(guesses.shape[1])
    if equilibria:
        values = np.resize([e.state for e in equilibria], guesses.shape[::-1]).T
        rows = columns // len(equilibria) % len(guesses)
        states[rows, columns] = values[rows, columns] * np.linspace(1, 0.1, len(columns))
    return states


def states_around(fields: Fields, samples: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """In all directions from typical states, from well inside their range to far outside."""
    radii = 10 ** random.uniform(*SCOUTED_DECADES, PATHS)
    offsets = samples.std(axis=1)[:, None] * radii * random.normal(size=(len(samples), PATHS))
    return fields.clipped(fields.confine(samples.mean(axis=1)[:, None] + offsets))


def starting_ensembles(
    fields: Fields, equilibria: list[Equilibrium], guesses: np.ndarray, random: np.random.Generator
) -> Iterator[np.ndarray]:
    """Starting ensembles, the most promising first."""
    if initial := fields.model.initial_state:
        yield np.repeat(np.array(initial)[:, None], PATHS, axis=1)
        return
    equilibria = _off_edges(equilibria) or equilibria
    count, plain = max(PATHS // max(len(equilibria), 1), 32), moderate(guesses)
    clouds = [_cloud(fields, e, count, random) for e in equilibria if e.spread.any()]
    if clouds:
        if fields.limited.any():  # walls and periods allow attractors with no equilibrium nearby
            borrowed = random.permutation(np.hstack(clouds), axis=1)[:, : plain.shape[1]]
            closed = np.isfinite(fields.high - fields.low)[:, None]
            clouds.append(np.where(closed, plain, borrowed))
        yield fields.confine(np.hstack(clouds))
    if stable := [
        _cloud(fields, e, count, random) for e in equilibria if e.stable and e.spread.any()
    ]:
        yield fields.confine(np.hstack(stable))  # most paths from a saddle may run away
    yield np.tile(plain, 4)
    yield guesses
    # In units far from 1 the way to the attractor is so long that it looks like an escape.
    for guess in plain.T[:PURSUED]:
        if attractor := Pursuit(fields, np.abs(guess), HORIZON).follow(guess, lambda state: False):
            yield random.choice(attractor.states, PATHS, axis=1)


def _off_edges(equilibria: list[Equilibrium]) -> list[Equilibrium]:
    """Without those on an edge, such as an extinct species', whose clouds would straddle it."""
    widths = [np.linalg.norm(equilibrium.spread, axis=1) for equilibrium in equilibria]
    widest = np.max(widths, axis=0) if widths else 0
    return [e for e, w in zip(equilibria, widths, strict=True) if (w >= NO_WIDTH * widest).all()]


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
