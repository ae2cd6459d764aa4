"""Short paths of a jump model, each at its own step and with no compiled code.

Jumps are drawn one by one, as in Gillespie's method. Only those that change large counts, or come
many to a step, are drawn in Poisson bunches, so that a step costs the same at any system size.
"""

import numpy as np

from stochosc.dynamics.motion import Motion, is_discontinuous
from stochosc.models import expression as ex

STEP = 0.2  # of the fastest local time: the midpoint rule is then good to 1%
STRIDE = 0.1  # of a variable's scale, that drift or noise may cross in one step
LARGE = 10  # steps of a jump: a count with so many changes its rates smoothly
MANY = 2  # kicks in a step, from which they come in bunches
# A path that is seen only at the steps' ends misses crossings, as if the threshold were this many
# standard deviations of a step further away (Broadie, Glasserman and Kou 1997).
OVERSHOOT = 0.5826
ARRIVAL = 0.05  # of a step: how far the drift may carry a path past a threshold
MAX_CASCADE = 8  # of thresholds that set each other off
MAX_SHORTENINGS = 12  # of a step, each to a quarter
MAX_MEAN = 1e15  # of a Poisson number
MIN_STEPS, MAX_STEPS = 16, 400


def drawn(
    law: str, arguments: np.ndarray, times: np.ndarray, random: np.random.Generator
) -> np.ndarray:
    """The sum of so many draws, one or more."""
    mean = np.nan_to_num(arguments[0])
    if law == "normal":
        return mean * times + arguments[1] * np.sqrt(times) * random.normal(size=len(mean))
    amounts = mean.clip(0) * random.gamma(times)
    return amounts if law == "exponential" else random.poisson(amounts.clip(0, MAX_MEAN))


