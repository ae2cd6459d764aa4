"""One solve on one grid: the stationary density and the slowest mode."""

from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from stochosc.dynamics.fields import Fields
from stochosc.eigen.grid import domain
from stochosc.eigen.grid.generator import Coefficients, assemble, coefficients_on
from stochosc.eigen.grid.problem import Needs
from stochosc.eigen.grid.seeding import mode_search
from stochosc.eigen.grid.space import Space
from stochosc.errors import NumericalFailure, Status
from stochosc.spectral.krylov import Ritz
from stochosc.spectral.operator import FAINT, WEIGHT_FLOOR
from stochosc.spectral.work import Meter

OVERFLOW = 1e100  # a coefficient beyond it counts as undefined, since its square soon is
# The density is clear of ripple where its signed mass is this share of its absolute mass, in a
# cell and in that cell's neighbourhood.
CLEAR_IN_CELL, CLEAR_AROUND = 0.7, 0.9
LINE_FLOOR = 1e-40  # of the weights: on a line the density is right far into a power-law tail
BULK = 0.99  # of the probability
RIM = 0.2  # the outer share of the way from the bulk to the cut
# A wall through a cell moves lambda by at most this times the variance and the rate of crossing
# there: fitted on linear models, where the shift is known.
WALL_SHIFT = 0.03
NEARLY = 0.1  # of the speed at which a tail's modes become a continuum: keeps that depth finite
ROUNDING = 2e-15  # some ten roundings of each matrix entry
ABSORBED_LAYERS = 3  # of cells, over which an absorbing cut pulls Q* to zero


class Level:
    """A grid's generator and its stationary density. Arrays run over the active cells."""

    def __init__(
        self, space: Space, fields: Fields, needs: Needs, meter: Meter, sigma: float | None = None
    ) -> None:
        """With the search's shift `sigma` given, one factorisation may do instead of two."""
        coefficients = coefficients_on(space, fields)
        self.space, self.undefined = _where_finite(space, coefficients)
        self.generator = assemble(
            self.space, fields, needs.absorbing, coefficients if self.space is space else None
        )
        on_a_line = space.dimension == 1 and not needs.anchors
        self.operator = self.generator.factorised(
            meter, LINE_FLOOR if on_a_line else WEIGHT_FLOOR, sigma
        )
        self.search = mode_search(self.generator, self.operator, fields, needs.anchors, sigma)
        self.probability = self.space.values(self.operator.density) * self.space.weights
        self.mass = np.abs(self.probability).sum(axis=1)
        self.negative = float(-self.probability[self.probability < 0].sum())
        self._homes = [anchor.states for anchor in needs.anchors]
        self._homes += [] if needs.loop is None else [needs.loop]
        self.rates = self.generator.rates.sum(axis=0)

    @cached_property
    def positive(self) -> np.ndarray:
        """Where the density is real, and not the ripple that a coarse grid leaves in the tails."""
        signed, smoothed = self.probability.sum(axis=1), self.space.smoothed
        return (signed > CLEAR_IN_CELL * self.mass) & (
            smoothed(signed) > CLEAR_AROUND * smoothed(self.mass)
        )

    @property
    def leaking(self) -> np.ndarray:
        """The cells at the cut that real probability reaches."""
        return self.generator.cut & self.positive

    @property
    def cut_mass(self) -> float:
        return float(self.mass[self.leaking].sum())

    @cached_property
    def rim(self) -> np.ndarray:
        """The cells that are far nearer to the cut than to the bulk, an anchor or a loop."""
        cut, centres = self.generator.cut, self.space.centres.T
        if not cut.any():
            return cut
        order = np.argsort(-self.mass / self.space.widths.prod(axis=0))
        bulk = order[: np.searchsorted(np.cumsum(self.mass[order]), BULK * self.mass.sum()) + 1]
        homes = [centres[bulk], *(self.space.frame.to_grid(states).T for states in self._homes)]
        rim, outside = np.zeros_like(cut), np.setdiff1d(order, bulk, assume_unique=True)
        to_cut, to_bulk = (
            KDTree(at, balanced_tree=False, compact_nodes=False).query(centres[outside])[0]
            for at in (centres[cut], np.vstack(homes))
        )
        rim[outside] = to_cut < RIM * (to_cut + to_bulk)
        return rim


