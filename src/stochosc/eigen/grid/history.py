"""The sequence of grids so far, and the error that it implies for the last."""

import logging
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from stochosc.eigen.grid.level import Mode
from stochosc.eigen.grid.marking import CUT_SHARE
from stochosc.eigen.grid.problem import Needs, Problem

log = logging.getLogger(__name__)

LUCK = 10  # an erratic sequence's only change may be too small by this factor
# The least ratio of two changes in a geometric series. It is that of the cell widths if their
# directions agree to the cosine ONE_WAY.
SLOWEST_CONVERGENCE, SLOWEST_STEADY, ONE_WAY = 1.5, 1.15, 0.95
STEADY_CHANGES = 4  # of random signs, one in eight would agree; and they have to fall as well
FASTEST_ORDER = 4  # a change that beats this power of twice the gain is small by luck
CLEARLY_BETTER, SOME_RIPPLE = 3, 1e-4  # ratio of changes, or of negative masses above that
# Ripple at the cut may conceal a leak of this share of the tolerance, or of so many times its size.
HIDDEN_LEAK, RIPPLE_LEAK = 2.5 * CUT_SHARE, 10
SAME_MODE = 0.1  # of the decay rate: a value farther off is another mode, or nonsense
SLOW_GRID = 8_000  # unknowns, from which a grid is worth a line in the log

# The error falls as about this power of the gain, so a shortfall s asks for a gain of s^(1/ORDER).
ORDER, FIRST_ORDER = 2.8, 2.2
GAINS = (2.0, 9.0)
GAIN_IN_ONE = 100.0  # cells cost nothing there, and bold steps show the error best
SMALL_GRID, GAIN_WHEN_SMALL = 1_000, 33.0  # steps are cheap below that size
RIPPLE_ERROR = 10  # lambda_1's error is a product of two as large as the negative mass, times this
RIPPLE_ORDER = 1.3  # and later falls as this power of that mass,
PROGRESS_ORDERS = (1.5, 3.5)  # but within these powers of the gain


class Step(NamedTuple):
    eigenvalue: complex
    negative: float
    gain: float  # that this grid was made for
    size: int
    error: float  # inf on the first grid of a domain


