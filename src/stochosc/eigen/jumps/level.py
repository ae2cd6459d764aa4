"""One solve on one mesh: the stationary density, the slowest mode, and what presses on the cut."""

from functools import cached_property

import numpy as np

from stochosc.eigen.grid.level import CLEAR_IN_CELL, ROUNDING
from stochosc.eigen.jumps.generator import Generator
from stochosc.eigen.jumps.mesh import Mesh
from stochosc.eigen.jumps.operator import JumpOperator
from stochosc.eigen.jumps.problem import Problem
from stochosc.errors import NumericalFailure, Status
from stochosc.spectral.krylov import MAX_BASIS, Ritz
from stochosc.spectral.operator import FAINT, WEIGHT_FLOOR
from stochosc.spectral.search import STIFFNESS, ModeSearch

RESIDUAL_SHARE, LOOSEST_RTOL = 1e-2, 1e-3  # of rtol; but Q* should be good at any rtol
STARTS, POWERS, FADING = 2, 4, 0.3  # two starts show a double eigenvalue as two
STATIC = 0.02  # of a start: modes such as (-1)^n are in no polynomial
FARTHEST = 3  # half-widths of the bulk, beyond which a coordinate levels off
NEAR_END = 0.03  # of a line, or else its last cell
SIGMA_MARGIN = 1.5
USUAL = 0.99  # the quantile at which speeds are capped, or a spike's upstroke would swamp them
BUMP, UNVISITED = 0.1, 1e-6  # its width over its distance from the bulk; and the probability in it
OVERLOOKED, SURE = 1.5, 1e-2  # times |lambda|: a frequency that is looked up; and its residual
WHOLE_RING = 400  # functions, up to which all are searched: any harmonic may be the slowest
PATIENCE_WHEN_DEAR, DEAR_MB = 150, 8  # where another factorisation costs many Krylov steps


class Level:
    """Arrays over the nodes have the shape (site, node, ...)."""

    def __init__(self, problem: Problem, mesh: Mesh, known: complex | None = None) -> None:
        """`known` is lambda_1 of an earlier mesh."""
        self.problem, self.mesh, self._known = problem, mesh, known
        generator = Generator(mesh, problem.reactions)
        self.assembly_work = generator.work
        self.operator = JumpOperator(generator, problem.meter, problem.memory_mb)
        density = self.operator.density
        self.firing_rate, self.dying_rate = generator.firing @ density, generator.dying @ density
        self.left_out = (generator.left_out * density).reshape(mesh.shape)
        self.crossing, self.cuts = generator.crossing, generator.cuts
        self.probability = mesh.values(density) * mesh.weights
        self.mass = np.abs(self.probability)
        self.negative = float(-self.probability[self.probability < 0].sum())

    @cached_property
    def search(self) -> ModeSearch:
        operator, random = self.operator, np.random.default_rng(0)
        probes = _coordinates(self.mesh, operator.weights)
        mixes = random.normal(size=(STARTS, POWERS, len(probes))) @ probes / np.sqrt(len(probes))
        powers = np.arange(1, POWERS + 1)[:, None]
        starts = ((FADING * mixes) ** powers).sum(axis=1)
        starts += STATIC * FADING * random.normal(size=starts.shape)
        for bump in self._unvisited_attractors():
            operator.weights = np.maximum(operator.weights, WEIGHT_FLOOR * bump)
            starts = np.vstack([starts, bump])
        probes, starts = probes * operator.constant, starts * operator.constant  # 0 at extinction
        changes = np.abs(operator.matrix @ probes.T).T / operator.volumes
        usual = np.quantile(changes, USUAL, 1, method="inverted_cdf", weights=operator.weights)
        changes = np.minimum(changes, np.where(usual > 0, usual, np.inf)[:, None])
        rates = (changes @ operator.weights) / (np.abs(probes) @ operator.weights)
        sigma = SIGMA_MARGIN * np.sqrt(max(rates.min(), rates.max() / STIFFNESS) * rates.max())
        if self.mesh.frame.periodic.any() and self.mesh.size <= WHOLE_RING:
            starts = random.normal(size=(self.mesh.size, self.mesh.size))
        search = ModeSearch(operator, starts, float(sigma))
        if operator.pencil.megabytes > DEAR_MB:
            search.patience = PATIENCE_WHEN_DEAR if operator.has_room_for_shifts else MAX_BASIS
        return search

    def _unvisited_attractors(self) -> list[np.ndarray]:
        """A bump on each. The way out of one is a mode, however rarely paths are there."""
        mesh, weights, outposts = self.mesh, self.operator.weights, self.problem.census.outposts
        places = mesh.frame.to_grid(outposts[:, mesh.frame.holds(outposts)])
        centre, bumps = mesh.peaks @ weights, list[np.ndarray]()
        extents = np.ptp(mesh.peaks, axis=1) + mesh.frame.whole
        for place in places.T:
            width = BUMP * np.linalg.norm((place - centre) / extents)
            bump = np.exp(-(((mesh.peaks.T - place) / extents / width) ** 2).sum(axis=1) / 2)
            is_new = all(other[np.argmax(bump)] < 1 / 2 for other in bumps)
            if bump.max() > 1 / 2 and is_new and weights[bump > 1 / 2].sum() < UNVISITED:
                bumps.append(np.where(bump > UNVISITED, bump, 0))
        return bumps

    def rightmost(self, count: int) -> tuple[Ritz, np.ndarray]:
        return self.search.rightmost(count, RESIDUAL_SHARE * min(self.problem.rtol, LOOSEST_RTOL))

    @cached_property
    def mode(self) -> "Mode":
        """A search can overlook a mode that turns much faster than the coordinates change."""
        mode = Mode(self, self.rightmost(1)[0])
        firing = complex(-mode.decay / 2, 2 * np.pi * self.firing_rate)
        for guess in (self._known, firing if firing.imag > mode.decay else None):
            if (
                guess
                and guess.imag > OVERLOOKED * abs(mode.eigenvalue)
                and guess.real > -mode.decay
            ):
                near = self.search.nearest(guess)
                if self.search.converged(near, SURE)[0] and -mode.decay < near.values[0].real < 0:
                    found = near.vectors[0]
                    self.search.starts = np.vstack([self.search.starts, found.real, found.imag])
                    self.search.release()
                    mode = Mode(self, self.rightmost(1)[0])
        return mode

    def by_cell(self, values: np.ndarray, i: int) -> np.ndarray:
        """The sums over each slice of cells across line i."""
        others = tuple(axis for axis in range(values.ndim) if axis != i + 1)
        return self.mesh.lines[i].cell_sums @ values.sum(axis=others)

    def mass_at(self, i: int, side: int) -> float:
        """Near the end of a line, as far as it is clear of ripple."""
        line = self.mesh.lines[i]
        last = line.node_cells == (line.cells - 1) * max(side, 0)
        last |= np.abs(line.nodes - line.ends[max(side, 0)]) < NEAR_END * np.ptp(line.edges)
        part = np.compress(last, self.probability, axis=i + 1)
        sums = part.sum(axis=i + 1)
        real = sums > CLEAR_IN_CELL * np.abs(part).sum(axis=i + 1)
        return float(max(sums[real].sum() + sums[sums < 0].sum(), 0))


