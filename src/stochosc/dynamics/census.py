"""Where the paths of a jump model go, found by a small ensemble."""

from dataclasses import dataclass

import numpy as np

from stochosc.dynamics import faults, jump_failures
from stochosc.dynamics.leaps import Stepper, natural_scales
from stochosc.dynamics.motion import Motion
from stochosc.dynamics.outposts import outposts
from stochosc.dynamics.reactions import Reactions
from stochosc.dynamics.resting import resting_values, start_of
from stochosc.errors import NumericalFailure

PATHS = 96
MOST_ROUNDS = 8
OUTER, SETTLED = (
    0.02,
    0.25,
)  # quantiles, and the share of their distance by which they may still move
STEPS, STEPS_ON_A_LINE = 100, 16  # in a round; a line's domain is cheaper to find by solving
SAMPLES = 16  # of each path in a round
RUNAWAY = 1e12  # counts stay whole numbers up to about here
HURRY = 10  # jumps that run out are sped up to this many times the rate of the others
EXHAUSTING_ROUNDS = 6
WALKERS, WALK, WILL = 64, 120, 2.0  # in search of extinction: their number, strides and bias


@dataclass
class Census:
    reactions: Reactions
    states: np.ndarray  # full states (row, point) that paths from the start reach in the end
    outposts: np.ndarray  # rest states of the mean motion, which may be other attractors
    resting: dict[int, float]  # the variables that no randomness reaches, with their values
    escape: NumericalFailure | None  # the likely cause, should the solve fail


