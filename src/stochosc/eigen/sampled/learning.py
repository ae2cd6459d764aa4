"""Finds the time scale of the slowest mode with no hint, and then fits ever better functions."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stochosc.eigen.sampled.fitting import Cluster, Mode, Residuals, clusters
from stochosc.eigen.sampled.process import Process, table_work
from stochosc.estimation.decay import winding
from stochosc.estimation.dictionary import Dictionary, learnt_metric
from stochosc.estimation.samples import Samples, thinned
from stochosc.estimation.slowest import CLEAR, MOST_PAIRS, Candidate, lag_for, modes_at, search
from stochosc.simulation.layout import LANES

FIRST_INTERVAL = 4  # steps, in which nothing turns by more than a radian or so
FINER = np.array([16, 4])  # times as often at the very first, since a harmonic may be the slowest
SAMPLES, CENTRES = 384, 100  # of each path and of the dictionary, while the time scale is sought
LONGEST_LAG = 24  # samples
LONG_ENOUGH, AIM = 12, 18  # decay times that such a path must span, and that it is meant to
GROWTH = (1.3, 4.0)  # of the interval in a stage; frequencies are followed from one to the next
METRIC_MODES, METRIC_ROUNDS = 3, 2
FLOORS = (0.005, 0.05)  # a dropped direction leaves a residual of its stretch times lambda / mu
SPARE_MODES = 3  # since false ones take places
INCOHERENT = 0.5  # a real mode whose correlation falls this low at once is an aliased oscillation
SEEN = 0.5  # of its rate: with a larger error on other paths, a higher mode is taken for false
KEPT_PATHS = 16  # of each stage, to tell frequencies by
POOL = 8192


class OutOfWork(Exception):
    """The budget does not reach as far as the slowest mode."""


@dataclass
class Fitted:
    process: Process
    dictionary: Dictionary
    modes: list[Mode]  # the slowest first
    paths: np.ndarray  # (row, sample, path), those that it was fitted on

    @cached_property
    def _residuals(self) -> Residuals:
        return Residuals(self.process, self.dictionary, self.modes, self.paths)

    def cluster(self, modes: list[Mode]) -> Cluster:
        cluster = Cluster.of(modes)
        return self._residuals.smoothed(cluster) if self.process.generator else cluster


class Learner:
    """Two blocks of paths take turns: one is fitted on, and the other judges the fit."""

    def __init__(self, process: Process, count: int) -> None:
        self.process, self._count = process, count + SPARE_MODES
        process.fit_step_to([])
        self.interval = min(FIRST_INTERVAL * process.step, 1 / (process.event_rate or 1e-300))
        self.restart()
        self._stages: list[tuple[np.ndarray, float]] = []  # earlier paths, with their intervals
        self._has_settled, self._searched = False, self.interval
        self.recent = process.pool[:, None]  # the last run's states, (row, sample, path)

    @property
    def duration(self) -> float:
        """Of the longest paths that were searched."""
        return SAMPLES * self._searched

    def restart(self) -> None:
        self._blocks = [self.process.block(), self.process.block()]

    def settle(self) -> Fitted:
        """Lengthens the paths until they outlast the slowest mode that they show."""
        self._stages = self._stages or [
            (self.process.run(self.process.block(), short, SAMPLES)[..., :KEPT_PATHS], short)
            for short in self.interval / FINER
        ]
        while True:
            runs, metric, lag = [self._run(SAMPLES) for _ in self._blocks], None, 1
            if not self._has_settled:  # from then on, all fits share their inputs
                self.process.inputs = self.process.inputs.suited_to(self.process.pool)
            held_out, training = (self._samples(run, self.interval) for run in runs)
            for _ in range(1 + METRIC_ROUNDS):
                dictionary = Dictionary.covering(training.states, CENTRES, metric)
                found, lag = search(dictionary, training, held_out, LONGEST_LAG, lag)
                self.process.charge(4 * SAMPLES * LANES, len(dictionary), gram=True)
                modes = self._unaliased(dictionary, found, held_out)
                if not self._outlasts(modes):
                    break
                metric = _metric(dictionary, [(m.eigenvalue, m.right) for m in modes], training)
            else:
                self._has_settled = True
                self.process.fit_step_to([modes[0].eigenvalue])
                return self._fitted(dictionary, modes)
            self._lengthen(modes)

    def improve(self, before: Fitted, centres: int, samples: int) -> Fitted:
        """A fit on new paths, in the metric that the one before suggests."""
        runs, value = (self.recent, self._run(samples)), before.modes[0].eigenvalue
        held_out, training = (self._samples(run, self.interval) for run in runs)
        slowest = [before.cluster(group) for group in clusters(before.modes[:METRIC_MODES])]
        best = [(c.centre, q) for c in slowest for q in c.rights[-1]]
        metric = _metric(before.dictionary, best, training)
        dictionary = Dictionary.covering(training.states, centres, metric)
        lag = lag_for(value, self.interval, LONGEST_LAG)
        found = modes_at(dictionary, training, held_out, lag, self._count)
        self.process.charge(min(samples * LANES, MOST_PAIRS), len(dictionary), 3, gram=True)
        modes = self._unaliased(dictionary, found, held_out)
        if self._outlasts(modes, margin=2):
            return self._fitted(dictionary, modes)
        self._lengthen(modes)  # the better fit has found a slower mode
        return self.settle()

    def work_to_improve(self, centres: int, samples: int) -> float:
        generator, states = self.process.generator, min(samples * LANES, MOST_PAIRS)
        tables = 3 + (generator.tables_per_state if generator else 0)
        fitting = table_work(states, centres, tables) + 2 * table_work(states, centres, 0, True)
        return fitting + samples * self.process.work(self.interval)

    def _run(self, samples: int) -> np.ndarray:
        process, meter = self.process, self.process.meter
        if meter.spent + samples * process.work(self.interval) > meter.limit:
            raise OutOfWork
        self._blocks.reverse()
        self.recent = process.run(self._blocks[0], self.interval, samples)
        later = self.recent[:, samples // 2 :]
        process.pool = thinned(later.reshape(len(later), -1), POOL)
        return self.recent

    def _samples(self, paths: np.ndarray, interval: float) -> Samples:
        inputs = self.process.inputs.of(paths).transpose(2, 0, 1)
        return Samples.of_paths(inputs, interval, len(inputs))

    def _fitted(self, dictionary: Dictionary, modes: list[Mode]) -> Fitted:
        return Fitted(self.process, dictionary, modes, self.recent)

    def _outlasts(self, modes: list[Mode], margin: float = 1) -> bool:
        decays = -modes[0].eigenvalue.real * self.interval * SAMPLES if modes else 0
        return margin * decays >= LONG_ENOUGH

    def _lengthen(self, modes: list[Mode]) -> None:
        self._searched = self.interval
        self._stages.append((self.recent[:, :SAMPLES, :KEPT_PATHS].copy(), self.interval))
        decays = -modes[0].eigenvalue.real * self.interval * SAMPLES if modes else 0
        self.process.fit_step_to([])
        growth = np.clip(AIM / max(decays, AIM / GROWTH[1]), *GROWTH)
        self.interval = clear_interval(growth * self.interval, [m.eigenvalue for m in modes[:2]])

    def _unaliased(
        self, dictionary: Dictionary, found: list[Candidate], held_out: Samples
    ) -> list[Mode]:
        """With the turns between two samples counted; none, if the slowest cannot be told."""
        found = [candidate for candidate in found if np.isfinite(candidate.assured_rate)]
        rights = np.reshape([candidate.right for candidate in found], (-1, len(dictionary)))
        stages = [self._samples(*stage) for stage in self._stages]
        stages.append(held_out.where(held_out.blocks < KEPT_PATHS))
        values = [dictionary.evaluate(rights, stage.states) for stage in stages]
        self.process.charge(sum(len(stage.ticks) for stage in stages), len(dictionary))
        modes: list[Mode] = []
        for k, candidate in enumerate(found):
            frequency, coherence = 0.0, 1.0
            for stage, q in zip(stages, (own[k] for own in values), strict=True):
                frequency = winding(stage, q, 1, frequency)
                before, after = (q - q.mean())[stage.spaced(1)].real
                decay = np.exp(candidate.fitted.real * stage.interval)
                coherence = min(coherence, before @ after / (before @ before) / decay)
            if candidate.is_real and coherence < INCOHERENT and not modes:
                return []
            if candidate.is_real and coherence < INCOHERENT:
                continue
            turn = 2 * np.pi / self.interval
            own = candidate.fitted.imag
            omega = 0.0 if candidate.is_real else own + turn * round((frequency - own) / turn)
            rate = (candidate.fitted.real + candidate.eigenvalue.real) / 2
            shape = values[-1][k] - values[-1][k].mean()
            shape /= np.linalg.norm(shape)
            mode = Mode(complex(rate, omega), candidate.left, candidate.right, shape)
            mode = mode.conjugate() if omega < 0 else mode
            # Of two modes that are about to merge, neither can be measured well alone.
            is_seen = candidate.measured.radius < SEEN * abs(candidate.eigenvalue.real)
            if is_seen or not modes or mode.is_parallel_to(modes[0]):
                modes.append(mode)
        return modes


def clear_interval(wanted: float, eigenvalues: list[complex]) -> float:
    """A little shorter, if that keeps the modes from turning by a multiple of pi in it."""
    intervals = wanted * np.linspace(1, 0.8, 101)
    angles = np.outer(intervals, np.imag(eigenvalues))
    clearance = np.where(angles < np.pi / 2, 1, np.abs(np.sin(angles))).min(axis=1, initial=CLEAR)
    return float(intervals[clearance.argmax()])


def _metric(
    dictionary: Dictionary, modes: list[tuple[complex, np.ndarray]], samples: Samples
) -> np.ndarray:
    """From eigenvalues and right functions. The slowest count by their decay times."""
    values, rights = map(np.array, zip(*modes[:METRIC_MODES], strict=True))
    sizes = dictionary.evaluate(rights, thinned(samples.states, POOL)).std(axis=1)
    rates = np.abs(values.real)
    weighted = rights / (sizes * rates)[:, None]
    floor = float(np.clip(rates[0] / abs(values[0]) / 2, *FLOORS))
    return learnt_metric(dictionary, weighted, thinned(samples.states, POOL), floor)
