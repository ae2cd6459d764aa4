"""Where a model's trajectories live and how fast they move, found with no hint of its units.

A small ensemble is released around the equilibria and followed until it settles. The result is
rough by design: the solver and the simulator refine it.
"""

from dataclasses import dataclass, replace

import numpy as np

from stochosc.dynamics.equilibria import MAX_EQUILIBRIA, Equilibrium, find_equilibria
from stochosc.dynamics.failures import escaping, not_finite, repeating, without_noise
from stochosc.dynamics.fields import Fields
from stochosc.dynamics.starts import (
    HORIZON,
    PATHS,
    crossed,
    moderate,
    scattered_states,
    starting_ensembles,
)
from stochosc.dynamics.stepper import (
    LONGEST_STRIDE,
    STEPS_PER_ROUND,
    first_steps,
    next_size,
    run_round,
)
from stochosc.errors import NumericalFailure

MIN_ROUNDS, MAX_ROUNDS = 2, 75
SAME_DRIFT = 1e-8  # relative: the accuracy of the equilibria, with room to spare
NEAR_HORIZON = 1e-10  # of it: still beyond the size of anything
HEATING = 1.5  # extra noise, relative to the model's own, that shows where rare paths go


@dataclass
class Survey:
    samples: np.ndarray  # (variable, sample): states on and near the attractors
    ends: np.ndarray  # (variable, path): where the paths stopped
    outskirts: np.ndarray  # like the samples, but with the rare excursions
    rate: float  # at which a typical path crosses its own range
    equilibria: tuple[Equilibrium, ...] = ()

    @property
    def rest_states(self) -> list[Equilibrium]:
        return [equilibrium for equilibrium in self.equilibria if equilibrium.stable]

    @property
    def spread(self) -> np.ndarray:
        return self.samples.std(axis=1)

    @property
    def fluctuations(self) -> np.ndarray:
        """The samples less their own path's mean, which leaves out the gaps between basins."""
        paths = self.samples.reshape(len(self.samples), -1, self.ends.shape[1])
        return (paths - paths.mean(axis=1, keepdims=True)).reshape(self.samples.shape)


def survey(fields: Fields) -> Survey:
    """Raises NumericalFailure where the paths escape or the equations are not finite."""
    random = np.random.default_rng(0)
    with np.errstate(all="ignore"):
        guesses = scattered_states(fields, random)
        if fields.model.initial:
            return _release(fields, [], guesses, random)
        equilibria = _equilibria_in_any_units(fields, guesses)
        if len(equilibria) > MAX_EQUILIBRIA:
            _refuse_repetition(fields, equilibria, moderate(guesses))
        found = _release(fields, equilibria, guesses, random)
        # Paths that had far to come may still be on their way, but are close enough for Newton.
        if not equilibria and _far_from(guesses, found.samples):
            starts = random.permutation(found.samples, axis=1)[:, :PATHS]
            if equilibria := find_equilibria(fields, starts):
                found = _release(fields, equilibria, guesses, random)
    return replace(found, equilibria=tuple(equilibria))


def survey_from(fields: Fields, states: np.ndarray) -> Survey:
    """Of the attractors that these states lead to."""
    random = np.random.default_rng(0)
    return _settle(fields, random.choice(states, PATHS, axis=1), random)


def _equilibria_in_any_units(fields: Fields, guesses: np.ndarray) -> list[Equilibrium]:
    """Far from the scale of the guesses, those on an edge draw Newton's method off the rest."""
    first = find_equilibria(fields, guesses)
    starts = np.hstack([guesses, crossed(first, guesses)])
    second = find_equilibria(fields, starts, np.repeat([False, True], guesses.shape[1]))
    return max(first, second, key=len)


def _refuse_repetition(fields: Fields, equilibria: list[Equilibrium], states: np.ndarray) -> None:
    """Wells without end, as on a washboard: the gap between two equilibria is a period."""
    positions = np.array([equilibrium.state for equilibrium in equilibria]).T
    for i in np.flatnonzero(~fields.limited):
        for period in np.unique(np.abs(positions[i, 1:] - positions[i, 0])):
            shift = period * np.eye(fields.dimension)[i][:, None]
            here, ahead, between = (fields.drift(states + part * shift) for part in (0, 1, 0.3))
            if np.abs(ahead - here).max() < SAME_DRIFT * np.abs(between - here).max():
                raise repeating(fields, int(i), period)


def _far_from(guesses: np.ndarray, samples: np.ndarray) -> bool:
    ratios = np.median(np.abs(samples), axis=1) / np.median(np.abs(guesses), axis=1)
    return bool((np.abs(np.log10(ratios)) > 1).any())


def _release(
    fields: Fields, equilibria: list[Equilibrium], guesses: np.ndarray, random: np.random.Generator
) -> Survey:
    failures = []
    for starts in starting_ensembles(fields, equilibria, guesses, random):
        try:
            return _settle(fields, starts, random)
        except NumericalFailure as failure:
            failures.append(failure)
    raise failures[0]