def take_census(motion: Motion) -> Census:
    """Raises NumericalFailure if paths run away, or have nowhere to go."""
    random = np.random.default_rng(0)
    x = start_of(motion, PATHS, random)
    faults.require_sound(motion.model, x[:, :1] if motion.continuous else x)
    stepper = Stepper(motion, natural_scales(motion, x), random)
    reactions = Reactions(motion, x)
    _refuse_tallies(reactions)
    if reactions.transient.any():
        x, reactions = _exhausted(stepper, reactions, x)
    if reactions.is_dead(x).all():
        raise jump_failures.standstill(motion.model, x[:, 0])
    rounds = [_round(stepper, reactions, x)]
    while len(rounds) < (1 if _is_line(motion) else MOST_ROUNDS) and not _has_settled(rounds):
        rounds.append(_round(stepper, reactions, rounds[-1][:, -1]))
    settled = rounds[-1:] if _has_settled(rounds) else rounds[len(rounds) // 2 :]
    states = np.hstack(settled).reshape(len(x), -1)
    resting = resting_values(motion, states)
    for variable, value in resting.items():
        states[variable] = value
    return Census(
        reactions, states, outposts(stepper, reactions, states), resting, _trend(stepper, rounds)
    )


def _refuse_tallies(reactions: Reactions) -> None:
    """A count that a threshold raises, and that no jump lowers, as one of spikes."""
    motion = reactions.motion
    jumps = np.arange(len(motion.model.jumps))
    steps = np.array(
        np.broadcast_arrays(*(motion.mean_step(int(k), reactions.probes) for k in jumps))
    )
    for count in motion.counts[~motion.periodic[motion.counts]]:
        raising = (steps[:, count] > 0).all(axis=1) & np.isin(jumps, motion.jumps.thresholds)
        if raising.any() and (steps[:, count] >= 0).all():
            raise jump_failures.accumulating(motion.model, int(count), raising)


def _is_line(motion: Motion) -> bool:
    return motion.dimension == motion.continuous == 1


def _has_settled(rounds: list[np.ndarray]) -> bool:
    """Whether the last two cover the same range."""
    if len(rounds) < 2:
        return False
    before, last = (np.quantile(r, [OUTER, 1 - OUTER], axis=(1, 2)) for r in rounds[-2:])
    shifts, extents = np.abs(last - before).max(axis=0), np.ptp(last, axis=0)
    return bool((shifts <= SETTLED * extents + (last == np.rint(last)).all(axis=0)).all())


def _trend(stepper: Stepper, rounds: list[np.ndarray]) -> NumericalFailure | None:
    """If a variable has moved one way throughout, and the mean drift far ahead is that way too."""
    motion, ends = stepper.motion, rounds[-1][:, -1]
    changes = np.diff([r.mean(axis=(1, 2)) for r in rounds], axis=0)[:, : motion.dimension]
    steady = np.abs(np.sign(changes).sum(axis=0)) == MOST_ROUNDS - 1
    for variable in np.flatnonzero(steady & ~motion.periodic):
        far, way = ends[:, :3].copy(), changes[:, variable].sum()
        far[variable] += way * np.array([1e2, 1e4, 1e6])
        if motion.is_valid(far).all() and (stepper.linearised(far)[0][variable] * way > 0).all():
            return jump_failures.runaway(motion.model, int(variable), ends[:, 0])
    return None


def _round(stepper: Stepper, reactions: Reactions | None, x: np.ndarray) -> np.ndarray:
    """Samples (row, sample, path), the ends last.

    A step to extinction or to a faulty state is undone: how much those matter shows in the solve.
    """
    motion, time, samples = stepper.motion, np.zeros(x.shape[1]), []
    for _ in range(STEPS_ON_A_LINE if _is_line(motion) else STEPS):
        new, dt = stepper.step(x, np.clip(time, 1, RUNAWAY**2))
        rates = motion.rates(new)
        allowed = motion.is_sound(new, rates)
        if reactions:
            allowed &= ~reactions.is_dead(new, rates)
        x, time = np.where(allowed, new, x), time + dt * allowed
        gone = (np.abs(x) > RUNAWAY).any(axis=0)
        if gone.any():
            state = x[: motion.dimension, np.argmax(gone)]
            raise jump_failures.runaway(motion.model, int(np.argmax(np.abs(state))), state)
        samples.append(x)
    return np.stack(samples, axis=1)[:, np.linspace(0, len(samples) - 1, SAMPLES).astype(int)]


def _exhausted(
    stepper: Stepper, reactions: Reactions, x: np.ndarray
) -> tuple[np.ndarray, Reactions]:
    """Runs until the jumps that nothing undoes have run out, however slow they are."""
    motion, transient, first = stepper.motion, reactions.transient, x
    for _ in range(EXHAUSTING_ROUNDS):
        samples = _round(stepper, None, x)
        x, rates = samples[:, -1], motion.rates(samples).mean(axis=(1, 2))
        if not rates[transient].any():
            break
        others = max(rates[~transient].sum(), rates[transient].max())
        stepper.boost[transient, 0] = HURRY * others / np.where(rates > 0, rates, others)[transient]
    else:
        growth = (x - first)[motion.counts].mean(axis=1)
        variable = int(motion.counts[np.argmax(growth)])
        raising = transient & (rates > 0) & (motion.fixed_steps[:, variable] > 0)
        raise jump_failures.accumulating(motion.model, variable, raising)
    stepper.boost[:] = 1
    lost = np.array([reactions.extinct(state) for state in x.T])
    kept = np.resize(np.flatnonzero(lost.sum(axis=1) == lost.sum(axis=1).min()), PATHS)
    x, kinds = x[:, kept], np.unique(lost[kept], axis=0, return_index=True)[1]
    if len(kinds) > 1 and motion.rates(x).any():
        raise jump_failures.several_classes(motion.model, x[:, kinds])
    return x, Reactions(motion, x)


def remote_extinction(reactions: Reactions, states: np.ndarray) -> np.ndarray:
    """States of extinction that some run of jumps leads to from these, however unlikely it is.

    Each walker has a count to get rid of, and mostly takes long strides of jumps that lower it.
    """
    motion, random = reactions.motion, np.random.default_rng(0)
    x = states[:, random.integers(states.shape[1], size=WALKERS)]
    counts, steps = motion.counts, np.rint(motion.fixed_steps[:, motion.counts])
    aims = random.random((len(counts), WALKERS)) ** 4 * random.choice(
        [1, 1, -0.01], (len(counts), WALKERS)
    )
    liking = np.exp(-WILL * np.sign(steps @ aims))
    for _ in range(WALK):
        rates = motion.rates(x)
        if (dead := reactions.is_dead(x, rates)).any():
            return x[:, dead]
        chosen = np.argmax((rates > 0) * liking / random.exponential(size=rates.shape), axis=0)
        step = steps[chosen].T
        room = np.where(step < 0, x[counts] // -step, np.inf).min(axis=0)
        times = np.ceil(np.where(np.isfinite(room), room, 1) * random.random(WALKERS) ** (1 / 4))
        last, moved = x.copy(), x.copy()
        last[counts] += step * (times - 1)
        moved[counts] += step * times
        possible = motion.rates(last)[chosen, np.arange(WALKERS)] > 0
        x = np.where(possible & motion.is_valid(moved), motion.confined(moved), x)
    return x[:, :0]
