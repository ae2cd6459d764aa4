"""The attractors that scouts from far and wide lead to, and whether noise joins them."""

import numpy as np

from stochosc.dynamics.equilibria import Equilibrium, find_equilibria
from stochosc.dynamics.fields import Fields
from stochosc.dynamics.orbit import Attractor, Pursuit, at_rest
from stochosc.dynamics.stepper import Walkers

SCOUT_ROUNDS = 5  # enough for most scouts to arrive; the rest are pursued one by one
MAX_PURSUITS = 5
HORIZON = 1e8  # spreads; scouts start up to 1e4 away
REMOTENESS = 0.2  # weighs distance against unrest: far out, a scout may just be stuck
RUNNING_AWAY = 2.0  # growth of a scout's distance in its last round
# A state this near an attractor, relative to its size or the units, belongs to it. One orbit
# fills an irregular attractor only loosely.
NEAR = {"a rest state": 0.05, "a cycle": 0.05, "an irregular attractor": 0.3}
MAX_CORNERS = 300  # of an attractor's polygon, to bound the cost of distances
TRIAL_PATHS = 48
TRIAL_ROUNDS = 12
# Of the noise's amplitude. A barrier that holds at ten times the variance is some 60 times the
# noise, where rounding has long hidden the rate of switching.
TRIAL_NOISE = 3.2
TRIAL_RELAXATIONS = 5.0  # a shorter trial says nothing, as paths have had no time to spread


def find_attractors(
    fields: Fields, equilibria: list[Equilibrium], scouts: np.ndarray, units: np.ndarray
) -> list[Attractor]:
    """`units` are the sizes, by variable, below which two states count as one."""
    walkers = Walkers.release(fields, scouts, np.random.default_rng(0), noise=0)
    waiting = _most_settled_first(walkers, units)
    found: list[Attractor] = []
    picked = bool(fields.model.initial)  # Newton's method would leave the basin that was picked

    def is_known(states: np.ndarray) -> np.ndarray:
        near = [separation(fields, a.states, states, units) < NEAR[a.kind] for a in found]
        return np.any([np.zeros(states.shape[1], bool), *near], axis=0)

    for equilibrium in [*equilibria, *([] if picked else find_equilibria(fields, waiting))]:
        rest = at_rest(equilibrium.state, -equilibrium.rates.real.max())
        if equilibrium.stable and fields.holds(rest.states) and not is_known(rest.states):
            found.append(rest)
    pursuit = Pursuit(fields, units, HORIZON)
    # On a line every attractor is an equilibrium, or a wall.
    for _ in range(MAX_PURSUITS if fields.dimension > 1 or fields.limited.any() or picked else 0):
        if not (waiting := waiting[:, ~is_known(waiting)]).size:
            break
        x, waiting = waiting[:, 0], waiting[:, 1:]
        attractor = pursuit.follow(x, lambda state: bool(is_known(state[:, None])[0]))
        if attractor and not is_known(attractor.states).any():
            found.append(attractor)
        elif waiting.size:  # its neighbours would go the same way, so turn to scouts elsewhere
            remote = np.abs(fields.difference(waiting, x).T / units).max(axis=1)
            waiting = waiting[:, np.argsort(remote < np.median(remote), kind="stable")]
    return found


def _most_settled_first(walkers: Walkers, units: np.ndarray) -> np.ndarray:
    """Where the scouts get to, without those that are lost or still on their way out."""
    fields, centre, distances = walkers.fields, np.median(walkers.x, axis=1), []
    for _ in range(SCOUT_ROUNDS):
        offsets = fields.difference(walkers.run().swapaxes(0, 1), centre).T / units
        distances.append(1 + np.abs(offsets).max(axis=(1, 2)))
    growth = distances[-1] / distances[-2]
    order = np.argsort(np.abs(np.log(growth)) + REMOTENESS * np.log(distances[-1]))
    staying = (growth < RUNNING_AWAY) & (distances[-1] < HORIZON) & fields.holds(walkers.x)
    return walkers.x[:, order[staying[order]]]


def separation(fields: Fields, corners: np.ndarray, x: np.ndarray, units: np.ndarray) -> np.ndarray:
    """Of each state from a closed polygon, relative to its size or the units."""
    corners = corners[:, :: corners.shape[1] // MAX_CORNERS + 1]
    scale = np.maximum(np.ptp(corners, axis=1), units)[:, None, None]
    offsets = fields.difference(x[:, :, None], corners[:, None, :]) / scale
    sides = fields.difference(np.roll(corners, -1, axis=1), corners)[:, None, :] / scale
    along = (offsets * sides).sum(axis=0) / np.maximum((sides**2).sum(axis=0), np.finfo(float).tiny)
    return np.linalg.norm(offsets - along.clip(0, 1) * sides, axis=0).min(axis=1)


def are_isolated(fields: Fields, attractors: list[Attractor], units: np.ndarray) -> bool:
    """Whether two of them keep their paths even under far stronger noise."""
    random, traps = np.random.default_rng(0), 0
    for own, attractor in enumerate(attractors):
        starts = random.choice(attractor.states, TRIAL_PATHS, axis=1)
        walkers = Walkers.release(fields, starts, random, noise=TRIAL_NOISE)
        for _ in range(TRIAL_ROUNDS):
            walkers.run()
            distances = [
                np.abs(fields.difference(walkers.x[:, :, None], a.states[:, None]).T / units)
                .max(axis=2)
                .min(axis=0)
                for a in attractors
            ]
            if (np.argmin(distances, axis=0) != own).any():
                break
        else:
            traps += np.median(walkers.time) * attractor.rate > TRIAL_RELAXATIONS
    return traps > 1