@dataclass(frozen=True)
class History:
    steps: tuple[Step, ...]
    fine: Mode
    coarse: Mode | None = None
    best: "History | None" = None  # an earlier state with a smaller error

    @classmethod
    def begin(cls, mode: Mode) -> "History":
        level = mode.level
        return cls((Step(mode.eigenvalue, level.negative, 1.0, level.space.size, np.inf),), mode)

    @property
    def error(self) -> float:
        return self.steps[-1].error

    @property
    def relative_error(self) -> float:
        return self.error / self.fine.decay

    @property
    def changes(self) -> np.ndarray:
        """Of lambda_1, from each grid to the next."""
        return np.abs(np.diff([step.eigenvalue for step in self.steps]))

    @property
    def steps_since_best(self) -> int:
        return len(self.steps) - len((self.best or self).steps)

    def extended(self, problem: Problem, needs: Needs, mode: Mode, gain: float) -> "History":
        level = mode.level
        step = Step(mode.eigenvalue, level.negative, gain, level.space.size, np.inf)
        later = History((*self.steps, step), mode, self.fine)
        hidden = mode.cut_error_with_ripple
        if not problem.has_heavy_tails:  # where ripple is all that there is, it proves nothing
            hidden = min(HIDDEN_LEAK * problem.rtol * mode.decay, RIPPLE_LEAK * hidden)
        # A kink lies differently in each grid; a rare route or a far tail amplifies ripple.
        erratic = (
            (needs.remote and not later._is_steady())
            or problem.has_heavy_tails
            or not problem.is_smooth
        )
        cut_error = max(mode.cut_error, hidden)
        error = later.grid_error(erratic) + cut_error + mode.rounding + mode.residual
        later = later.with_error(error)
        log.log(
            logging.INFO if step.size > SLOW_GRID else logging.DEBUG,
            "grid %s, %d unknowns: lambda_1 = %s, error %.1e, at the cut %.1e, negative mass %.1e",
            *(level.space.active.shape, step.size, f"{mode.eigenvalue:.9g}"),
            *(later.relative_error, mode.cut_error / mode.decay, level.negative),
        )
        best = self.best or self
        found_slower = mode.decay < SAME_MODE * best.fine.decay
        if best.relative_error < min(later.relative_error, SAME_MODE) and not found_slower:
            return replace(later, best=best)
        return later

    def with_error(self, error: float) -> "History":
        return replace(self, steps=(*self.steps[:-1], self.steps[-1]._replace(error=error)))

    def in_doubt(self) -> "History":
        """Something is missing from the domain, and until it is there the error is unknown."""
        return replace(self, best=None).with_error(np.inf)

    def previous(self, mode: Mode) -> "History":
        """The state one grid ago, had that grid given this mode."""
        step = self.steps[-2]._replace(eigenvalue=mode.eigenvalue, error=np.inf)
        return History((*self.steps[:-2], step), mode)

    def grid_error(self, erratic: bool) -> float:
        """From the last change of lambda_1, unless the one before shows it to be small by luck."""
        *earlier, last = self.changes
        coarse, fine = self.steps[-2:]
        if not earlier:
            error = last * (LUCK if erratic else 1)
        elif erratic:
            return max(last, earlier[-1], self._still_to_come())
        else:
            by_luck = earlier[-1] / (2 * coarse.gain) ** FASTEST_ORDER
            error = max(last, by_luck, self._still_to_come())
        # The change is the coarser grid's error, and this one may be clearly better.
        better = CLEARLY_BETTER * fine.negative + SOME_RIPPLE < coarse.negative
        return float(error / 2 if better or (earlier and self._falls_fast()) else error)

    def _still_to_come(self) -> float:
        """The rest of the geometric series that the last two changes begin.

        Where the solution is not smooth the error falls only as the cell width, and so is many
        times the change. Then all changes go one way.
        """
        slowest = SLOWEST_STEADY if self._goes_one_way() else SLOWEST_CONVERGENCE
        before, last = self.changes[-2:]
        return float(last / (max(before / (last or np.inf), slowest) - 1))

    def _goes_one_way(self, count: int = 2) -> bool:
        changes = np.diff([step.eigenvalue for step in self.steps[-count - 1 :]])
        products = changes[:-1] * changes[1:].conj()
        return bool((products.real > ONE_WAY * np.abs(products)).all())

    def _is_steady(self) -> bool:
        """Whether the last changes fall and go one way, as those that ripple makes do not."""
        changes = self.changes[-STEADY_CHANGES:]
        falling = (changes[:-1] > SLOWEST_CONVERGENCE * changes[1:]).all()
        return bool(len(changes) == STEADY_CHANGES and falling and self._goes_one_way(len(changes)))

    def _falls_fast(self) -> bool:
        """Over three changes, so that the rest of the series is at most half of the last."""
        changes = self.changes[-3:]
        falling = len(changes) == 3 and (changes[:-1] > CLEARLY_BETTER * changes[1:]).all()
        return bool(falling and self._goes_one_way())

    def at_best(self) -> "History":
        """Where later grids did worse, how far they strayed counts against the best one too."""
        if not (best := self.best):
            return self
        later = np.array([step.eigenvalue for step in self.steps[len(best.steps) :]])
        strayed = np.abs(later - best.fine.eigenvalue)
        return best.with_error(
            strayed[strayed < SAME_MODE * best.fine.decay].max(initial=best.error)
        )

    def wanted_gain(self, tolerance: float) -> float:
        """Aims at a grid just inside the tolerance, which one slightly finer then confirms."""
        fine = self.steps[-1]
        if self.fine.level.space.dimension == 1:
            return GAIN_IN_ONE if self.fine.cut_error < tolerance < self.error else GAINS[0]
        if self.fine.level.space.dimension == 3:
            return GAINS[0]  # the cost grows as the size squared: overshooting is what is dear
        if self.coarse:
            progress = (fine.negative / (self.steps[-2].negative + SOME_RIPPLE**2)) ** RIPPLE_ORDER
            slowest, fastest = (fine.gain**-order for order in PROGRESS_ORDERS)
            expected = self.changes[-1] * np.clip(progress, fastest, slowest)
            gain = (expected / tolerance) ** (1 / ORDER)
        else:
            expected = RIPPLE_ERROR * fine.negative**2 * self.fine.decay
            gain = (expected / tolerance) ** (1 / FIRST_ORDER)
        return float(
            np.clip(gain, GAINS[0], GAIN_WHEN_SMALL if fine.size < SMALL_GRID else GAINS[1])
        )
