"""From a model to a converged pair of grids, or to the reason why there is none."""

import logging

import numpy as np

from stochosc.dynamics.fields import Fields
from stochosc.dynamics.survey import Survey
from stochosc.eigen.grid import domain
from stochosc.eigen.grid.diagnosis import (
    escape,
    extents,
    is_smooth,
    refuse_incompressible_flow,
    refuse_leak_into_undefined,
    refuse_lost_attractor,
    refuse_undamped_oscillation,
)
from stochosc.eigen.grid.excursions import excursion_routes
from stochosc.eigen.grid.level import Level
from stochosc.eigen.grid.space import Space
from stochosc.eigen.grid.splines import Axis
from stochosc.eigen.memory import DEFAULT_MEMORY_MB
from stochosc.errors import NumericalFailure, Status
from stochosc.spectral.krylov import Ritz

log = logging.getLogger(__name__)

MAX_LEVELS = 16
MAX_GROWTHS = 9
CUT_SHARE = 0.1  # of the tolerance, which the cut-off domain may use up


def megabytes(space: Space) -> float:
    """The peak memory of a solve on this space, from measured rates."""
    n = space.size
    return 250 + (0.035 * n if space.dimension < 3 else 0.025 * n + 0.0013 * n ** (4 / 3))


class Refinement:
    """Grids, each finer and where needed wider than the last, until lambda_1 settles."""

    def __init__(
        self, fields: Fields, survey: Survey, rtol: float, memory_mb: float | None
    ) -> None:
        self.fields, self.survey, self.rtol = fields, survey, rtol
        self.memory_mb = memory_mb or DEFAULT_MEMORY_MB[fields.dimension]
        # Small enough for Q* to be right wherever a simulation goes.
        self.mass_allowed = float(np.clip(1e-3 * rtol, 1e-10, 1e-6))
        self.routes = np.empty((fields.dimension, 0))
        self.box_is_fixed = bool(fields.model.box) and np.isfinite(domain.limits(fields)).all()
        self.changes: list[float] = []  # of lambda_1, from each grid to the next
        self.gains: list[float] = []
        self.error = np.inf
        self.obstacle = ""  # why refinement stopped short, if it did
        self.absorbing = False
        self.best: tuple[float, Level, Level] | None = None  # relative error, coarse, fine
        self.since_best: list[complex] = []
        self.coarse: Level | None = None
        refuse_incompressible_flow(fields, survey)
        self.fine = self._contain(domain.first_space(fields, survey))
        self.block = 2 if fields.dimension != 2 or self._has_twins() else 1
        self.reach_allowed = 20 * extents(self.fine).max()

    @property
    def tolerance(self) -> float:
        return self.rtol * self.fine.decay

    def run(self) -> None:
        while not self.obstacle and (not self._converged() or self._add_routes()):
            self.step()
            unsettled = self.error > 0.3 * self.fine.decay
            if unsettled and extents(self.fine).max() > self.reach_allowed:
                raise escape(self.fine)
        refuse_leak_into_undefined(self.fine)
        refuse_lost_attractor(self.fine, self.survey)
        if self.obstacle and self.best and self.since_best:
            self._return_to_best(*self.best)

    def _return_to_best(self, error: float, coarse: Level, fine: Level) -> None:
        """The later grids did worse; how far they strayed counts against the best one too."""
        self.fine.search.release()
        self.coarse, self.fine = coarse, fine
        strayed = np.abs(np.array(self.since_best) - fine.eigenvalue)
        self.error = float(strayed[strayed < 0.1 * fine.decay].max(initial=error * fine.decay))
        self.best = None

    def step(self) -> None:
        """Solve on the next grid, or else set `obstacle`."""
        level = self.fine
        if self.coarse and level.rounding > max(0.5 * self.tolerance, 0.2 * self.error):
            self.obstacle = (
                "The slowest rate is lost in rounding error: the noise hardly ever switches "
                "between the model's attractors, or a quantity is conserved. Raise the noise or "
                "rtol, pick one attractor with 'initial', or eliminate a variable."
            )
        elif self.box_is_fixed and 3 * level.cut_error > max(self.error, 3 * self.tolerance):
            self.obstacle = "Too much probability reaches the edge of 'box'; widen or remove it."
        elif len(self.changes) == MAX_LEVELS or (
            len(self.since_best) > 2 and level.space.size > 10_000
        ):
            self.obstacle = (
                "Finer grids do not settle it. It may hinge on very rare events or heavy tails, "
                "or be about to merge with another eigenvalue. Raise rtol or the noise."
            )
        else:
            if self.coarse and level.cut_error > max(self.tolerance, 0.3 * self.coarse.cut_error):
                self._add_routes()
            for gain in sorted({self._wanted_gain(), 2.0, 1.0}, reverse=True):
                widths = level.wanted_widths(gain, everywhere=bool(self.routes.size))
                space = level.next_space(
                    widths,
                    self._cost(level),
                    bool(self.changes),
                    self.routes,
                    self.survey.outskirts,
                )
                if megabytes(space) <= self.memory_mb and max(space.active.shape) < 3000:
                    return self._advance(space, gain)
            self.obstacle = (
                f"A finer grid would need more than {self.memory_mb:g} MB. Raise rtol or the "
                "memory limit, or narrow the domain with 'box'."
            )

    def _has_twins(self) -> bool:
        """Whether lambda_1 may be double; a symmetry shows even on a coarse grid."""
        values = self.fine.search.backward().ritz(lambda values: np.arange(len(values))).values
        return bool((np.abs(values - self.fine.eigenvalue) < 0.1 * self.fine.decay).sum() > 1)

    def _cost(self, level: Level) -> np.ndarray:
        allowed = max(CUT_SHARE * self.rtol * level.decay, level.rounding)
        return np.maximum(level.sensitivity / allowed, 1 / self.mass_allowed)

    def _contain(self, space: Space) -> Level:
        """Widen the first grid, without refining it, until it holds most of the probability."""
        for growths in range(MAX_GROWTHS):
            self.growths = growths
            level = Level(space, self.fields, self.rtol)
            if not level.piled_up or self.box_is_fixed or level.undefined.any():
                return level
            widths = [np.maximum(a.widths, np.ptp(a.edges) / 24) for a in space.axes]
            space = level.next_space(
                widths, self._cost(level), False, self.routes, self.survey.outskirts
            )
            if megabytes(space) > self.memory_mb:
                break
        raise escape(level)

    def _add_routes(self) -> bool:
        """Widen the domain along the excursions that matter. Returns whether there were any."""
        if self.box_is_fixed or not (self.survey.rest_states or self.fields.model.initial):
            return False
        routes = excursion_routes(self.fine, self.survey)
        if routes.size:
            self.routes, self.absorbing, self.best = np.hstack([self.routes, routes]), False, None
            self.error, self.since_best, self.reach_allowed = np.inf, [], np.inf
        return bool(routes.size)

    def _converged(self) -> bool:
        level = self.fine
        # A linear model has its eigenvalues right on any grid, long before its density.
        density_will_do = level.negative <= max(1e-3, 10 * self.rtol) or (
            level.space.size > 8_000 or len(self.changes) > 6
        )
        contained = (
            level.cut_mass
            <= max(10 * self.mass_allowed, 0.05 * self.rtol * (self.fields.dimension == 3))
            or self.box_is_fixed
        )
        return bool(self.error <= self.tolerance and contained and density_will_do)

    def _wanted_gain(self) -> float:
        """Aims at a grid just inside the tolerance, which one slightly finer then confirms."""
        level = self.fine
        expected = 3 * level.negative**2 * level.decay  # a product of two errors of about that size
        if self.coarse:
            progress = min(1.0, (level.negative + 1e-9) / (self.coarse.negative + 1e-9)) ** 1.3
            expected = self.changes[-1] * max(
                min(progress, self.gains[-1] ** -1.5), self.gains[-1] ** -3.5
            )
        shortfall = expected / ((1.0 if self.coarse else 0.3) * self.tolerance)
        largest = (33.0 if level.space.size < 1000 else 9.0) if level.space.dimension < 3 else 4.0
        return float(np.clip(shortfall ** (1 / (2.8 if self.coarse else 2.2)), 2.0, largest))

    def _advance(self, space: Space, gain: float) -> None:
        if self.coarse:
            self.coarse.search.release()
        coarse = self.coarse = self.fine
        if coarse.operator.pencil.megabytes > self.memory_mb / 12:
            coarse.search.release()
        uncertainty = self.changes[-1] / coarse.decay if self.changes else 10 * coarse.negative**2
        guess = coarse.eigenvalue if uncertainty < 0.1 else None
        fine = self.fine = Level(space, self.fields, self.rtol, guess, self.absorbing, self.block)
        rougher = fine.negative > 1.5 * coarse.negative + 1e-5 and coarse.negative < 0.02
        trapped = (
            fine.cut_error > 100 * coarse.cut_error + 0.01 * fine.decay and fine.cut_mass < 1e-4
        )
        if not self.absorbing and (rougher or trapped):
            self.absorbing = True
            fine.search.release()
            fine = self.fine = Level(
                space, self.fields, self.rtol, guess, self.absorbing, self.block
            )
        if (
            fine.piled_up
            and (coarse.piled_up or self.growths)
            and len(self.changes) + self.growths > 2
            and not self.box_is_fixed
        ):
            refuse_leak_into_undefined(fine)
            raise escape(fine)
        refuse_undamped_oscillation(coarse, fine)
        self.changes.append(abs(fine.eigenvalue - coarse.eigenvalue))
        self.gains.append(gain)
        self._estimate_error()
        self.since_best.append(fine.eigenvalue)
        if self.best and fine.decay < 0.1 * self.best[2].decay:
            self.best = None  # it had missed a slower mode
        if self.best is None or self.error / fine.decay < self.best[0] or self.best[0] > 0.03:
            self.best, self.since_best = (self.error / fine.decay, coarse, fine), []

    def correct(self, rightmost: Ritz) -> None:
        """A full search has found a mode to the right of the one that was followed."""
        self.fine.adopt(rightmost)
        self.best = None
        if self.coarse:
            self.coarse.adopt(self.coarse.search.rightmost(1)[0])
            self.changes[-1] = abs(self.fine.eigenvalue - self.coarse.eigenvalue)
            self._estimate_error()

    def _estimate_error(self) -> None:
        """From the last change of lambda_1, unless the one before shows it to be small by luck."""
        level, last = self.fine, self.changes[-1]
        before = self.changes[-2] if len(self.changes) > 1 else None
        # A kink lies differently in each grid, and a rare route amplifies ripple.
        erratic = not is_smooth(self.fields) or self.routes.size > 0
        if erratic:
            error = 10 * last if before is None else max(last, before)
        elif before is None:
            error = last
        else:
            remaining = last / max(before / max(last, 1e-300) - 1, 0.5)  # a slow geometric series
            error = max(last, remaining, before / (2 * self.gains[-2]) ** 4)
        if self.coarse and not erratic and 3 * level.negative + 1e-4 < self.coarse.negative:
            error /= 2  # the change is the coarser grid's error, and this one is clearly better
        error += max(level.cut_error, 2.5 * CUT_SHARE * self.tolerance)  # ripple can hide a leak
        self.error = error + level.rounding + level.residual
        log.log(
            logging.INFO if level.space.size > 8_000 else logging.DEBUG,  # the slow ones
            "grid %s, %d unknowns: lambda_1 = %s, error %.1e, at the cut %.1e, negative mass %.1e",
            *(level.space.active.shape, level.space.size, f"{level.eigenvalue:.9g}"),
            *(self.error / level.decay, level.cut_error / level.decay, level.negative),
        )

    def impose_resolution(self) -> None:
        """Solve at the user's resolution on the domain found; the converged value checks it."""
        converged, space = self.fine, self.fine.space
        axes = [
            Axis(np.linspace(axis.edges[0], axis.edges[-1], cells + 1), axis.degree, axis.periodic)
            for axis, cells in zip(space.axes, self.fields.model.resolution.values(), strict=True)
        ]
        uniform = Space(space.frame, axes, domain.transfer(space.active, space.axes, axes))
        if megabytes(uniform) > self.memory_mb:
            raise NumericalFailure(
                Status.NOT_CONVERGED,
                f"This 'resolution' needs {megabytes(uniform):.0f} MB, more than "
                f"{self.memory_mb:g} MB. Lower it, or raise the memory limit.",
            )
        converged.search.release()
        self.coarse, self.fine = (
            converged,
            Level(uniform, self.fields, self.rtol, None, self.absorbing),
        )
        self.error += abs(self.fine.eigenvalue - converged.eigenvalue) + self.fine.residual
        self.obstacle = self.obstacle or "The given 'resolution' is too coarse; raise or remove it."
