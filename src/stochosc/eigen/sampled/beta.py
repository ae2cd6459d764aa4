"""beta, corrected by twin paths.

A fit knows Q* where paths are, and its slope away from them only roughly. But the slope of Q* at
a start is also that of exp(-lambda t) <Q*(X_t)>, by when a nudged path is back among the others.
"""

from typing import NamedTuple

import numpy as np

from stochosc.eigen.sampled.modes import SampledModes
from stochosc.eigen.sampled.process import Diverged, Process
from stochosc.simulation.layout import LANES

NUDGE = 0.03  # spreads, to either side. A smaller one flips a spike more rarely, which is noisier
WAIT = 0.25  # decay times
BLOCKS, WORK_SHARE, LEAST_WORK = (4, 128), 0.15, 0.5  # within these, as many as that work allows
SIGMAS, SURE = 2, 1.5  # standard errors in an error; and errors from which a shift is real
SMALL_BETA = 0.05  # in spreads; the error of a smaller one is taken relative to this


class Beta(NamedTuple):
    offset: np.ndarray  # to be added to the fit's gradient, by row
    error: float  # of the largest component in spreads, relative


def corrected_beta(process: Process, modes: SampledModes, earlier: np.ndarray) -> Beta:
    """`earlier` is the mean gradient of the fit before."""
    moving, gradient = len(modes.model.continuous), modes.gradient()
    beta, spread = modes.mean(gradient), modes.nodes.std(axis=1)
    offset, errors = np.zeros_like(beta), np.abs(beta - earlier)
    if moving and not modes.model.jumps and (twins := _twins(process, modes, spread)).size:
        shift, noise = twins.mean(axis=1), SIGMAS * twins.std(axis=1) / np.sqrt(twins.shape[1])
        offset = np.where((np.abs(shift) > SURE * noise) | (noise < errors), shift, 0)
        doubt = np.sqrt((np.abs(shift) ** 2 - (noise / SIGMAS) ** 2).clip(0))
        errors = np.where(offset, noise, np.maximum(errors, doubt))
    by_path = np.array([part.mean(axis=1) for part in np.array_split(gradient, LANES, axis=1)])
    errors = np.hypot(errors, SIGMAS * by_path.std(axis=0) / np.sqrt(LANES))
    power = np.array([(np.abs(q) ** 2).mean() for q in np.array_split(modes.values[0], LANES)])
    relative = (errors * spread).max() / max(*np.abs(beta + offset) * spread, SMALL_BETA)
    return Beta(
        offset, float(np.hypot(relative, SIGMAS * power.std() / 2 / np.sqrt(LANES))) * bool(moving)
    )


def _twins(process: Process, modes: SampledModes, spread: np.ndarray) -> np.ndarray:
    """What the slope gains along the way, (variable, start). Empty if paths break down."""
    value, model = modes.eigenvalues[0], modes.model
    time, limits = WAIT / -value.real, np.array(process.simulated.limits)
    allowed = max(WORK_SHARE * process.meter.spent, LEAST_WORK)
    blocks = int(np.clip(allowed / process.work(time) / (model.dimension + 1), *BLOCKS))
    signs, gains = np.resize([1.0, -1.0], LANES), []
    for _ in range(blocks):
        block = process.block(modes.nodes)
        family = [block, *(block.twin() for _ in spread)]
        for i, twin in enumerate(family[1:]):
            moved = twin.states[i] + signs * NUDGE * spread[i]
            inside = (limits[i, 0] < moved) & (moved < limits[i, 1]) | (
                model.variables[i] in model.periodic
            )
            inside &= np.isfinite(modes.inputs.chart[i].to_working(moved))
            twin.states[i] = np.where(inside, moved, 2 * twin.states[i] - moved)
        starts = np.stack([member.states for member in family], axis=1)
        try:
            ends = np.concatenate([process.run(member, time, 1) for member in family], axis=1)
        except Diverged:
            return np.empty(0)
        before, after = (
            modes.unchecked(x.reshape(len(x), -1)).reshape(-1, LANES) for x in (starts, ends)
        )
        change = after * np.exp(-value * time) - before
        gains.append((change[1:] - change[0]) / np.einsum("iin->in", starts[:, 1:] - starts[:, :1]))
    return np.hstack(gains)
