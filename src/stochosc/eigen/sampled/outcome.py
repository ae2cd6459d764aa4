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
        found = sorted(self.measurement.estimates(), key=lambda own: -_best(own).value.real)
        lost = [own for own in found if not self._bears_out_its_fit(_best(own))]
        # Such a value may lie anywhere. It must neither pass for lambda_1, nor let another do so.
        first = [own for own in lost if own[0].cluster == 0]
        self.options = first + [own for own in found if not any(own is other for other in lost)]
        self.unconfirmed = [self._fitted(own[0]) for own in lost if own[0].cluster]
        self.unconfirmed += self.measurement.unmeasured
        self.modes = [_best(options) for options in self.options]  # Im >= 0, slowest first
        self.decay = -self.modes[0].value.real
        self.work = self.measurement.samples * self.measurement.work_per_sample

    def _fitted(self, estimate: Estimate) -> complex:
        return self.measurement.pairs[estimate.cluster][0].centre

    def _bears_out_its_fit(self, estimate: Estimate) -> bool:
        """To within its decay rate, which is to say one digit at the least."""
        fitted = self._fitted(estimate)
        return max(estimate.error, abs(estimate.value - fitted)) < -fitted.real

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
