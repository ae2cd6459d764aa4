"""Where a jump lands: a sum over its random sizes, and through the thresholds that it sets off."""

from typing import NamedTuple

import numpy as np

from stochosc.dynamics import faults
from stochosc.dynamics.jumps import RandomSize
from stochosc.dynamics.motion import Motion
from stochosc.eigen.grid.splines import gauss_rule
from stochosc.eigen.jumps.line import panel_rule

TAIL = 28.0  # e-foldings of a law that are followed: a probability of 1e-12 is left
NORMAL_TAIL = np.sqrt(2 * TAIL)
POINTS = 4  # of Gauss's rule, in each panel of sizes
FEWEST_PANELS = 12
LONGEST_CASCADE = 100  # a reset that subtracts may have to undo a large kick


class Landings(NamedTuple):
    source: np.ndarray  # the index of the state before
    states: np.ndarray  # full states (row, landing)
    weights: np.ndarray  # probabilities, which sum to 1 for each source
    firings: np.ndarray  # how many thresholds were set off on the way

    def where(self, kept: np.ndarray) -> "Landings":
        return Landings(*(part[..., kept] for part in self))


def sizes_of(
    size: RandomSize, panels: int | None, kinks: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Draws and their probabilities, each (state, draw). With no `panels`, every whole number.

    `kinks` (state, kink) are draws at which the integrand is not smooth.
    """
    mean = np.nan_to_num(size.arguments[0])[:, None]
    steps = np.linspace(0, 1, (panels or FEWEST_PANELS) + 1)
    if size.law == "geometric":
        ratio = mean.clip(0) / (1 + mean.clip(0))
        largest = np.ceil(TAIL / -np.log(max(ratio.max(initial=0), np.exp(-TAIL)))) + 1
        edges = np.unique(np.ceil(largest * steps**2)) if panels else np.arange(largest + 1)
        draws, weights = panel_rule(edges - 1 / 2, POINTS, whole=True)
        draws, weights = np.broadcast_arrays(draws, weights * ratio**draws)
    else:
        normal = size.law == "normal"
        centre, scale = (mean, size.arguments[1][:, None]) if normal else (0 * mean, mean)
        edges = NORMAL_TAIL * (2 * steps - 1) if normal else TAIL * steps**2
        edges = np.broadcast_to(edges, (len(mean), len(edges)))
        if kinks is not None:
            more = np.nan_to_num((kinks - centre) / scale).clip(edges[:, :1], edges[:, -1:])
            edges = np.sort(np.hstack([edges, more]), axis=1)
        nodes, shares = gauss_rule(POINTS)
        widths = np.diff(edges, axis=1)[:, :, None]
        unit = (edges[:, :-1, None] + widths * nodes).reshape(len(mean), -1)
        weights = (widths * shares).reshape(unit.shape) * np.exp(
            -(unit**2) / 2 if normal else -unit
        )
        draws = centre + scale * unit
    return draws, weights / weights.sum(axis=1, keepdims=True)


def landings(motion: Motion, jump: int, x: np.ndarray, panels: dict[int, int]) -> Landings:
    """From full states (row, point). `panels` are by variable, for those that are on lines."""
    return _through_thresholds(motion, _at_once(motion, jump, x, panels), panels)


def _at_once(motion: Motion, jump: int, x: np.ndarray, panels: dict[int, int]) -> Landings:
    source, weights, draws = np.arange(x.shape[1]), np.ones(x.shape[1]), list[np.ndarray]()
    for size in motion.jumps.random_sizes(jump, x[: motion.dimension]) if x.size else ():
        size = size._replace(factor=size.factor[source], arguments=size.arguments[:, source])
        count = panels.get(size.variable, None if size.law == "geometric" else FEWEST_PANELS)
        values, shares = sizes_of(size, count, _crossings(motion, jump, x[:, source], draws))
        rows, columns = np.nonzero(shares > 0)
        source, weights = source[rows], weights[rows] * shares[rows, columns]
        draws = [*(draw[rows] for draw in draws), values[rows, columns]]
    return Landings(source, motion.after(jump, x[:, source], draws), weights, 0 * weights)


def released(motion: Motion, x: np.ndarray, panels: dict[int, int]) -> Landings:
    """From full states whose refractory time has just ended."""
    ones = np.ones(x.shape[1])
    return _through_thresholds(motion, Landings(np.arange(len(ones)), x, ones, 0 * ones), panels)


def _crossings(
    motion: Motion, jump: int, x: np.ndarray, draws: list[np.ndarray]
) -> np.ndarray | None:
    """(state, threshold): the next draw that would land just on each threshold."""
    if not motion.jumps.thresholds:
        return None
    ends = [
        motion.after(jump, x, [*draws, np.full(x.shape[1], d)])[: motion.dimension] for d in (0, 1)
    ]
    excess = np.array(
        [[motion.jumps.excess(k, end) for k in motion.jumps.thresholds] for end in ends]
    )
    return (excess[0] / (excess[0] - excess[1])).T


def _through_thresholds(motion: Motion, found: Landings, panels: dict[int, int]) -> Landings:
    """A reset may itself land beyond a threshold, and then that fires too."""
    for _ in range(LONGEST_CASCADE):
        parts = []
        for jump in motion.jumps.thresholds:
            if (due := motion.fires(jump, found.states)).any():
                fired, found, last = found.where(due), found.where(~due), jump
                fired = _merged(fired, motion, jump) if fired.firings.any() else fired
                later = _at_once(motion, jump, fired.states, panels)
                before = fired.where(later.source)
                weights = before.weights * later.weights
                parts.append(Landings(before.source, later.states, weights, before.firings + 1))
        if not parts:
            return found
        found = Landings(*(np.concatenate(p, axis=-1) for p in zip(found, *parts, strict=True)))
    raise faults.reset_beyond(motion.model, last, fired.states[:, 0])


def _merged(fired: Landings, motion: Motion, jump: int) -> Landings:
    """Those that the jump treats alike as one, or random resets would multiply without end."""
    fired = fired.where(fired.weights > np.exp(-TAIL))
    sizes = motion.jumps.random_sizes(jump, fired.states[: motion.dimension])
    laws = [row for size in sizes for row in (size.factor, *size.arguments)]
    fates = np.vstack([fired.source, motion.after(jump, fired.states), *laws])
    _, first, which = np.unique(fates, axis=1, return_index=True, return_inverse=True)
    weights = np.bincount(which, fired.weights)
    firings = np.bincount(which, fired.weights * fired.firings) / weights
    return fired.where(first)._replace(weights=weights, firings=firings)
