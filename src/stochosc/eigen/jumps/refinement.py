"""The adaptive loop: solve, widen, refine, and confirm on a wider domain."""

import logging
from dataclasses import dataclass, field

import numpy as np

from stochosc.eigen.jumps import diagnoses, marking
from stochosc.eigen.jumps.level import Level
from stochosc.eigen.jumps.mesh import Mesh
from stochosc.eigen.jumps.operator import BeyondMeans, require_means_to_assemble
from stochosc.eigen.jumps.problem import Problem

log = logging.getLogger(__name__)

TAIL_SHARE, TAILS = 1e-3, (1e-10, 1e-6)  # of rtol, and its range: Q* is known wherever paths go
LEAK_SHARE, DEAR_SITES = 0.1, 10_000  # of the tolerance, that the cut of so many sites may use up
FURTHER = 1e-2  # of the tail and the leak: what a wider domain leaves of them
CROWDED = 0.01  # probability at a cut, from which refining is in vain
GRID_SHARE = 0.8  # of the tolerance; the rest is for the cut
LUCK = 10  # a single change may be too small by this factor
FASTEST_FALL = 300  # a change that is smaller than the last by more is so by luck
SLOWEST_FALL = 1.2  # of a series of changes, where the solution is not smooth
ORDER, GAINS, GAIN_WHEN_SMALL, SMALL = 2.0, (2.0, 12.0), 50.0, 1500  # error ~ gain^-ORDER
RIPPLED, CHEAP_SIZE, CHEAP_LEVELS = (
    1e-3,
    8_000,
    6,
)  # a density is refined for as long as it is cheap
MOST_LEVELS, STALLED = 30, 5  # levels in all, and large ones with no progress
KEPT_MB = 100  # the factors of an earlier level are kept for its higher modes, if no larger


@dataclass
class Progress:
    fine: Level
    tail: float
    coarse: Level | None = None  # differs from `fine` in its cells, and in its domain if it can
    values: list[complex] = field(default_factory=list)  # lambda_1 of successive refinements
    cut_error: float = np.inf
    obstacle: str = ""  # why refinement stopped short, if it did
    levels: list[diagnoses.Record] = field(default_factory=list)

    @property
    def tolerance(self) -> float:
        return self.fine.problem.rtol * self.fine.mode.decay

    @property
    def grid_error(self) -> float:
        """From the changes of lambda_1: the last, or the rest of the series that they begin."""
        if all(line.is_exact for line in self.fine.mesh.lines):
            return 0.0
        changes = np.abs(np.diff(self.values))
        if len(changes) < 2:
            return float(LUCK * changes[0]) if len(changes) else np.inf
        before, last = changes[-2:]
        if before < self.fine.mode.arithmetic_error * LUCK:
            return float(max(before, last))
        to_come = last / (max(before / (last or np.inf), SLOWEST_FALL) - 1)
        return float(
            max(last, to_come, before / (FASTEST_FALL if self.fine.problem.is_smooth else 2))
        )

    @property
    def error(self) -> float:
        return self.grid_error + self.cut_error + self.fine.mode.arithmetic_error

    @property
    def leak(self) -> float:
        """By how much the cut of the sites may move lambda_1."""
        mode, dear = self.fine.mode, self.fine.mesh.size > DEAR_SITES
        share = self.tail * (LEAK_SHARE / TAIL_SHARE if dear else 1)
        return max(share * mode.decay, mode.arithmetic_error * FURTHER)


def begin(problem: Problem, mesh: Mesh) -> Progress:
    require_means_to_assemble(mesh, 0, problem.memory_mb, problem.meter)
    level = Level(problem, mesh)
    diagnoses.require_sound(level)
    tail = float(np.clip(TAIL_SHARE * problem.rtol, *TAILS))
    return Progress(level, tail, values=[level.mode.eigenvalue], levels=[diagnoses.record(level)])


def converge(progress: Progress) -> None:
    """Until lambda_1 holds, or else sets `obstacle`. Raises NumericalFailure if there is none."""
    try:
        while len(progress.levels) < MOST_LEVELS:
            diagnoses.refuse_hopeless(progress.fine, progress.levels)
            if not _improve(progress) and _survives_wider_domain(progress):
                return
        progress.obstacle = f"{MOST_LEVELS} grids did not suffice. Raise rtol."
    except BeyondMeans as failure:
        progress.obstacle = str(failure)
        progress.cut_error = min(progress.cut_error, _bound_at_cut(progress.fine))


def _improve(progress: Progress) -> bool:
    """One step to a wider or finer mesh; False if none is needed."""
    level = progress.fine
    crowded = any(level.mass_at(*cut) > CROWDED for cut in level.cuts)
    rough = _is_rough(progress) and not crowded
    gain = _wanted_gain(progress)
    while True:
        lines = marking.refined(level, gain) if rough else level.mesh.lines
        mesh = marking.widened(level, lines, progress.tail, progress.leak)
        if mesh.shape == level.mesh.shape and not rough and _same_ends(mesh, level.mesh):
            return False
        try:
            new = _solved(progress, mesh)
            break
        except BeyondMeans:
            if not rough or gain <= 1:
                raise
            gain = max(gain / GAINS[0] ** 2, 1)
    shift = new.mode.eigenvalue - level.mode.eigenvalue
    if rough:
        progress.values.append(new.mode.eigenvalue)
    elif crowded:
        progress.values = [new.mode.eigenvalue]
    else:  # the cells are the same, and so are their errors
        progress.values = [value + shift for value in progress.values]
    _advance(progress, new, is_reference=rough or not mesh.lines)
    progress.cut_error = np.inf
    return True


