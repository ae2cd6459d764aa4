"""Runs fresh paths at two steps, and tallies two fits along them."""

import math
from collections.abc import Iterator

import numpy as np

from stochosc.eigen.sampled.estimates import Estimate, estimates
from stochosc.eigen.sampled.fitting import Cluster, clusters, counterpart
from stochosc.eigen.sampled.learning import Fitted, clear_interval
from stochosc.eigen.sampled.process import Process, table_work
from stochosc.eigen.sampled.tally import Tally
from stochosc.simulation.layout import LANES
from stochosc.spectral import work

CHUNK = 128  # samples of each path at once
IN_A_DECAY = (16, 128)  # samples: as many as cost what the paths between them do, within these
BIAS_RATIO = 9  # of the longer step's bias to the shorter's
COARSE_SHARE = 1 / 4  # of the samples; its noise enters with a weight of 1/8 only
UNRESOLVED = 0.7  # decay in an interval, from which a mode is too fast to be measured
NODES = 20_000


class Level:
    """One block of paths at one step."""

    def __init__(self, process: Process, pairs: list[list[Cluster]], interval: float, steps: int):
        self.block, self.steps, self.samples = process.block(), steps, 0
        self.tallies = [[Tally(cluster, interval) for cluster in pair] for pair in pairs]


class Measurement:
    def __init__(self, fits: tuple[Fitted, Fitted], count: int) -> None:
        """`fits` are the better one and the one before, whose difference shows their error."""
        self.process, self.fits = fits[0].process, fits
        self.kinds = 2 if self.process.generator else 1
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
        ratio = round(BIAS_RATIO ** (1 / self.process.order))
        steps = math.ceil(self.interval / self.process.step / ratio)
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
        shares = zip(self.levels, (1, COARSE_SHARE), strict=False)
        return sum(
            share * (self.process.work(self.interval, level.steps) + self._tally_work())
            for level, share in shares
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
            yield from estimates(k, tallies, self.kinds, BIAS_RATIO)

    def _interval(self, value: complex) -> float:
        decay_time = 1 / -value.real
        worthwhile = self.process.work(decay_time) / self._tally_work(1)
        count = np.clip(worthwhile if self.kinds == 2 else 0, *IN_A_DECAY)
        return clear_interval(decay_time / count, [value])

    def _tally_work(self, followed: int | None = None) -> float:
        generator = self.process.generator if self.kinds == 2 else None
        tables = generator.tables_per_state if generator else 1
        functions = sum(len(fit.dictionary) for fit in self.fits)
        tallies = LANES * work.TALLY * (followed or self.followed)
        return table_work(LANES, functions, tables) + tallies

    def _tally(self, level: Level, states: np.ndarray) -> None:
        flat, pairs = states.reshape(len(states), -1), self.pairs[: self.followed]
        coefficients = [
            np.concatenate([np.array([c.left, *c.rights[: self.kinds]]) for c in own], axis=1)
            for own in zip(*pairs, strict=True)
        ]
        ends = np.cumsum([len(pair[0].left) for pair in pairs])[:-1]
        for fit, values in enumerate(self._values(coefficients, flat)):
            shaped = values.reshape(*values.shape[:2], *states.shape[1:])
            for tallies, own in zip(level.tallies, np.split(shaped, ends, axis=1), strict=False):
                tallies[fit].add(*own)
        self.process.meter.spent += CHUNK * self._tally_work()

    def _values(self, coefficients: list[np.ndarray], states: np.ndarray) -> list[np.ndarray]:
        """For each fit (function, mode, point), with L of the last function appended."""
        dictionaries, generator = [fit.dictionary for fit in self.fits], self.process.generator
        if self.kinds == 1 or generator is None:
            inputs = self.process.inputs.of(states)
            return [d.evaluate(c, inputs) for d, c in zip(dictionaries, coefficients, strict=True)]
        columns = [np.ascontiguousarray(np.vstack(list(c)).T).view(float) for c in coefficients]
        modes, parts = coefficients[0].shape[1], []
        for tables in generator.tables(dictionaries, states):
            own = zip(tables, columns, strict=True)
            parts.append([np.hstack([f @ c, lf @ c[:, -2 * modes :]]) for (f, lf), c in own])
        return list(np.hstack(parts).view(complex).swapaxes(1, 2).reshape(2, 4, modes, -1))

    def _keep(self, states: np.ndarray) -> None:
        """Evenly over the run, and never more than a few times NODES."""
        self._kept.append(states[:, -self.samples % self._stride :: self._stride].copy())
        if sum(part.shape[1] for part in self._kept) * LANES > 4 * NODES:
            self._kept, self._stride = [self.paths[:, ::2]], 2 * self._stride