def _settle(fields: Fields, x: np.ndarray, random: np.random.Generator) -> Survey:
    finite = _finite(fields, x)
    if not finite.any():
        raise not_finite(fields, x[:, 0])
    x = x[:, finite]
    dt, size = first_steps(fields, x)
    origin = np.abs(x).max() + size.max()
    samples, extents, steps = x, [np.ptp(x, axis=1)], []
    ranges = []
    for rounds in range(1, MAX_ROUNDS + 1):
        visited, dt, taken = run_round(fields, x, dt, size, random)
        x = visited[-1]
        beyond = (fields.reach[:, 0] > x.T) | (fields.reach[:, 1] < x.T)
        if beyond.any(axis=1).mean() > 1 / 2:
            path, variable = np.argwhere(beyond)[0]
            raise escaping(fields, variable, x[:, path])
        alive = ((taken > 0).mean(axis=0) > 0.2) & (np.abs(x) < HORIZON).all(axis=0) & (dt < 1e100)
        if not alive.any():
            raise _stuck(fields, x[:, 0], dt[0], origin)
        if rounds >= MIN_ROUNDS:
            alive[alive] = ~_strays(x[:, alive], np.ptp(visited[:, :, alive], axis=0))
        x, dt, visited = x[:, alive], dt[alive], visited[:, :, alive]
        size = next_size(visited, size[:, alive])
        before, samples = samples, np.hstack(list(visited[1::2]))
        extents.append(np.ptp(samples, axis=1))
        steps.append(np.median(dt))
        ranges.append(np.median(np.ptp(visited, axis=0), axis=1))
        shift = np.abs(np.median(samples, axis=1) - np.median(before, axis=1))
        change = np.abs(extents[-1] - extents[-2]) / (np.minimum(*extents[-2:]) + 1e-300)
        steady = (change < 0.2) & (shift <= 0.25 * extents[-1])
        if rounds >= MIN_ROUNDS and steady.all():
            break
    else:
        growth = extents[-1] / (extents[MAX_ROUNDS // 2] + 1e-300)
        if growth.max() > 30:
            variable = int(np.argmax(growth))
            raise escaping(fields, variable, x[:, np.argmax(np.abs(x[variable]))])
    if np.abs(x).max() > NEAR_HORIZON * HORIZON:  # they look steady since the leaders were dropped
        raise _stuck(fields, x[:, np.argmax(np.abs(x).max(axis=0))], dt[0], origin)
    shrunk = ranges[-1] <= 1e-7 * np.median(ranges[len(ranges) // 2 :], axis=0)
    if (collapsed := shrunk | (extents[-1] <= 1e-11 * np.abs(samples).max(axis=1) + 1e-80)).any():
        if steps[-1] < 1e-12 * max(steps):
            raise not_finite(fields, x[:, 0])
        raise without_noise(fields, int(np.argmax(collapsed)), x[:, 0])
    repeats = 8 if fields.dimension == 3 else 1  # there the samples have to fill a volume
    x_many, dt_many, size_many = (np.tile(part, repeats) for part in (x, dt, size))
    outskirts = np.hstack([samples, _excursions(fields, x_many, dt_many, size_many, random)])
    return Survey(samples, x, outskirts, float(LONGEST_STRIDE / np.median(dt)))


def _excursions(
    fields: Fields, x: np.ndarray, dt: np.ndarray, size: np.ndarray, random: np.random.Generator
) -> np.ndarray:
    """States reached with stronger noise, and on the way back from there."""
    visited, dt, _ = run_round(fields, x, dt, size, random, HEATING)
    for _ in range(8):
        x = visited[-1]
        size = np.maximum(size, np.ptp(visited[-STEPS_PER_ROUND:], axis=0) / 2)
        extent = np.ptp(visited, axis=(0, 2))
        onward, dt, _ = run_round(fields, x, dt, size, random, steps=STEPS_PER_ROUND // 2)
        visited = np.concatenate([visited, onward])
        if (np.ptp(visited, axis=(0, 2)) <= 1.05 * extent).all():
            return np.hstack(list(visited))
    return np.hstack(list(visited[: STEPS_PER_ROUND // 4]))  # some escape; the solver will see


def follow_flow(
    fields: Fields, x: np.ndarray, known: Survey, near: float = 0.3
) -> tuple[np.ndarray, np.ndarray]:
    """Paths of the drift alone, (step, variable, path), and their times; NaN if they diverge.

    They end early once all are `near` the middle of the survey, in units of its extent.
    """
    dt = np.full(x.shape[1], 0.1 / known.rate)
    size = np.repeat(2 * known.spread[:, None], x.shape[1], axis=1)
    paths, times = x[None], np.zeros((1, x.shape[1]))
    low, high = known.outskirts.min(axis=1)[:, None], known.outskirts.max(axis=1)[:, None]
    with np.errstate(all="ignore"):
        for _ in range(8):
            visited, dt, spans = run_round(
                fields, paths[-1], dt, size, np.random.default_rng(0), noise=0
            )
            paths, times = (
                np.concatenate([paths, visited]),
                np.vstack([times, times[-1] + spans.cumsum(0)]),
            )
            distance = (np.abs(paths[-1] - (low + high) / 2) / (high - low)).max(axis=0)
            if (distance < near).all():
                break
    return np.where(distance < 100, paths, np.nan), times


def _strays(x: np.ndarray, ranges: np.ndarray) -> np.ndarray:
    """The few paths that are far from the rest, escaping or still on their way; and those that
    started on an edge that they cannot leave, such as that of an extinct species."""
    low, centre, high = np.quantile(x, [0.1, 0.5, 0.9], axis=1)[:, :, None]
    typical = np.quantile(ranges, 0.9, axis=1)[:, None]
    far, frozen = np.abs(x - centre) > 30 * (high - low + typical), ranges < 1e-7 * typical
    strays = (far | frozen).any(axis=0)
    return strays & ~strays.all()


def _finite(fields: Fields, x: np.ndarray) -> np.ndarray:
    return np.isfinite(fields.drift(x)).all(axis=0) & np.isfinite(fields.noise(x)).all(axis=(0, 1))


def _stuck(fields: Fields, state: np.ndarray, dt: float, origin: float) -> NumericalFailure:
    if np.abs(state).max() > 1e6 * origin:
        return escaping(fields, int(np.argmax(np.abs(state))), state)
    if dt >= 1e100:
        return without_noise(fields, 0, state)
    return not_finite(fields, state)