def _same_ends(mesh: Mesh, other: Mesh) -> bool:
    return all((a.ends == b.ends).all() for a, b in zip(mesh.lines, other.lines, strict=True))


def _is_rough(progress: Progress) -> bool:
    level = progress.fine
    if all(line.is_exact for line in level.mesh.lines):
        return False
    cheap = level.mesh.size < CHEAP_SIZE and len(progress.values) <= CHEAP_LEVELS
    allowed = max(GRID_SHARE * progress.tolerance, level.mode.arithmetic_error)
    return progress.grid_error > allowed or (cheap and level.negative > RIPPLED)


def _wanted_gain(progress: Progress) -> float:
    """Aims at a mesh just inside the tolerance, which one slightly finer then confirms."""
    largest = GAIN_WHEN_SMALL if progress.fine.mesh.size < SMALL else GAINS[1]
    if len(progress.values) < 2 or len(progress.fine.mesh.frame.pivots) == 1:
        return largest
    expected = abs(progress.values[-1] - progress.values[-2]) / LUCK
    return float(np.clip((expected / progress.tolerance) ** (1 / ORDER), GAINS[0], largest))


def _survives_wider_domain(progress: Progress) -> bool:
    """The cells stay as they are, so the domain alone moves lambda_1. The wider one is kept."""
    level = progress.fine
    leak = FURTHER * min(progress.leak, level.mode.site_leaks.sum()) or np.inf
    mesh = marking.wider(level, leak)
    if mesh.shape == level.mesh.shape and _same_ends(mesh, level.mesh):
        progress.cut_error = _bound_at_cut(level)  # only a box, or nothing, is in the way
        return True
    new = _solved(progress, mesh)
    shift = new.mode.eigenvalue - level.mode.eigenvalue
    progress.values = [value + shift for value in progress.values]
    progress.cut_error = abs(shift) + float(new.mode.site_leaks.sum()) + _bound_at_box(new, level)
    _advance(progress, new, is_reference=progress.coarse is None or not mesh.lines)
    if abs(shift) <= max((1 - GRID_SHARE) * progress.tolerance, LUCK * new.mode.arithmetic_error):
        return True
    if progress.error <= progress.tolerance:
        return True
    # Ripple at the cut moves lambda_1 too, and only finer cells remove it.
    progress.values[:-1] = [value - shift for value in progress.values[:-1]]
    progress.tail *= FURTHER
    return False


def _bound_at_cut(level: Level, cuts: list[tuple[int, int]] | None = None) -> float:
    """Where no wider domain can be tried: from the flux and the variance at the cut."""
    mode, bound = level.mode, 0.0
    for i, side in level.cuts if cuts is None else cuts:
        flux = level.mass * (1 + mode.power) * (level.crossing[i] + mode.decay)
        bound += mode.condition * level.by_cell(flux, i)[-max(side, 0)]
    return float(bound + (mode.site_leaks.sum() if cuts is None else 0))


def _bound_at_box(wider: Level, before: Level) -> float:
    """For the cuts that could not move."""
    stuck = [
        (i, side)
        for i, side in wider.cuts
        if wider.mesh.lines[i].ends[max(side, 0)] == before.mesh.lines[i].ends[max(side, 0)]
        and wider.problem.model.box
    ]
    return _bound_at_cut(wider, stuck)


def _solved(progress: Progress, mesh: Mesh) -> Level:
    level, problem = progress.fine, progress.fine.problem
    entries = level.operator.matrix.nnz / level.mesh.size
    require_means_to_assemble(mesh, entries, problem.memory_mb, problem.meter)
    for earlier in (progress.coarse, level):
        if earlier and earlier.operator.pencil.megabytes > KEPT_MB:
            earlier.search.release()
    new = Level(problem, mesh)
    diagnoses.require_sound(new)
    progress.levels.append(diagnoses.record(new))
    log.debug(
        "mesh %s: lambda_1 = %s, negative mass %.1e, at the cut %.1e, leak %.1e, work %.1f, %s",
        *(mesh.shape, f"{new.mode.eigenvalue:.10g}", new.negative, progress.levels[-1].at_cut),
        *(
            new.mode.site_leaks.sum(),
            problem.meter.spent,
            [line.ends.round(3).tolist() for line in mesh.lines],
        ),
    )
    return new


def _advance(progress: Progress, new: Level, is_reference: bool) -> None:
    dropped = progress.coarse if is_reference else progress.fine
    if dropped:
        vars(dropped).clear()  # it and its mode refer to each other, and would linger
    if is_reference:
        progress.coarse = progress.fine
    progress.fine = new
