"""Where a model's trajectories live and how fast they move, found with no hint of its units.

A small ensemble is released around the equilibria and followed with a linearly implicit
midpoint rule. Each path has its own step, judged against its own range, so stiffness and
units do not matter. The result is rough by design: the solver and the simulator refine it.
"""

from dataclasses import dataclass, replace

import numpy as np

from stochosc.errors import NumericalFailure, Status
from stochosc.models.equilibria import MAX_EQUILIBRIA, Equilibrium, find_equilibria, solve_each
from stochosc.models.fields import Fields

PATHS = 192
STEPS_PER_ROUND = 32
MIN_ROUNDS, MAX_ROUNDS = 2, 75
HEATING = 1.5  # extra noise, relative to the model's own, that shows where rare paths go
LOCAL_ERROR = 0.01  # of a step, relative to the path's range
LONGEST_STRIDE = 0.4  # likewise


@dataclass
class Survey:
    samples: np.ndarray  # (variable, sample): states on and near the attractors
    ends: np.ndarray  # (variable, path): where the paths stopped
    outskirts: np.ndarray  # like the samples, but with the rare excursions
    rate: float  # at which a typical path crosses its own range
    rests: bool = False  # whether there is a stable equilibrium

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
        guesses = _guesses(fields, random)
        if fields.model.initial:
            return replace(_release(fields, [], guesses, random), rests=True)
        equilibria = find_equilibria(fields, guesses)
        if len(equilibria) > MAX_EQUILIBRIA:
            *near, far = (np.abs(e.state) for e in equilibria)
            if (far > 100 * np.max(near)).any():  # wells without end, as on a washboard
                raise escaping(fields, int(np.argmax(far)))
        found = _release(fields, equilibria, guesses, random)
        # Paths that had far to come may still be on their way, but are close enough for Newton.
        if not equilibria and _far_from(guesses, found.samples):
            starts = random.permutation(found.samples, axis=1)[:, :PATHS]
            if equilibria := find_equilibria(fields, starts):
                found = _release(fields, equilibria, guesses, random)
    return replace(found, rests=any(e.stable for e in equilibria))


def _far_from(guesses: np.ndarray, samples: np.ndarray) -> bool:
    ratios = np.median(np.abs(samples), axis=1) / np.median(np.abs(guesses), axis=1)
    return bool((np.abs(np.log10(ratios)) > 1).any())


def _release(
    fields: Fields, equilibria: list[Equilibrium], guesses: np.ndarray, random: np.random.Generator
) -> Survey:
    failures = []
    for starts in _ensembles(fields, equilibria, guesses, random):
        try:
            return _settle(fields, starts, random)
        except NumericalFailure as failure:
            failures.append(failure)
    raise failures[0]


def _guesses(fields: Fields, random: np.random.Generator) -> np.ndarray:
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


