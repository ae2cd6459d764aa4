"""The stochastic limit cycle of a planar model: the point of each isochron where the isostable
is zero (Pérez-Cervera, Lindner and Thomas, PRL 2021)."""

import numpy as np

from stochosc.eigen.modes import Modes

# The isostable is measured in its median size, since a repeller's twin may swell its variance.
NEAR_ZERO = 0.2
PROBES = 128  # states near the zero level, drawn by their probability
# Less of the probability on one side, and the mode's mean is balanced by states that paths hardly
# reach: it is a repeller's. A linear focus has 37% outside, and a weakly noisy cycle half.
LEAST_SIDE = 0.2
DIFFERENCE = 1e-7  # of a variable's spread: near the root of the rounding error
LONGEST_MOVE = 0.5  # spreads: on an excitable model's spike the phase is nearly constant
CONVERGED, MOST_STEPS = 1e-4, 30  # of Newton's method, whose last step squares what is left


def limit_cycle(modes: Modes, isostable: int, phases: np.ndarray) -> np.ndarray | None:
    """(variable, phase), at evenly spaced phases. None unless the zero level crosses each of
    those isochrons once, as far as paths go."""
    level, weights = modes.values[isostable].real, modes.probability
    if not LEAST_SIDE < weights @ (level > 0) < 1 - LEAST_SIDE:
        return None
    typical = _drawn(weights, PROBES)
    size = np.median(np.abs(level[typical]))
    spread = modes.nodes[:2, typical].std(axis=1)
    steps = DIFFERENCE * spread
    probes = _drawn(weights * (np.abs(level) < NEAR_ZERO * size), PROBES)
    starts = _starts(modes.values[0], level / size, weights, phases)
    if starts is None:
        return None
    states, senses = modes.nodes[:2, starts], np.zeros(len(phases))
    moving = np.arange(len(phases))
    for _ in range(MOST_STEPS):
        q, sigma, turn, rise = _linearised(modes, isostable, states[:, moving], steps)
        lag = np.angle(q * np.exp(-1j * phases[moving]))
        senses[moving] = sense = turn[0] * rise[1] - turn[1] * rise[0]
        if not (np.abs(sense) > 0).all():  # also where a step has left the domain
            return None
        move = (lag * rise - sigma * turn)[::-1] * [[1], [-1]] / sense
        states[:, moving] -= move / np.maximum(1, np.hypot(*move / spread[:, None]) / LONGEST_MOVE)
        moving = moving[np.hypot(lag, sigma / size) > CONVERGED]
        if not len(moving):
            break
    else:
        return None
    # Successive crossings of one isochron would have opposite senses.
    _, _, turn, rise = _linearised(modes, isostable, modes.nodes[:2, probes], steps)
    senses = np.append(senses, turn[0] * rise[1] - turn[1] * rise[0])
    if (senses > 0).any() and (senses < 0).any():
        return None
    model = modes.model
    for row, variable, (low, high) in zip(states, model.variables, model.limits, strict=True):
        if variable in model.periodic:
            row[:] = low + (row - low) % (high - low)
    return states


def _drawn(weights: np.ndarray, count: int) -> np.ndarray:
    """Nodes at evenly spaced quantiles of the weights."""
    total = np.cumsum(weights.clip(0))
    return np.searchsorted(total, (np.arange(count) + 0.5) / count * total[-1])


def _starts(
    q: np.ndarray, level: np.ndarray, weights: np.ndarray, phases: np.ndarray
) -> np.ndarray | None:
    """For each phase a probable node near the zero level; None if a phase has no node."""
    count = len(phases)
    sector = np.rint((np.angle(q) - phases[0]) * (count / (2 * np.pi))).astype(int) % count
    merit, best = weights / (level**2 + NEAR_ZERO**2) ** 2, np.zeros(count)
    np.maximum.at(best, sector, merit)
    if not (best > 0).all():
        return None
    winners, starts = np.flatnonzero(merit == best[sector]), np.zeros(count, int)
    starts[sector[winners]] = winners
    return starts


def _linearised(
    modes: Modes, isostable: int, states: np.ndarray, steps: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Q*_1, the isostable, and the gradients of the phase and of the isostable."""
    shifted = np.hstack([states, *(states + step[:, None] for step in np.diag(steps))])
    q, sigma = (modes.evaluate(shifted, mode).reshape(3, -1) for mode in (0, isostable))
    turn, rise = np.angle(q[1:] * q[0].conj()), (sigma[1:] - sigma[0]).real
    return q[0], sigma[0].real, turn / steps[:, None], rise / steps[:, None]