class Stepper:
    """`scales` are lengths that a step must resolve, by variable; inf where none is known."""

    def __init__(self, motion: Motion, scales: np.ndarray, random: np.random.Generator) -> None:
        self.motion, self.scales, self.random = motion, scales[:, None], random
        self.boost = np.ones((len(motion.model.jumps), 1))  # multiplies the rates
        self._steps = motion.fixed_steps
        self._on_counts = np.count_nonzero(self._steps[:, motion.counts], axis=1) > 0
        self._varying = [jump for jump in motion.jumps.rated if not motion.additive[jump]]
        on_ring = self._steps[:, motion.counts[motion.periodic[motion.counts]]].any(axis=1)
        smooth = [not (j.rate and is_discontinuous(j.rate)) for j in motion.model.jumps]
        self._smooth = all(smooth)
        read = ex.names(*(jump.rate for jump in motion.model.jumps if jump.rate))
        self._rates_drift = bool(set(read) & set(motion.model.continuous))
        self._may_leap = motion.additive & ~on_ring & smooth

    def _rates(self, x: np.ndarray) -> np.ndarray:
        return np.nan_to_num(self.motion.rates(x)).clip(0) * self.boost

    def _mean_drift(self, x: np.ndarray, rates: np.ndarray) -> np.ndarray:
        drift = self._steps.T @ rates
        for jump in self._varying:
            drift += rates[jump] * self.motion.mean_step(jump, x)
        return drift * self.motion.free(x) + self.motion.drift(x)

    def linearised(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The mean drift, its Jacobian (variable, variable, path), and the rates."""
        d, paths = self.motion.dimension, x.shape[1]
        nudges = 1e-6 * (np.abs(x[:d]) + np.where(np.isfinite(self.scales), self.scales, 1e-3))
        nudges[self.motion.counts] = 1e-6 * (1 + x[self.motion.counts]) if self._smooth else 1
        nearby = np.repeat(x[:, None], d + 1, axis=1)
        nearby[np.arange(d), np.arange(d) + 1] += nudges
        rates = self._rates(nearby.reshape(len(x), -1))
        drift = self._mean_drift(nearby.reshape(len(x), -1), rates).reshape(d, d + 1, paths)
        return drift[:, 0], (drift[:, 1:] - drift[:, :1]) / nudges, rates[:, :paths]

    def _longest(self, x: np.ndarray, noise: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The step that resolves the mean motion, and the rates."""
        (drift, jacobian, rates), paths = self.linearised(x), x.shape[1]
        jacobian = np.abs(np.nan_to_num(jacobian))
        stiffness = np.sqrt(jacobian * jacobian.swapaxes(0, 1)).sum(axis=1).max(axis=0)
        strides, counts = np.repeat(STRIDE * self.scales, paths, axis=1), self.motion.counts
        spreading = (noise**2).sum(axis=1)
        spreading[counts] = self._steps.T[counts] ** 2 @ rates
        strides[counts] = STEP * (x[counts] + LARGE)
        crossing = np.maximum(np.abs(drift) / strides, spreading / strides**2)
        return 1 / np.fmax(stiffness / STEP, crossing.max(axis=0)), rates

    def _until_due(self, x: np.ndarray, drift: np.ndarray, dt: np.ndarray) -> np.ndarray:
        """A step ends with a refractory time, and where the drift reaches a threshold."""
        motion, own = self.motion, x[: self.motion.dimension]
        for jump in motion.jumps.thresholds if motion.continuous else ():
            before, later = (motion.jumps.excess(jump, own + t * drift) for t in (0, dt))
            dt = dt * np.where((before < 0) & (later > 0), before / (before - later) + ARRIVAL, 1)
        for row in motion.clock.values():
            dt = np.where(x[row] > 0, np.minimum(dt, x[row]), dt)
        return dt

    def _before_surge(
        self, x: np.ndarray, pull: np.ndarray, dt: np.ndarray, single: np.ndarray, rates: np.ndarray
    ) -> np.ndarray:
        """A step must not pass into where a steep rate would surely have ended it."""
        ahead = x.copy()
        for _ in range(MAX_SHORTENINGS):
            ahead[: len(pull)] = x[: len(pull)] + pull * dt
            surges = (single * (self._rates(ahead) - 2 * rates).clip(0)).sum(axis=0) * dt > 1
            if not surges.any():
                break
            dt = np.where(surges, dt / 4, dt)
        return dt

    def step(self, x: np.ndarray, limit: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The next states, and the time to each, which is at most `limit`.

        A path stays where it is if a bunch of jumps would take a count below zero.
        """
        motion, random, d = self.motion, self.random, self.motion.dimension
        drift, noise = motion.drift(x), motion.noise(x)
        dt, rates = self._longest(x, noise)
        dt = self._until_due(x, drift, np.fmin(dt, limit))
        leaps = self._leaping(x, rates * dt)
        if not motion.continuous:  # with nothing to resolve, wait for the next jump
            dt = np.where((leaps * rates).any(axis=0), dt, limit)
        pull = drift + self._steps.T @ (leaps * rates) * motion.free(x)
        dt = self._before_surge(x, pull, dt, ~leaps, rates) if self._rates_drift else dt
        wait = random.exponential(size=len(dt))
        middle = x.copy()
        middle[:d] += pull * np.fmin(dt, 1 / (~leaps * rates).sum(axis=0)) / 2
        single = np.cumsum(~leaps * self._rates(middle), axis=0)
        happens = wait < single[-1] * dt
        dt = np.where(happens, wait / single[-1], dt)

        kicks = (noise * random.normal(size=noise.shape[1:])).sum(axis=1) * np.sqrt(dt)
        middle[:d] = x[:d] + (pull * dt + kicks) / 2
        bunches = random.poisson((leaps * self._rates(middle) * dt).clip(0, MAX_MEAN))
        leapt = self._added(x, bunches) * motion.free(x)
        middle[:d] += (leapt - (pull - drift) * dt) / 2
        new = x.copy()
        new[:d] += motion.drift(motion.confined(middle)) * dt + kicks + leapt
        new[d:] = np.where(x[d:] > dt, x[d:] - dt, 0)
        overdrawn = ~motion.is_valid(new)
        new = self._fire(motion.confined(new), OVERSHOOT * noise * np.sqrt(dt))
        chosen = (single < random.random(len(dt)) * single[-1]).sum(axis=0)
        if happens.any():
            for jump in np.unique(chosen[happens]):
                self._apply(jump, new, happens & (chosen == jump))
            new = self._fire(new, noise[:, :0])
        return np.where(overdrawn, x, new), np.where(overdrawn, 0, dt)

    def _leaping(self, x: np.ndarray, expected: np.ndarray) -> np.ndarray:
        """(jump, path)."""
        leaps = self._may_leap[:, None] & (self._on_counts[:, None] | (expected > MANY))
        for i in self.motion.counts:
            leaps &= x[i] >= LARGE * np.abs(self._steps[:, i, None])
        return leaps

    def _added(self, x: np.ndarray, bunches: np.ndarray) -> np.ndarray:
        added = self._steps.T @ bunches
        for jump in np.flatnonzero(bunches.any(axis=1)).tolist():
            some = bunches[jump] > 0
            times, own = bunches[jump, some], x[: self.motion.dimension, some]
            for size in self.motion.jumps.random_sizes(jump, own):
                total = drawn(size.law, size.arguments, times, self.random)
                added[size.variable, some] += size.factor * (total - times * size.arguments[0])
        added[self.motion.counts] = np.rint(added[self.motion.counts])
        return added

    def _apply(self, jump: int, x: np.ndarray, which: np.ndarray) -> None:
        sizes = self.motion.jumps.random_sizes(jump, x[: self.motion.dimension, which])
        once = np.ones(which.sum())
        draws = [drawn(size.law, size.arguments, once, self.random) for size in sizes]
        x[:, which] = self.motion.after(jump, x[:, which], draws)

    def _fire(self, x: np.ndarray, margins: np.ndarray) -> np.ndarray:
        """A threshold is due also within `margins` (variable, source, path) of a state."""
        motion, d = self.motion, self.motion.dimension
        for _ in range(MAX_CASCADE):
            fired = False
            for jump in motion.jumps.thresholds:
                due = motion.fires(jump, x)
                if margins.any():
                    excess = motion.jumps.excess(jump, x[:d])
                    shifts = motion.jumps.excess(jump, x[:d, None] + margins) - excess
                    due = due | (np.sqrt((shifts**2).sum(axis=0)) > np.abs(excess))
                if due.any():
                    self._apply(jump, x, due)
                    fired = True
            if not fired or len(motion.jumps.thresholds) == 1:
                break
            margins = margins[:, :0]
        return x


def natural_scales(motion: Motion, x: np.ndarray) -> np.ndarray:
    """By variable: its period, the way between its walls, or how far a reset moves it."""
    scales = np.where(
        np.arange(motion.dimension) < motion.continuous, motion.high - motion.low, np.inf
    )
    for jump in motion.jumps.thresholds:
        after = motion.after(jump, x[:, :1])[: motion.dimension]
        excess = motion.jumps.excess(jump, np.c_[after, after + np.eye(motion.dimension)])
        ways = np.abs(excess[0] / (excess[1:] - excess[0]))[: motion.continuous]
        scales[: len(ways)] = np.fmin(scales[: len(ways)], np.where(ways > 0, ways, np.inf))
    return scales


def run_until(
    motion: Motion, x: np.ndarray, duration: float, spread: np.ndarray, random: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Two paths from each state: their ends, and the times that they reach.

    A path in a stiff or busy place runs out of steps, and ends early.
    """
    stepper = Stepper(motion, natural_scales(motion, x), random)
    x, time = np.tile(x, 2), np.zeros(2 * x.shape[1])
    for _ in range(MAX_STEPS):
        going = np.flatnonzero((time < duration * (1 - 1e-9)) & np.isfinite(x).all(axis=0))
        if not len(going):
            break
        limit = np.minimum(duration - time[going], duration / MIN_STEPS)
        x[:, going], dt = stepper.step(x[:, going], limit)
        time[going] += dt
    return x, time