def _ensembles(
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


def _settle(fields: Fields, x: np.ndarray, random: np.random.Generator) -> Survey:
    finite = _finite(fields, x)
    if not finite.any():
        raise not_finite(fields, x[:, 0])
    x = x[:, finite]
    jacobian = fields.jacobian(x)
    stiffness = np.maximum(np.abs(jacobian.diagonal()).max(axis=1), _mean_rate(jacobian))
    dt = np.where(stiffness > 0, 0.1 / stiffness, 1e-3)
    # Until a path has a range of its own, it is judged by what a few short steps would give.
    ahead = np.abs(fields.drift(x)) * dt + np.abs(fields.noise(x)).sum(axis=1) * np.sqrt(dt)
    size = 4 * (ahead + (np.abs(np.nan_to_num(jacobian)) * ahead).sum(axis=1) * dt)
    origin = np.abs(x).max() + size.max()
    samples, extents, steps = x, [np.ptp(x, axis=1)], []
    ranges = []
    for rounds in range(1, MAX_ROUNDS + 1):
        visited, dt, taken = _run(fields, x, dt, size, random)
        x = visited[-1]
        alive = ((taken > 0).mean(axis=0) > 0.2) & (np.abs(x) < 1e60).all(axis=0) & (dt < 1e100)
        if not alive.any():
            raise _stuck(fields, x[:, 0], dt[0], origin)
        if rounds >= MIN_ROUNDS:
            alive[alive] = ~_strays(x[:, alive], np.ptp(visited[:, :, alive], axis=0))
        x, dt, visited = x[:, alive], dt[alive], visited[:, :, alive]
        size = np.maximum(np.ptp(visited[STEPS_PER_ROUND // 4 :], axis=0) / 2, size[:, alive] / 30)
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
            raise escaping(fields, int(np.argmax(growth)))
    shrunk = ranges[-1] <= 1e-7 * np.median(ranges[len(ranges) // 2 :], axis=0)
    if (collapsed := shrunk | (extents[-1] <= 1e-11 * np.abs(samples).max(axis=1) + 1e-80)).any():
        if steps[-1] < 1e-12 * max(steps):
            raise not_finite(fields, x[:, 0])
        raise _without_noise(fields, int(np.argmax(collapsed)), x[:, 0])
    repeats = 8 if fields.dimension == 3 else 1  # there the samples have to fill a volume
    x_many, dt_many, size_many = (np.tile(part, repeats) for part in (x, dt, size))
    outskirts = np.hstack([samples, _excursions(fields, x_many, dt_many, size_many, random)])
    return Survey(samples, x, outskirts, float(LONGEST_STRIDE / np.median(dt)))


def _excursions(
    fields: Fields, x: np.ndarray, dt: np.ndarray, size: np.ndarray, random: np.random.Generator
) -> np.ndarray:
    """States reached with stronger noise, and on the way back from there."""
    visited, dt, _ = _run(fields, x, dt, size, random, HEATING)
    for _ in range(8):
        x = visited[-1]
        size = np.maximum(size, np.ptp(visited[-STEPS_PER_ROUND:], axis=0) / 2)
        extent = np.ptp(visited, axis=(0, 2))
        onward, dt, _ = _run(fields, x, dt, size, random, steps=STEPS_PER_ROUND // 2)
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
            visited, dt, spans = _run(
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


def _mean_rate(jacobian: np.ndarray) -> np.ndarray:
    """The geometric mean of the local rates."""
    if len(jacobian) == 2:
        determinant = jacobian[0, 0] * jacobian[1, 1] - jacobian[0, 1] * jacobian[1, 0]
    else:
        determinant = np.linalg.det(jacobian.transpose(2, 0, 1))
    return np.abs(determinant) ** (1 / len(jacobian))


def _finite(fields: Fields, x: np.ndarray) -> np.ndarray:
    return np.isfinite(fields.drift(x)).all(axis=0) & np.isfinite(fields.noise(x)).all(axis=(0, 1))


def _run(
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
    identity = np.eye(fields.dimension)[:, :, None]
    kicks = noise * random.normal(size=(steps, fields.sources, x.shape[1]))
    visited = np.empty((steps, *x.shape))
    taken = np.zeros((steps, x.shape[1]))
    start, f, g = x, fields.drift(x), fields.noise(x)
    # The extra noise is additive: more multiplicative noise could make the paths diverge.
    heat = heating * np.einsum("ikn,skn->sin", g, random.normal(size=kicks.shape))
    for index, kick in enumerate(kicks):
        jacobian = fields.jacobian(x)
        jacobian[~np.isfinite(jacobian)] = 0
        dt = np.minimum(dt, 1.5 / _mean_rate(jacobian))  # longer steps would ring, not relax
        implicit = identity - dt / 2 * jacobian
        step = solve_each(implicit, f * dt + ((g * kick).sum(axis=1) + heat[index]) * np.sqrt(dt))
        trial = fields.confine(x + step)
        f_trial, g_trial = fields.drift(trial), fields.noise(trial)
        curvature = f_trial - f - (jacobian * step).sum(axis=1)
        correction = solve_each(implicit, curvature * dt / 3)
        scale = size + 0.2 * np.abs(x - start) + 1e-12 * np.abs(x) + 1e-100
        excess = np.maximum(
            np.sqrt(np.abs(correction) / (LOCAL_ERROR * scale)),
            np.abs(step) / (LONGEST_STRIDE * scale),
        ).max(axis=0)
        excess[~np.isfinite(excess + g_trial.sum(axis=(0, 1)))] = 10
        good = excess < 3
        x, f, g = np.where(good, trial, x), np.where(good, f_trial, f), np.where(good, g_trial, g)
        taken[index] = dt * good
        # The step follows slowly, so that it hardly depends on the last kick.
        dt = dt * np.where(good, np.clip(excess, 0.01, 3) ** -0.3, np.maximum(1 / excess, 1e-4))
        visited[index] = x
    return visited, dt, taken


def _stuck(fields: Fields, state: np.ndarray, dt: float, origin: float) -> NumericalFailure:
    if np.abs(state).max() > 1e6 * origin:
        return escaping(fields, int(np.argmax(np.abs(state))))
    if dt >= 1e100:
        return _without_noise(fields, 0, state)
    return not_finite(fields, state)


def _without_noise(fields: Fields, variable: int, state: np.ndarray) -> NumericalFailure:
    return NumericalFailure(
        Status.ZERO_NOISE,
        f"Zero noise reaches {fields.model.variables[variable]}, which settles at "
        f"{state[variable]:.4g} and has no density. Add noise that acts there, or make it a "
        "parameter.",
    )


def not_finite(fields: Fields, state: np.ndarray) -> NumericalFailure:
    return NumericalFailure(
        Status.NOT_FINITE,
        f"The drift or the noise is not finite at or next to {fields.model.describe(state)}. "
        "Check the equations, or keep the variables where they are defined with 'bounds'.",
    )


def escaping(fields: Fields, variable: int) -> NumericalFailure:
    return NumericalFailure(
        Status.NO_STATIONARY_DENSITY,
        f"No stationary density: trajectories escape along {fields.model.variables[variable]}, "
        "or spread without limit. Check the signs in the drift, or add 'bounds' or 'periodic'.",
    )
