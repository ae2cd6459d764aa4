"""The loop: measure, and then shorten the step, improve the fit or go on, until lambda_1 holds."""

import logging
import math
from dataclasses import dataclass

from stochosc.eigen.sampled.estimates import Estimate
from stochosc.eigen.sampled.learning import Fitted, Learner, OutOfWork
from stochosc.eigen.sampled.measuring import CHUNK, Measurement
from stochosc.eigen.sampled.process import Diverged

log = logging.getLogger(__name__)

FITS = ((200, 1024), (400, 1536), (400, 3072), (700, 3072))  # centres, and samples of each path
FIRST_RUN = 32  # decay times of each path: the first estimate, and that of the higher modes
LEAST_WORK = 1.0  # while it is this cheap, a run goes on for the sake of P0 and rare states
GROWTH = (1.25, 4.0)  # of a run in one round
MARGIN = 1.2  # on the predicted length, so that few rounds end just short
BIAS_LIMIT, BIAS_AIM = 0.35, 0.15  # of the tolerance
WORTH_A_FIT = 5  # times its work that must lie ahead, if only a smaller variance is hoped for
RIVAL = 1.3  # times |mu_1|: a mode up to there is followed, since it may be the slowest
TIE = 0.3  # of the tolerance: rivals that such errors do not tell apart are left so


@dataclass
class Outcome:
    measurement: Measurement
    options: list[list[Estimate]]  # for each mode with Im >= 0, slowest first

    @classmethod
    def of(cls, measurement: Measurement) -> "Outcome":
        def best(options: list[Estimate]) -> Estimate:
            return min(options, key=lambda estimate: estimate.error)

        return cls(measurement, sorted(measurement.estimates(), key=lambda o: -best(o).value.real))

    @property
    def modes(self) -> list[Estimate]:
        return [min(options, key=lambda estimate: estimate.error) for options in self.options]

    @property
    def decay(self) -> float:
        return -self.modes[0].value.real

    @property
    def relative_error(self) -> float:
        return self.modes[0].error / self.decay if self.options and self.decay > 0 else math.inf

    @property
    def rival(self) -> int | None:
        """A mode that may be slower than the first, and is not the same within the errors."""
        first, *others = self.modes
        for k, other in enumerate(others, 1):
            gap, errors = first.value - other.value, first.error + other.error
            if gap.real < errors < abs(gap) and -other.value.real < RIVAL * self.decay:
                return k
        return None


class Refinement:
    def __init__(self, learner: Learner, rtol: float, count: int) -> None:
        self.learner, self.process, self.rtol, self.count = learner, learner.process, rtol, count
        self._fits: list[Fitted] = []
        self._best: Outcome | None = None

    @property
    def _work_left(self) -> float:
        return self.process.meter.limit - self.process.meter.spent

    def run(self) -> Outcome:
        """The best that the budget allows. Raises OutOfWork if that is nothing."""
        while True:
            try:
                if not self._fits:
                    self._fits.append(self.learner.settle())
                    self._improve()
                if outcome := self._measure():
                    return outcome
            except Diverged:
                self.learner.restart()
            except OutOfWork:
                if self._best is None:
                    raise
                return self._best

    def _improve(self) -> None:
        size = FITS[min(len(self._fits), len(FITS)) - 1]
        self._fits.append(self.learner.improve(self._fits[-1], *size))

    def _measure(self) -> Outcome | None:
        """With the present fits and step. None once either has been changed."""
        if len(self._fits) < 2:
            self._improve()
        measurement = Measurement((self._fits[-1], self._fits[-2]), self.count)
        if not measurement.pairs:  # the two fits do not even agree on the mode
            self._improve()
            return None
        wanted = FIRST_RUN / -measurement.pairs[0][0].centre.real / measurement.interval
        if wanted * measurement.work_per_sample > 4 * self._work_left:
            raise OutOfWork
        started = self.process.meter.spent
        while True:
            affordable = measurement.samples + self._work_left / measurement.work_per_sample
            measurement.extend_to(min(wanted, max(affordable, CHUNK)))
            outcome = Outcome.of(measurement)
            log.info("%.1f of work: %s", self.process.meter.spent, outcome.modes[0])
            if (
                self._best is None
                or self._best.measurement is measurement
                or outcome.relative_error < self._best.relative_error
            ):
                self._best = outcome
            subject, tolerance = self._aim(outcome)
            holds = outcome.modes[subject].error <= tolerance
            if holds and self.process.meter.spent - started >= LEAST_WORK:
                return outcome
            if self._work_left <= 0:
                return outcome if holds else self._best
            plan = min(outcome.options[subject], key=lambda e: _growth(e, tolerance))
            if not holds and self._changes_means(measurement, plan, tolerance):
                return None
            self._economise(outcome, plan)
            growth = GROWTH[1] / 2 if holds else MARGIN * _growth(plan, tolerance)
            wanted = measurement.samples * min(max(growth, GROWTH[0]), GROWTH[1])

    def _aim(self, outcome: Outcome) -> tuple[int, float]:
        """The mode that needs more work, and the error that it is to get."""
        tolerance, modes = self.rtol * abs(outcome.decay), outcome.modes
        if (rival := outcome.rival) is None or modes[0].error > tolerance:
            return 0, tolerance
        subject = max(0, rival, key=lambda k: modes[k].error)
        return subject, max(TIE * tolerance, (modes[0].value - modes[rival].value).real / 2)

    def _changes_means(self, measurement: Measurement, plan: Estimate, tolerance: float) -> bool:
        """Shortens the step or improves the fit, if the budget then promises more."""
        spent = measurement.samples * measurement.work_per_sample
        if self._work_left < 2 * spent:
            return False
        reachable = max(tolerance, plan.radius * math.sqrt(spent / (spent + self._work_left)))
        if plan.step.sure > BIAS_LIMIT * reachable:
            factor = (BIAS_AIM * reachable / plan.step.likely) ** (1 / self.process.order)
            self.process.step = measurement.step * max(factor, 1 / GROWTH[1])
            return True
        if len(self._fits) > len(FITS):
            return False
        work = self.learner.work_to_improve(*FITS[len(self._fits) - 1])
        biased = plan.fit.sure > BIAS_LIMIT * reachable
        slow = spent * (_growth(plan, tolerance) - 1) > WORTH_A_FIT * work and self._fits_pay(plan)
        if (biased or slow) and 3 * work < self._work_left:
            self._improve()
            return True
        return False

    def _fits_pay(self, plan: Estimate) -> bool:
        """A residual of L shrinks with the fit. The paths' own noise does not."""
        return plan.kind == 1 or plan.delay > 2

    def _economise(self, outcome: Outcome, plan: Estimate) -> None:
        """The higher modes are known well enough, unless they contend."""
        near = [e.cluster for e in outcome.modes if -e.value.real < RIVAL * outcome.decay]
        measurement = outcome.measurement
        measurement.followed = min(measurement.followed, 1 + max([plan.cluster, *near]))


def _growth(estimate: Estimate, tolerance: float) -> float:
    """By which the run would have to grow, if the step were no obstacle."""
    room = max(tolerance - estimate.fit.sure, tolerance / 10)
    return (max(estimate.radius, estimate.fit.sure) / room) ** 2
