"""Rare excursions that leave the domain, and still matter.

What leaves an excitable system's rest state returns only after a time T, and Q* along the way
is e^(|mu_1| T) times larger than at rest. A flux of 1e-9 can thus move lambda_1 by 1e-3, which
no measure taken at the cut would show.
"""

import numpy as np

from stochosc.dynamics.survey import Survey, follow_flow
from stochosc.eigen.grid.level import Level

PROBES = 32
STRETCHES = np.array([1.0, 1.15, 1.3, 1.5, 1.75, 2.0])  # of a cut cell's distance from the centre


def excursion_routes(level: Level, survey: Survey) -> np.ndarray:
    """States (variable, point) along the flow from just outside the cut, where it is away long."""
    space, fields = level.space, level.fields
    cut = np.flatnonzero(level.generator.cut)
    if not len(cut):
        return np.empty((fields.dimension, 0))
    heaviest = cut[np.argsort(-level.mass[cut])[: PROBES // 2]]
    cells = np.union1d(heaviest, cut[np.linspace(0, len(cut) - 1, PROBES // 2).astype(int)])
    edge, centre = space.nodes[:, cells].mean(axis=2), np.median(survey.samples, axis=1)[:, None]
    starts = np.hstack([centre + stretch * (edge - centre) for stretch in STRETCHES])
    paths, times = follow_flow(fields, fields.confine(starts), survey)

    states = paths.transpose(1, 0, 2).reshape(fields.dimension, -1)
    outside = np.isnan(space.evaluate(np.ones((1, space.size)), states)).reshape(times.shape)
    amplification = level.decay * (times * outside).max(axis=0)
    # The threshold lies beyond the previous stretch, and the barrier grows at least linearly.
    barrier = -np.outer([1, *STRETCHES[:-1]], np.log(level.mass[cells] + 1e-300)).ravel()
    # What leaves from a saddle on which the mode is large carries that much more weight.
    power = level.power.mean(axis=1)
    barrier -= np.log(power[level.mass * power > 1e-6].max(initial=1)) / 2
    matters = (amplification > 2.5) & (amplification - barrier > np.log(0.03 * level.rtol))
    approach = [
        np.tile(edge, len(STRETCHES)) * (1 - part) + paths[0] * part for part in np.arange(4) / 4
    ]
    paths = np.concatenate([approach, paths])
    paths = paths[:, :, matters & np.isfinite(paths).all(axis=(0, 1))]
    steps = np.diff(paths, axis=0)
    wrapped = np.abs(steps) > (fields.high - fields.low)[:, None] / 2
    between = [paths[:-1] + part * np.where(wrapped, 0, steps) for part in np.arange(8) / 8]
    return np.hstack(list(np.concatenate(between)))
