"""The adaptive loop: solve, widen, refine, and confirm on a wider domain."""

import logging
from dataclasses import dataclass, field

import numpy as np

from stochosc.eigen.grid.history import SAME_MODE
from stochosc.eigen.jumps import diagnoses, marking
from stochosc.eigen.jumps.ends import declared_end
from stochosc.eigen.jumps.level import Level
from stochosc.eigen.jumps.line import Line
from stochosc.eigen.jumps.mesh import Mesh
from stochosc.eigen.jumps.operator import BeyondMeans, require_means_to_assemble
from stochosc.eigen.jumps.problem import Problem

log = logging.getLogger(__name__)

TAIL_SHARE, TAILS = 1e-3, (1e-10, 1e-6)  # of rtol, and its range: Q* is known wherever paths go
LEAK_SHARE, DEAR_SITES = 0.1, 10_000  # of the tolerance, that the cut of so many sites may use up
FURTHER = 1e-2  # of the tail and the leak: what a wider domain leaves of them
CROWDED = 0.01  # probability at a cut, from which refining is in vain
GRID_SHARE = 0.8  # of the tolerance; the rest is for the cut and the search
LUCK = 10  # a single change may be too small by this factor
FASTEST_FALL = 300  # a change that is smaller than the last by more is so by luck
SLOWEST_FALL = 1.2  # of a series of changes, where the solution is not smooth
ORDER, GAINS, GAIN_WHEN_SMALL, SMALL = 2.0, (2.0, 10.0), 20.0, 1500  # error ~ gain^-ORDER
RIPPLED, CHEAP_SIZE, CHEAP_LEVELS = (
    5e-3,
    8_000,
    6,
)  # a density is refined for as long as it is cheap
FALLS = (10, 300)  # of the error in one step
RIPPLE_FALL = 3  # and falls by this factor in each step
CHEAPEST = 500  # functions
MOST_LEVELS = 30
KEPT_MB = 100  # the factors of an earlier level are kept for its higher modes, if no larger


@dataclass
class Progress:
    fine: Level
    tail: float
    coarse: Level | None = None  # differs from `fine` in its cells, and in its domain if it can
    values: list[complex] = field(default_factory=list)  # lambda_1 of successive refinements
    cut_error: float = np.inf  # until a wider domain has been tried
    obstacle: str = ""  # why refinement stopped short, if it did
    levels: list[diagnoses.Record] = field(default_factory=list)

    @property
    def tolerance(self) -> float:
        return self.fine.problem.rtol * self.fine.mode.decay

    @property
    def grid_error(self) -> float:
        """From the changes of lambda_1: the last, or the rest of the series that they begin.

        The last is the error of the mesh before. It is cut by up to LUCK if both the changes and
        the density's ripple fall LUCK times faster than that.
        """
        if all(line.is_exact for line in self.fine.mesh.lines):
            return 0.0
        changes = np.abs(np.diff(self.values))
        if len(changes) < 2:
            return float(LUCK * changes[0]) if len(changes) else np.inf
        before, last = changes[-2:]
        if before < self.fine.mode.arithmetic_error * LUCK:
            return float(max(before, last))
        to_come = last / (max(before / (last or np.inf), SLOWEST_FALL) - 1)
        if not self.fine.problem.is_smooth:
            return float(max(last, to_come, before / 2))
        fall = min(before / (last or np.inf), self.ripple_fall)
        return float(max(max(last, before / FASTEST_FALL) / np.clip(fall / LUCK, 1, LUCK), to_come))

    @property
    def ripple_fall(self) -> float:
        """Of the error in the last step, which goes as the negative mass squared."""
        return (self.coarse.negative / (self.fine.negative or 1)) ** 2 if self.coarse else 1

    @property
    def error(self) -> float:
        return self.grid_error + self.cut_error + self.fine.mode.arithmetic_error

    @property
    def leak(self) -> float:
        """By how much the cut of the sites may move lambda_1."""
        mode, dear = self.fine.mode, self.fine.mesh.size > DEAR_SITES
        share = self.tail * (LEAK_SHARE / TAIL_SHARE if dear else 1)
        return max(share * mode.decay, mode.arithmetic_error * FURTHER**2)

    @property
    def further_leak(self) -> float:
        return FURTHER * min(self.leak, self.fine.mode.site_leaks.sum()) or np.inf


