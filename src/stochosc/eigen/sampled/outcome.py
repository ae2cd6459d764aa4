"""What a measurement has shown so far, and what it would take to finish it."""

import math
from dataclasses import dataclass
from functools import cached_property

from stochosc.eigen.sampled.estimates import Estimate
from stochosc.eigen.sampled.measuring import Measurement

RIVAL = 1.3  # times |mu_1|: a mode up to there is followed, since it may be the slowest
TIE = 0.3  # of the tolerance: rivals that such errors do not tell apart are left so
LEAST_ROOM = 0.1  # of the tolerance, that is taken to be left for the sampling error
ENDLESS = 1e18  # a growth in place of infinity


@dataclass
class Outcome:
    measurement: Measurement
    rtol: float

    def __post_init__(self) -> None:
        pairs, found = self.measurement.pairs, []
        self.unconfirmed = list(self.measurement.unmeasured)  # eigenvalues, as they were fitted
        for options in self.measurement.estimates():
            cluster = options[0].cluster
            fitted = pairs[cluster][0].centre
            if cluster == 0 or _best(options).error < -fitted.real:
                found.append(options)
            else:  # without one digit, its value may lie anywhere, and must not come first
                self.unconfirmed.append(fitted)
        self.options = sorted(found, key=lambda options: -_best(options).value.real)
        self.modes = [_best(options) for options in self.options]  # Im >= 0, slowest first
        self.decay = -self.modes[0].value.real
        self.work = self.measurement.samples * self.measurement.work_per_sample

    @property
    def relative_error(self) -> float:
        return self.modes[0].error / self.decay if self.decay > 0 else math.inf

    @property
    def contenders(self) -> list[Estimate]:
        return [mode for mode in self.modes[1:] if -mode.value.real < RIVAL * self.decay]

    @property
    def rival(self) -> int | None:
        """A mode that may be slower than the first, and is not the same within the errors."""
        for k, other in enumerate(self.contenders, 1):
            gap, errors = self.modes[0].value - other.value, self.modes[0].error + other.error
            if gap.real < errors < abs(gap):
                return k
        return None

    @cached_property
    def _aim(self) -> tuple[int, float]:
        tolerance, modes = self.rtol * abs(self.decay), self.modes
        if (rival := self.rival) is None or modes[0].error > tolerance:
            return 0, tolerance
        subject = max(0, rival, key=lambda k: modes[k].error)
        return subject, max(TIE * tolerance, (modes[0].value - modes[rival].value).real / 2)

    @property
    def tolerance(self) -> float:
        """For lambda_1; or once that holds, for the less certain of it and its rival."""
        return self._aim[1]

    @property
    def holds(self) -> bool:
        return self.decay > 0 and self.modes[self._aim[0]].error <= self.tolerance

    def plan(self, kind: int | None = None) -> Estimate:
        """The estimate that would hold first."""
        if kind is None and not self.measurement.generator:
            kind = 0
        options = [e for e in self.options[self._aim[0]] if kind in (None, e.kind)]
        return min(options, key=self.growth)

    def growth(self, estimate: Estimate) -> float:
        """By which the run would have to grow, if the step were no obstacle."""
        room = max(self.tolerance**2 - estimate.fit.sure**2, (LEAST_ROOM * self.tolerance) ** 2)
        return min(max(estimate.radius, estimate.fit.sure) ** 2 / room, ENDLESS)

    @property
    def work_to_finish(self) -> float:
        return self.work * (self.growth(self.plan()) - 1)


def _best(options: list[Estimate]) -> Estimate:
    return min(options, key=lambda estimate: estimate.error)