class Mode:
    """The first of some eigenpairs on a level, with unit variance."""

    def __init__(self, level: Level, found: Ritz) -> None:
        if not len(found):
            raise NumericalFailure(Status.NOT_CONVERGED, "The search found no eigenvalue at all.")
        self.level, self.ritz = level, found[:1]
        self.eigenvalue = complex(found.values[0])
        self.decay = max(abs(self.eigenvalue.real), np.finfo(float).tiny)
        self.condition = float(found.conditions[0])
        power = np.abs(level.mesh.values(found.vectors[0])) ** 2
        norm = np.abs(found.vectors[0]) ** 2 @ level.operator.weights
        self.is_faint = bool((power * level.mass).sum() < FAINT * norm)
        variance = max((power * level.mass).sum(), FAINT * norm)
        self.vector, self.power = found.vectors[0] / np.sqrt(variance), power / variance
        rates = np.abs(level.operator.matrix.diagonal()) / level.operator.mass.diagonal()
        rounding = ROUNDING * float(rates @ level.operator.weights)
        self.arithmetic_error = (float(found.residuals[0]) + rounding) * self.condition

    @property
    def home(self) -> np.ndarray:
        """The full state at which it has most of its norm."""
        mesh, shares = self.level.mesh, np.abs(self.vector) ** 2 * self.level.operator.weights
        return mesh.frame.to_model(mesh.peaks[:, [np.argmax(shares)]])[:, 0]

    @cached_property
    def site_leaks(self) -> np.ndarray:
        """For each site, about how far the jumps that are left out there move the eigenvalue."""
        mesh = self.level.mesh
        leaks = self.level.left_out * (1 + np.abs(self.vector.reshape(mesh.shape)) ** 2)
        return self.condition * leaks.reshape(mesh.shape[0], -1).sum(axis=1).clip(0)


def _coordinates(mesh: Mesh, weights: np.ndarray) -> np.ndarray:
    """Coefficients of the frame's coordinates, with unit variance. An angle gives two."""
    frame, rows = mesh.frame, []
    for y, pivot, periodic in zip(mesh.peaks, frame.pivots, frame.periodic, strict=True):
        angle = 2 * np.pi * y / (frame.motion.high[pivot] - frame.motion.low[pivot])
        rows += [np.cos(angle), np.sin(angle)] if periodic else [_tempered(y, weights)]
    centred = np.array(rows) - (np.array(rows) @ weights / weights.sum())[:, None]
    centred = centred[
        np.ptp(centred, axis=1) > 1e-9 * np.abs(rows).max(axis=1).clip(frame.periodic.any())
    ]
    return centred / np.sqrt(centred**2 @ weights)[:, None]


def _tempered(y: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Linear in the bulk and bounded beyond, so that far tails and spikes do not dominate."""
    low, middle, high = np.quantile(y, [0.1, 0.5, 0.9], weights=weights, method="inverted_cdf")
    width = (high - low) / 2 or np.sqrt((y - middle) ** 2 @ weights)
    return np.nan_to_num(np.arctan((y - middle) / (FARTHEST * width)))
