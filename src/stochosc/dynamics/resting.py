"""Where the paths of a jump model start, and the variables that no randomness ever reaches."""

import numpy as np

from stochosc.dynamics import faults, jump_failures
from stochosc.dynamics.leaps import MAX_CASCADE
from stochosc.dynamics.motion import Motion
from stochosc.models import expression as ex

NEWTON_STEPS = 40
NUDGE = 1e-6  # of a variable's size


def start_of(motion: Motion, paths: int, random: np.random.Generator) -> np.ndarray:
    """Full states: the given ones, or else just after a reset, or else of order 1."""
    model, x = motion.model, np.zeros((motion.rows, paths))
    x[motion.counts] = np.array(model.initial_counts)[:, None]
    for i in range(motion.continuous):
        low, high = motion.low[i], motion.high[i]
        if np.isfinite(high - low):
            x[i] = random.uniform(low, high, paths)
        else:
            x[i] = np.clip(0, low + 1, high - 1)
    if not np.isfinite(motion.drift(x)).all():
        x[: motion.continuous] += 1
    for jump in motion.jumps.thresholds:
        sets = [c.variable for c in model.jumps[jump].changes if c.sets]
        rows = [i for i, variable in enumerate(model.continuous) if variable in sets]
        x[rows] = motion.after(jump, x)[rows]
    for variable, node in model.initial.items():
        x[model.variables.index(variable)] = ex.value_of(node, model.parameters)
    x = motion.confined(x)
    for _ in range(MAX_CASCADE):
        due = [jump for jump in motion.jumps.thresholds if motion.fires(jump, x).any()]
        if not due:
            return x
        x = np.where(motion.fires(due[0], x), motion.after(due[0], x), x)
    raise faults.reset_beyond(model, due[0], x[:, 0])


def resting_values(motion: Motion, states: np.ndarray) -> dict[int, float]:
    """Those continuous variables that settle at one value, such as adaptation of strength 0.

    Raises NumericalFailure if there is no randomness at all.
    """
    model, rates = motion.model, motion.rates(states)
    noisy = motion.noise(states).any(axis=(1, 2))
    if not (noisy.any() or len(motion.counts) or rates.any()) and not any(
        change.law for jump in model.jumps for change in jump.changes
    ):
        raise jump_failures.deterministic(model)
    quiet = ~noisy & ~motion.periodic & (np.arange(motion.dimension) < motion.continuous)
    for index, jump in enumerate(model.jumps):
        if jump.when or rates[index].any() or ex.has_kinks(*jump.nodes()):
            draws = [np.ones(states.shape[1])] * len(jump.changes)
            quiet &= (motion.after(index, states, draws) == states)[: len(quiet)].all(axis=1)
    while quiet.any():  # and whose drift is the same whatever the others are
        mixed = np.where(motion.padded(quiet)[:, None] > 0, states[:, :1], states)
        driven = np.ptp(motion.drift(mixed), axis=1) > 0
        if not (quiet & driven).any():
            return _equilibrium(motion, states[:, 0].copy(), np.flatnonzero(quiet))
        quiet &= ~driven
    return {}


def _equilibrium(motion: Motion, state: np.ndarray, rows: np.ndarray) -> dict[int, float]:
    """Empty unless Newton's method finds a stable one for these variables."""
    for _ in range(NEWTON_STEPS):
        nudges = NUDGE * (1 + np.abs(state[rows]))
        nearby = np.repeat(state[:, None], len(rows) + 1, axis=1)
        nearby[rows, np.arange(len(rows)) + 1] += nudges
        drift = motion.drift(nearby)[rows]
        if not np.isfinite(drift).all():
            break
        jacobian = (drift[:, 1:] - drift[:, :1]) / nudges
        step = np.linalg.lstsq(jacobian, drift[:, 0])[0]
        state[rows] -= step
        if (np.abs(step) < NUDGE * nudges).all():
            stable = (np.linalg.eigvals(jacobian).real <= 0).all()
            found = stable and np.allclose(jacobian @ step, drift[:, 0], atol=NUDGE**2)
            return dict(zip(rows.tolist(), state[rows].tolist(), strict=True)) if found else {}
    return {}
