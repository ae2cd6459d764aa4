"""Runs fresh paths at two steps, and tallies two fits along them."""

import math
from collections.abc import Iterator

import numpy as np

from stochosc.eigen.sampled.estimates import Estimate, estimates
from stochosc.eigen.sampled.fitting import Cluster, clusters, counterpart
from stochosc.eigen.sampled.generator import Generator, Local
from stochosc.eigen.sampled.learning import Fitted, clear_interval
from stochosc.eigen.sampled.process import Process
from stochosc.eigen.sampled.tally import Tally
from stochosc.simulation.layout import LANES
from stochosc.spectral import work

CHUNK = 128  # samples of each path at once
# Samples in a decay time. A residual of L changes in about a radian; more samples than that are
# taken while they add no more than a share to the work of the steps.
IN_A_DECAY, SHARE = (16, 256), 0.6
STEPS_SHARE = 0.3  # of the samples' work: up to there, steps are made shorter than they need be
BIAS_RATIO = 9  # of the longer step's bias to the shorter's, if its order is 1 or more
COARSE_SHARE = 1 / 4  # of the samples; its noise enters with a weight of 1/8 only
UNRESOLVED = 0.7  # decay in an interval, from which a mode is too fast to be measured
NODES = 20_000


class Level:
    """One block of paths at one step."""

    def __init__(self, process: Process, pairs: list[list[Cluster]], interval: float, steps: int):
        self.block, self.steps, self.samples = process.block(), steps, 0
        self.tallies = [[Tally(cluster, interval) for cluster in pair] for pair in pairs]


class Measurement:
    def __init__(self, fits: list[Fitted], count: int) -> None:
        """`fits` are the better one and the one before, whose difference shows their error."""
        self.process, self.fits = fits[0].process, fits
        self.generator = self.process.generator  # until it is found not to pay
        self.kinds = 2 if self.generator else 1
        groups = clusters(fits[0].modes[:count])
        self.interval = self._interval(fits[0].modes[0].eigenvalue)
        self.pairs: list[list[Cluster]] = []
        for group in groups:
            other = counterpart(group, fits[1].modes)
            if other is None or -group[0].eigenvalue.real * self.interval > UNRESOLVED:
                break
            self.pairs.append([fits[0].cluster(group), fits[1].cluster(other)])
        self.unmeasured = [g[0].eigenvalue for g in groups[len(self.pairs) :]]
        self.followed = len(self.pairs)  # the first so many are still tallied
        self.order = self.process.order
        self._ratio = ratio = round(BIAS_RATIO ** (1 / max(self.order, 1)))
        free = STEPS_SHARE * self._tally_work(self.generator, 1) / self.process.work(0, 1)
        steps = max(math.ceil(self.interval / self.process.step / ratio), int(free / ratio))
        by_level = [1] if self.process.is_exact else [ratio * steps, steps]
        self.levels = [Level(self.process, self.pairs, self.interval, n) for n in by_level]
        self._kept: list[np.ndarray] = []
        self._stride = 1

    @property
    def samples(self) -> int:
        """Of each path at the shorter step."""
        return self.levels[0].samples

    @property
    def step(self) -> float:
        return self.interval / self.levels[0].steps

    @property
    def paths(self) -> np.ndarray:
        """States (row, sample, path) from all along the run."""
        return np.concatenate(self._kept, axis=1)

    @property
    def work_per_sample(self) -> float:
        return self.work_per_sample_with(self.generator)

    def work_per_sample_with(self, generator: Generator | None) -> float:
        tallying = self._tally_work(generator)
        return sum(
            share * (self.process.work(self.interval, level.steps) + tallying)
            for level, share in zip(self.levels, (1, COARSE_SHARE), strict=False)
        )

    def extend_to(self, samples: float) -> None:
        for level, share in zip(self.levels, (1, COARSE_SHARE), strict=False):
            while level.samples < share * samples:
                start = level.block.states[:, None].copy()
                states = self.process.run(level.block, self.interval, CHUNK, level.steps)
                self._tally(level, np.concatenate([start, states], axis=1))
                if level is self.levels[0]:
                    self._keep(states)
                level.samples += CHUNK

    def estimates(self) -> Iterator[list[Estimate]]:
        """For each mode of each cluster, all the ways to estimate it."""
        for k in range(len(self.pairs)):
            tallies = [level.tallies[k] for level in self.levels]
            yield from estimates(k, tallies, self.kinds, self._ratio**self.order, self.order)

    def _interval(self, value: complex) -> float:
        decay_time = 1 / -value.real
        worthwhile = SHARE * self.process.work(decay_time) / self._tally_work(self.generator, 1)
        count = np.clip(
            max(worthwhile, value.imag * decay_time) if self.kinds == 2 else 0, *IN_A_DECAY
        )
        return clear_interval(decay_time / count, [value])

    def _tally_work(self, generator: Generator | None, modes: int = 0) -> float:
        """Of one sample of a block."""
        modes = modes or sum(len(pair[0].left) for pair in self.pairs[: self.followed])
        sums = generator.tables_per_state if generator else 1
        gaussians = sums * sum(len(fit.dictionary.centres) for fit in self.fits)
        each_input = work.INPUT * sums * len(self.process.inputs.rows)
        return LANES * (each_input + modes * work.TALLY + gaussians * work.GAUSSIAN)

    def _tally(self, level: Level, states: np.ndarray) -> None:
        flat = states.reshape(len(states), -1)
        local = Local(self.generator, flat) if self.generator else None
        u = local.u if local else self.process.inputs.of(flat)
        for fit, *tallies in zip(self.fits, *level.tallies[: self.followed], strict=True):
            own = np.hstack([np.array([t.cluster.left, *t.cluster.rights]) for t in tallies])
            values = (
                local.values(fit.dictionary, own) if local else fit.dictionary.evaluate(own[:2], u)
            )
            ends = np.cumsum([len(tally.cluster.left) for tally in tallies])[:-1]
            for tally, part in zip(tallies, np.split(values, ends, axis=1), strict=True):
                tally.add(*part.reshape(*part.shape[:2], *states.shape[1:]))
        self.process.meter.spent += CHUNK * self._tally_work(self.generator)

    def _keep(self, states: np.ndarray) -> None:
        """Evenly over the run, and never more than a few times NODES."""
        self._kept.append(states[:, -self.samples % self._stride :: self._stride].copy())
        if sum(part.shape[1] for part in self._kept) * LANES > 4 * NODES:
            self._kept, self._stride = [self.paths[:, ::2]], 2 * self._stride