def begin(problem: Problem, mesh: Mesh) -> Progress:
    require_means_to_assemble(mesh, problem)
    records: list[diagnoses.Record] = []
    level = _level(problem, mesh, records)
    tail = float(np.clip(TAIL_SHARE * problem.rtol, *TAILS))
    return Progress(level, tail, values=[level.mode.eigenvalue], levels=records)


def converge(progress: Progress) -> None:
    """Until lambda_1 holds, or else sets `obstacle`. Raises NumericalFailure if there is none."""
    try:
        while len(progress.levels) < MOST_LEVELS:
            diagnoses.refuse_hopeless(progress.fine, progress.levels)
            rough, widened = _is_rough(progress), _widened(progress, progress.fine.mesh.lines)
            if progress.cut_error < np.inf and not rough:
                return
            if widened and not (rough and _may_refine_meanwhile(progress)):
                _widen(progress, widened)
            elif rough:
                _refine(progress, confirming=_is_promising(progress))
            else:
                _confirm(progress)
        progress.obstacle = f"{MOST_LEVELS} grids did not suffice. Raise rtol."
    except BeyondMeans as failure:
        progress.obstacle = str(failure)
        progress.cut_error = min(progress.cut_error, _bound_at_cut(progress.fine))


def _widened(progress: Progress, lines: list[Line]) -> Mesh | None:
    """None if no probability presses on a cut that can move."""
    mesh = marking.widened(progress.fine, lines, progress.tail, progress.leak)
    return None if _same_domain(mesh, progress.fine.mesh) else mesh


def _same_domain(mesh: Mesh, other: Mesh) -> bool:
    ends = all((a.ends == b.ends).all() for a, b in zip(mesh.lines, other.lines, strict=True))
    return ends and mesh.shape[0] == other.shape[0]


def _may_refine_meanwhile(progress: Progress) -> bool:
    """On cheap meshes the domain comes first, so that a change shows the cells' error alone."""
    return progress.fine.mesh.size > CHEAPEST and progress.levels[-1].at_cut < CROWDED


def _widen(progress: Progress, mesh: Mesh) -> float:
    """Returns the shift of lambda_1. The cells stay the same, and so do their errors."""
    before, new = progress.fine.mode.eigenvalue, _solved(progress, mesh)
    shift = new.mode.eigenvalue - before
    forgotten = abs(shift) > SAME_MODE * new.mode.decay
    progress.values = [value + shift for value in progress.values[-1 if forgotten else 0 :]]
    _advance(progress, new, is_reference=progress.coarse is None or not mesh.lines)
    return abs(shift)


def _refine(progress: Progress, confirming: bool) -> None:
    """When `confirming`, the domain is wider as well, and one change shows both errors."""
    level, gain = progress.fine, _wanted_gain(progress)
    while True:
        lines = marking.refined(level, gain)
        if confirming:
            mesh = marking.wider(level, lines, progress.further_leak)
        else:
            mesh = _widened(progress, lines) or Mesh(level.mesh.frame, lines, level.mesh.sites)
        try:
            new = _solved(progress, mesh)
            break
        except BeyondMeans:
            if gain <= 1 and not confirming:
                raise
            gain, confirming = 1, confirming and gain > 1
    progress.values.append(new.mode.eigenvalue)
    _advance(progress, new, is_reference=True)
    if confirming:
        progress.cut_error = _bound_at_fixed_cuts(new)


def _confirm(progress: Progress) -> None:
    """On a really wider domain, which is kept."""
    level = progress.fine
    mesh = marking.wider(level, level.mesh.lines, progress.further_leak)
    shift = 0.0 if _same_domain(mesh, level.mesh) else _widen(progress, mesh)
    noise = LUCK * progress.fine.mode.arithmetic_error
    if shift <= max(progress.tolerance - progress.grid_error, min(noise, progress.tolerance)):
        progress.cut_error = shift + _bound_at_fixed_cuts(progress.fine)
    else:  # ripple at the cut moves lambda_1 too, and only finer cells remove that
        progress.values[:-1] = [value - shift for value in progress.values[:-1]]
        progress.tail *= FURTHER


