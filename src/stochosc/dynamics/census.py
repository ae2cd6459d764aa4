"""Where the paths of a jump model go, found by a small ensemble."""

from dataclasses import dataclass

import numpy as np

from stochosc.dynamics import faults, jump_failures
from stochosc.dynamics.leaps import Stepper, natural_scales
from stochosc.dynamics.motion import Motion
from stochosc.dynamics.network import Network
from stochosc.dynamics.outposts import outposts
from stochosc.dynamics.resting import resting_values, start_of

PATHS, ROUNDS = 96, 2
STEPS, STEPS_ON_A_LINE = 160, 12  # in a round; a line's domain is cheaper to find by solving
SAMPLES = 16  # of each path in a round
RUNAWAY = 1e13  # counts stay whole numbers up to about here
HURRY = 10  # jumps that run out are sped up to this many times the rate of the others
EXHAUSTING_ROUNDS = 6
WALKERS, WALK, WILL = 64, 120, 2.0  # in search of extinction: their number, strides and bias


@dataclass
class Census:
    network: Network
    states: np.ndarray  # full states (row, point) that paths from the start reach in the end
    outposts: np.ndarray  # rest states of the mean motion, which may be other attractors
    resting: dict[int, float]  # the variables that no randomness reaches, with their values


def take_census(motion: Motion) -> Census:
    """Raises NumericalFailure if paths run away, or have nowhere to go."""
    random = np.random.default_rng(0)
    x = start_of(motion, PATHS, random)
    faults.require_sound(motion.model, x[:, :1] if motion.continuous else x)
    stepper = Stepper(motion, natural_scales(motion, x), random)
    network = Network(motion, x)
    if network.transient.any():
        x, network = _exhausted(stepper, network, x)
    if network.is_dead(x).all():
        raise jump_failures.standstill(motion.model, x[:, 0])
    for _ in range(ROUNDS):
        samples = _round(stepper, network, x)
        x = samples[:, -1]
    states = samples.reshape(len(x), -1)
    resting = resting_values(motion, states)
    for variable, value in resting.items():
        states[variable] = value
    return Census(network, states, outposts(stepper, network, states), resting)


def _round(stepper: Stepper, network: Network | None, x: np.ndarray) -> np.ndarray:
    """Samples (row, sample, path), the ends last.

    A step to extinction or to a faulty state is undone: how much those matter shows in the solve.
    """
    motion, time, samples = stepper.motion, np.zeros(x.shape[1]), []
    on_a_line = motion.dimension == motion.continuous == 1
    for _ in range(STEPS_ON_A_LINE if on_a_line else STEPS):
        new, dt = stepper.step(x, np.clip(time, 1, RUNAWAY))
        rates = motion.rates(new)
        allowed = motion.is_sound(new, rates)
        if network:
            allowed &= ~network.is_dead(new, rates)
        x, time = np.where(allowed, new, x), time + dt * allowed
        gone = (np.abs(x) > RUNAWAY).any(axis=0)
        if gone.any():
            state = x[: motion.dimension, np.argmax(gone)]
            raise jump_failures.runaway(motion.model, int(np.argmax(np.abs(state))), state)
        samples.append(x)
    return np.stack(samples, axis=1)[
        :, np.linspace(len(samples) // 2, len(samples) - 1, SAMPLES).astype(int)
    ]


def _exhausted(stepper: Stepper, network: Network, x: np.ndarray) -> tuple[np.ndarray, Network]:
    """Runs until the jumps that nothing undoes have run out, however slow they are."""
    motion, transient, first = stepper.motion, network.transient, x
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
        raise jump_failures.accumulating(motion.model, variable, transient & (rates > 0))
    stepper.boost[:] = 1
    losses = [network.extinct(state).sum() for state in x.T]
    x = x[:, np.resize(np.flatnonzero(losses == np.min(losses)), PATHS)]
    return x, Network(motion, x)


def remote_extinction(network: Network, states: np.ndarray) -> np.ndarray:
    """States of extinction that some run of jumps leads to from these, however unlikely it is.

    Each walker has a count to get rid of, and mostly takes long strides of jumps that lower it.
    """
    motion, random = network.motion, np.random.default_rng(0)
    x = states[:, random.integers(states.shape[1], size=WALKERS)]
    counts, steps = motion.counts, np.rint(motion.fixed_steps[:, motion.counts])
    aims = random.random((len(counts), WALKERS)) ** 4 * random.choice(
        [1, 1, -0.01], (len(counts), WALKERS)
    )
    liking = np.exp(-WILL * np.sign(steps @ aims))
    for _ in range(WALK):
        rates = motion.rates(x)
        if (dead := network.is_dead(x, rates)).any():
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
