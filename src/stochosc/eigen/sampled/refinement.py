"""The loop: measure, and then shorten the step, improve the fit or go on, until lambda_1 holds."""

import logging
import math

from stochosc.eigen.sampled.learning import Fitted, Learner, OutOfWork
from stochosc.eigen.sampled.measuring import Measurement
from stochosc.eigen.sampled.outcome import Outcome
from stochosc.eigen.sampled.process import Diverged

log = logging.getLogger(__name__)

FITS = ((200, 1024), (400, 1536), (400, 3072), (700, 3072))  # centres, and samples of each path
FIRST_RUN, SHORTEST_RUN = 32, 8  # decay times of each path; they also serve the higher modes
LEAST_WORK = 1.5  # while it is this cheap, a run goes on for the sake of P0 and of rare states
GROWTH = (1.25, 4.0)  # of a run in one round
MARGIN = 1.2  # on the predicted length, so that few rounds end just short
BIAS_LIMIT, BIAS_AIM = 0.5, 0.2  # of the error within reach
WORTH_A_FIT = 3  # times its work that must lie ahead, and be left
DOUBT = 2  # by which a short run may misjudge the work that it has ahead
MOST_HALVINGS = 8  # of a step under which paths diverge


class Refinement:
    def __init__(self, learner: Learner, rtol: float, count: int) -> None:
        self._learner, self._process = learner, learner.process
        self._rtol, self._count = rtol, count
        self._fits: list[Fitted] = []
        self._outcomes: dict[Measurement, Outcome] = {}  # the latest of each
        self._fits_pay = True

    @property
    def _work_left(self) -> float:
        return self._process.meter.limit - self._process.meter.spent

    def run(self) -> Outcome:
        """The best that the budget allows. Raises OutOfWork or Diverged if that is nothing."""
        for halvings_left in range(MOST_HALVINGS, -1, -1):
            try:
                return self._refine()
            except Diverged:
                if not halvings_left:
                    raise
                self._learner.restart()
                self._outcomes.clear()
            except OutOfWork:
                if not self._outcomes:
                    raise
                break
        return min(self._outcomes.values(), key=lambda outcome: outcome.relative_error)

    def _refine(self) -> Outcome:
        outcome = self._begin()
        while not (outcome.holds and (outcome.work >= LEAST_WORK or self._work_left <= 0)):
            if self._work_left <= 0:
                raise OutOfWork
            if step := self._shorter_step(outcome):
                self._process.step = step
                outcome = self._begin()
            elif self._needs_a_fit(outcome):
                outcome = self._with_better_fit(outcome)
            else:
                outcome = self._prolonged(outcome)
        return outcome

    def _begin(self) -> Outcome:
        """A first run with the last two fits, once two agree on the slowest mode."""
        self._fits = self._fits or [self._learner.settle()]
        while (
            len(self._fits) < 2 or not (new := Measurement(self._fits[:-3:-1], self._count)).pairs
        ):
            self._improve()
        in_a_decay = 1 / (-new.pairs[0][0].centre.real * new.interval)
        if SHORTEST_RUN * in_a_decay * new.work_per_sample > self._work_left:
            raise OutOfWork
        return self._extended(new, FIRST_RUN * in_a_decay)

    def _improve(self) -> None:
        size = FITS[min(len(self._fits), len(FITS)) - 1]
        self._fits.append(self._learner.improve(self._fits[-1], *size))

    def _extended(self, measurement: Measurement, samples: float) -> Outcome:
        affordable = measurement.samples + self._work_left / measurement.work_per_sample
        measurement.extend_to(min(samples, affordable + 1))
        self._outcomes[measurement] = outcome = Outcome(measurement, self._rtol)
        log.info(
            "sampled at a step of %.3g: lambda_1 = %s, error %.1e",
            *(measurement.step, f"{outcome.modes[0].value:.6g}", outcome.relative_error),
        )
        return outcome

    def _prolonged(self, outcome: Outcome) -> Outcome:
        """Without what no longer pays: the higher modes, and perhaps L."""
        measurement, plan = outcome.measurement, outcome.plan()
        needed = [outcome.modes[0], plan, *outcome.contenders]
        measurement.followed = min(measurement.followed, 1 + max(e.cluster for e in needed))
        if measurement.generator:
            without = measurement.work_per_sample_with(None) * outcome.growth(outcome.plan(0))
            if without < measurement.work_per_sample * outcome.growth(plan):
                measurement.generator, plan = None, outcome.plan(0)
        growth = LEAST_WORK / outcome.work if outcome.holds else MARGIN * outcome.growth(plan)
        growth = min(max(growth, GROWTH[0]), GROWTH[1])
        return self._extended(measurement, growth * measurement.samples)

    def _within_reach(self, outcome: Outcome) -> float:
        """The error that the rest of the budget would allow, or the tolerance."""
        share = outcome.work / max(self._work_left, outcome.work)
        return max(outcome.tolerance, outcome.plan().radius * math.sqrt(share))

    def _shorter_step(self, outcome: Outcome) -> float | None:
        bias, reach = outcome.plan().step, self._within_reach(outcome)
        if outcome.holds or bias.sure <= BIAS_LIMIT * reach or self._work_left < 2 * outcome.work:
            return None
        factor = (BIAS_AIM * reach / bias.likely) ** (1 / outcome.measurement.order)
        return outcome.measurement.step * max(factor, 1 / GROWTH[1])

    def _needs_a_fit(self, outcome: Outcome) -> bool:
        if outcome.holds or len(self._fits) > len(FITS):
            return False
        work = self._learner.work_to_improve(*FITS[len(self._fits) - 1])
        biased = outcome.plan().fit.sure > BIAS_LIMIT * self._within_reach(outcome)
        slow = self._fits_pay and outcome.work_to_finish > WORTH_A_FIT * work
        return (biased or slow) and WORTH_A_FIT * work < self._work_left

    def _with_better_fit(self, before: Outcome) -> Outcome:
        """The run before goes on if that is far less work, unless the new fit has a slower mode."""
        self._improve()
        after = self._begin()
        self._fits_pay = DOUBT * after.work_to_finish < before.work_to_finish
        moved = after.decay + after.modes[0].error < before.decay - before.modes[0].error
        if moved:
            self._outcomes = {after.measurement: after}
        return after if moved or after.work_to_finish < DOUBT * before.work_to_finish else before