def _is_promising(progress: Progress) -> bool:
    """Whether the next mesh may well be the last."""
    if progress.levels[-1].at_cut > progress.tail / FURTHER:
        return False
    if len(progress.values) < 2:
        return progress.fine.negative < progress.fine.problem.rtol
    credit = LUCK if len(progress.fine.mesh.lines) < 3 else 1  # three refine too little to earn it
    return _expected_error(progress) < credit * progress.tolerance


def _expected_error(progress: Progress) -> float:
    """Of the last mesh, whereas the last change is that of the one before."""
    fall = np.clip(progress.ripple_fall, *FALLS)
    return float(abs(progress.values[-1] - progress.values[-2]) / fall)


def _is_rough(progress: Progress) -> bool:
    level = progress.fine
    if all(line.is_exact for line in level.mesh.lines):
        return False
    cheap = level.mesh.size < CHEAP_SIZE and len(progress.values) <= CHEAP_LEVELS
    allowed = max(GRID_SHARE * progress.tolerance, level.mode.arithmetic_error)
    # A singular density is not worth chasing: cells that crowd there make modes of their own.
    improving = progress.coarse is None or level.negative < progress.coarse.negative / RIPPLE_FALL
    return progress.grid_error > allowed or (cheap and improving and level.negative > RIPPLED)


def _wanted_gain(progress: Progress) -> float:
    """Aims at a mesh just inside the tolerance, which one slightly finer then confirms."""
    largest = GAIN_WHEN_SMALL if progress.fine.mesh.size < SMALL else GAINS[1]
    if len(progress.fine.mesh.lines) == 3:
        return 1 if _is_promising(progress) else GAINS[0]
    if len(progress.values) < 2 or len(progress.fine.mesh.frame.pivots) == 1:
        return largest
    shortfall = _expected_error(progress) / progress.tolerance
    return float(np.clip(shortfall ** (1 / ORDER), GAINS[0], largest))


def _bound_at_cut(level: Level, cuts: list[tuple[int, int]] | None = None) -> float:
    """Where no wider domain can be tried: from the flux and the variance at the cut."""
    mode, bound = level.mode, 0.0
    for i, side in level.cuts if cuts is None else cuts:
        flux = level.mass * (1 + mode.power) * (level.crossing[i] + mode.decay)
        bound += mode.condition * level.by_cell(flux, i)[-max(side, 0)]
    return float(bound + mode.site_leaks.sum())


def _bound_at_fixed_cuts(level: Level) -> float:
    """For those that the user's box holds in place, and for the sites."""
    mesh, box = level.mesh, level.problem.box
    fixed = [
        c for c in level.cuts if mesh.lines[c[0]].ends[max(c[1], 0)] == declared_end(mesh, *c, box)
    ]
    return _bound_at_cut(level, fixed)


def _solved(progress: Progress, mesh: Mesh) -> Level:
    level, problem = progress.fine, progress.fine.problem
    size = level.mesh.size
    require_means_to_assemble(
        mesh, problem, level.operator.matrix.nnz / size, level.assembly_work / size
    )
    for earlier in (progress.coarse, level):
        if earlier and earlier.operator.pencil.megabytes > KEPT_MB:
            earlier.search.release()
    return _level(problem, mesh, progress.levels)


def _level(problem: Problem, mesh: Mesh, records: list[diagnoses.Record]) -> Level:
    level = Level(problem, mesh, records[-1].eigenvalue if records else None)
    diagnoses.require_sound(level)
    records.append(diagnoses.record(level))
    log.debug(
        "mesh %s over %s: lambda_1 = %s, negative mass %.1e, at the cut %.1e, work %.1f",
        *(mesh.shape, [line.ends.round(3).tolist() for line in mesh.lines]),
        *(f"{level.mode.eigenvalue:.10g}", level.negative, records[-1].at_cut, problem.meter.spent),
    )
    return level


def _advance(progress: Progress, new: Level, is_reference: bool) -> None:
    dropped = progress.coarse if is_reference else progress.fine
    if dropped:
        vars(dropped).clear()  # it and its mode refer to each other, and would linger
    if is_reference:
        progress.coarse = progress.fine
    progress.fine, progress.cut_error = new, np.inf
