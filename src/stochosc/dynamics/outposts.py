"""Other attractors of a jump model: the rest states of its mean motion, found from far away."""

import numpy as np

from stochosc.dynamics.leaps import LARGE, Stepper
from stochosc.dynamics.reactions import Reactions

SCOUTS = 48
SCOUTED = 100  # times a count, or a spread, that a scout may be sent away
STRIDES = 8  # of a scout, each one jump many times over
RELAXATIONS = 80  # implicit steps, which grow as long as each moves a scout by less than
MOVE = 0.4  # of its distance, or of a spread
SETTLED = 1e-6  # of the change in each drift over that distance: what is left of it at rest
HORIZON = 1e6  # spreads, beyond which a drift may vanish by rounding


def outposts(stepper: Stepper, reactions: Reactions, states: np.ndarray) -> np.ndarray:
    """Full states, not whole. A cycle is represented by the focus inside it."""
    motion, d = stepper.motion, stepper.motion.dimension
    if motion.jumps.thresholds or motion.periodic.all():
        return states[:, :0]
    x = _scouts(stepper, reactions, states)
    centre, spread = states.mean(axis=1, keepdims=True), states.std(axis=1, keepdims=True)
    dt = np.full(SCOUTS, np.nan)
    for _ in range(RELAXATIONS):
        drift, jacobian, _ = stepper.linearised(x)
        drift, jacobian = np.nan_to_num(drift), np.nan_to_num(jacobian).transpose(2, 0, 1)
        room = np.abs(x - centre) + spread + np.finfo(float).tiny
        room[motion.counts] = x[motion.counts] + 1
        changes = np.einsum("nij,jn->in", np.abs(jacobian), room)
        at_rest = (np.abs(drift) <= SETTLED * changes).all(axis=0)
        if at_rest.all():
            break
        growth = np.linalg.eigvals(jacobian)
        dt = np.where(np.isnan(dt), 1 / (np.abs(growth).max(axis=1) + 1e-30), dt)
        # A longer step would make a saddle attract.
        dt = np.fmin(dt, 1 / (2 * (growth.real * (growth.imag == 0)).max(axis=1).clip(0)))
        step = (np.linalg.pinv(np.eye(d) / dt[:, None, None] - jacobian) @ drift.T[..., None])[
            ..., 0
        ].T
        change = np.abs(step / room).max(axis=0)
        x = motion.confined(x + step * np.minimum(1, MOVE / change) * ~at_rest)
        x[motion.counts] = x[motion.counts].clip(0)
        dt = dt * np.clip(MOVE / change, 1 / 2, 3)
    whole = x.copy()
    whole[motion.counts] = np.rint(x[motion.counts])
    near = (np.abs(x - centre) < HORIZON * (spread + 1)).all(axis=0)
    return x[:, at_rest & changes.any(axis=0) & near & _is_allowed(reactions, whole)]


def _scouts(stepper: Stepper, reactions: Reactions, states: np.ndarray) -> np.ndarray:
    """States far from these. Counts get there by repeating jumps, and so keep what is conserved."""
    motion, random = stepper.motion, stepper.random
    x = states[:, random.integers(states.shape[1], size=SCOUTS)]
    spread = states[: motion.continuous].std(axis=1, keepdims=True)
    moved = x.copy()
    moved[: len(spread)] += (
        spread * SCOUTED ** random.random(SCOUTS) * random.normal(size=(len(spread), SCOUTS))
    )
    x = np.where(_is_allowed(reactions, motion.confined(moved)), moved, x)
    steps = np.rint(motion.fixed_steps[:, motion.counts])
    farthest = (LARGE + x[motion.counts].max(initial=0)) * SCOUTED ** random.random(SCOUTS)
    for stride in range(STRIDES if len(motion.counts) else 0):
        chosen = np.argmax((motion.rates(x) > 0) * random.random((len(steps), SCOUTS)), axis=0)
        step, moved = steps[chosen].T, x.copy()
        room = np.where(step < 0, x[motion.counts] / -step, np.inf).min(axis=0)
        times = np.floor(np.minimum(room, farthest) * np.sqrt(random.random(SCOUTS)))
        moved[motion.counts] += step * times * (stride <= np.arange(SCOUTS) % STRIDES)
        x = np.where(_is_allowed(reactions, motion.confined(moved)), moved, x)
    return x


def _is_allowed(reactions: Reactions, x: np.ndarray) -> np.ndarray:
    motion = reactions.motion
    rates = motion.rates(x)
    return (
        motion.is_sound(x, rates)
        & ~reactions.is_dead(x, rates)
        & np.isfinite(motion.drift(x)).all(0)
    )