class Mode:
    """The first of some eigenpairs on a level, and what may be wrong with it."""

    def __init__(self, level: Level, found: Ritz) -> None:
        if not len(found):
            raise NumericalFailure(Status.NOT_CONVERGED, "The search found no eigenvalue at all.")
        self.level, self.ritz = level, found[:1]
        self.eigenvalue = complex(found.values[0])
        self.decay = max(abs(self.eigenvalue.real), np.finfo(float).tiny)
        self.condition = float(found.conditions[0])
        self.residual = float(found.residuals[0]) * self.condition
        power = np.abs(level.space.values(found.vectors[0])) ** 2
        self.weighting = np.abs(level.probability)
        norm = np.abs(found.vectors[0]) ** 2 @ level.operator.weights
        self.is_faint = bool(np.vdot(power, self.weighting) < FAINT * norm)
        if self.is_faint:
            self.weighting += level.operator.floor * level.space.weights
        variance = np.einsum("cn,cn->c", power, self.weighting)
        self.vector = found.vectors[0] / np.sqrt(variance.sum())
        self.at_nodes = power / variance.sum()  # |Q*|^2
        self.power = np.einsum("cn->c", self.at_nodes) / power.shape[1]  # and its mean in each cell
        self.variance = variance / variance.sum()  # the share that each cell holds

    @property
    def rounding(self) -> float:
        """What floating-point error does to the eigenvalue."""
        level = self.level
        return ROUNDING * self.condition * float(level.mass @ level.rates / level.mass.sum())

    @cached_property
    def sensitivity(self) -> np.ndarray:
        """For each cell, how far a wall through it may move lambda, for a unit of its mass."""
        level, power = self.level, self.power
        if level.generator.absorbing:
            power = level.space.largest_nearby(power, ABSORBED_LAYERS)
        # In a slow tail what counts is the depth, in cells, over which the variance falls by e.
        diffusive = level.generator.diffusive
        speed, continuum = level.rates - diffusive, 2 * np.sqrt(diffusive * self.decay)
        depth = diffusive / (np.sqrt(np.abs(speed**2 - continuum**2)) + NEARLY * continuum)
        shift = WALL_SHIFT * level.rates + self.decay * np.nan_to_num(depth) + level.generator.loss
        return self.condition * (1 + power) * shift

    def leak(self, cells: np.ndarray) -> float:
        """The error from those of these cells that are at the cut."""
        return float((self.level.mass * self.sensitivity)[self.level.leaking & cells].sum())

    @property
    def cut_error(self) -> float:
        return self.leak(self.level.generator.cut)

    @property
    def cut_error_with_ripple(self) -> float:
        return float((self.level.mass * self.sensitivity)[self.level.generator.cut].sum())

    @property
    def clear_share(self) -> float:
        """Of the variance, where the density is clear of ripple."""
        return 0.0 if self.is_faint else float(self.variance[self.level.positive].sum())

    @property
    def is_clear(self) -> bool:
        return min(self.clear_share, float(self.level.mass[self.level.positive].sum())) > 1 / 2

    @property
    def mass_where_pressed(self) -> float:
        """The probability of that cell at the cut which holds most of the variance."""
        return float(self.level.mass[np.argmax(self.variance * self.level.generator.cut)])

    @property
    def rim_share(self) -> float:
        """Of the variance. That of a true mode dies out towards the cut."""
        return float(self.variance[self.level.rim & self.level.positive].sum())


def _where_finite(space: Space, coefficients: Coefficients) -> tuple[Space, np.ndarray]:
    """The space without the cells where the equations are undefined, and a mask of those."""
    sizes = sum(np.abs(part).reshape(-1, *space.weights.shape).sum(0) for part in coefficients)
    undefined = space.on_grid(~(np.max(sizes, axis=1) < OVERFLOW))
    if not undefined.any():
        return space, undefined
    defined = space.active & ~undefined
    if not defined.any():
        raise NumericalFailure(Status.NOT_FINITE, "The equations are not finite on any cell.")
    labels = domain.components(defined, space.axes)
    centre = tuple(axis.locate(np.zeros(1))[0][0] for axis in space.axes)
    piece = labels[centre] if defined[centre] else np.argmax(np.bincount(labels[defined]))
    return Space(space.frame, space.axes, labels == piece), undefined
