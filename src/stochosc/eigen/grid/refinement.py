"""The adaptive loop: solve, estimate, check, mark and refine, until lambda_1 holds or cannot."""

from dataclasses import dataclass, replace

import numpy as np

from stochosc.eigen.grid import domain, reach
from stochosc.eigen.grid.excursions import Excursions, excursions
from stochosc.eigen.grid.history import GAINS, HIDDEN_LEAK, SAME_MODE, History
from stochosc.eigen.grid.level import Level, Mode
from stochosc.eigen.grid.marking import next_space, wider_space
from stochosc.eigen.grid.obstacles import RIM_SHARE, RIPPLED, obstacle, refuse_hopeless
from stochosc.eigen.grid.problem import Needs, Problem
from stochosc.eigen.grid.seeding import own_shift
from stochosc.eigen.grid.space import Space
from stochosc.errors import NumericalFailure

TAIL_SHARE, TAILS = 1e-3, (1e-10, 1e-6)  # of rtol, and its range: Q* is known wherever paths go
TAIL_SLACK = 10  # times the tail that may be found at the cut
TAIL_IN_THREE = 0.05  # of rtol: a volume's tails are too dear for more
STUBBORN_LEAK = 1 / 3  # a leak that widening cuts by less may be an excursion's
SPIKES = 0.2  # of the tolerance: where they can do no more, they are left to the error bar
CONTENDER = 2.5  # times |mu_1|: a mode up to there may be the second, which is seldom past twice
RESIDUAL_SHARE, LOOSEST_RTOL = 1e-2, 1e-3  # of rtol; but Q* should be good at any rtol
# A linear drift has its eigenvalues right on any grid, long before its density. That is refined
# for as long as it is cheap.
DENSITY_ERROR = 10  # times rtol: a negative mass that will do, even if the density is RIPPLED
CHEAP_SIZE, CHEAP_LEVELS = 8_000, 7
# A reflecting cut has become a trap if a finer grid has more ripple than a fairly smooth one.
MORE_RIPPLE, NEW_RIPPLE, FAIRLY_SMOOTH = 1.5, 1e-5, 0.02
# Work for each unknown, with the modes that follow on the last grid, in nominal seconds. In three
# variables it grows with the size.
WORK, WORK_IN_THREE = 3e-4, 4e-8
DEAR_SIZE = 6_000  # unknowns in three variables, after which the next grid's factors are dear
SLOWEST_ITERATED = 1e-2  # |lambda_1| over the shift: the density's error grows as its inverse
BASE_MB, MB = 250, 0.035  # peak memory, measured: for the interpreter, and for each unknown
MB_IN_THREE = (0.025, 0.0013)  # for each unknown, and for its factors, which grow as n^(4/3)
# A grid of this size with this negative mass is far from resolving the density. At the very best,
# its error then falls as this power of its size.
TELLING_SIZE, UNRESOLVED, BEST_ORDER = 8_000, 0.1, 2


class Hopeless(Exception):
    """Not even the largest grid within the limits would match the problem's rival."""


@dataclass(frozen=True)
class Progress:
    history: History
    needs: Needs
    obstacle: str = ""  # why refinement stopped short, if it did
    widened: Mode | None = None  # the last that only a wider domain was tried for


def begin(problem: Problem) -> Progress:
    fields, landscape = problem.fields, problem.landscape
    if not landscape.attractors and problem.escape:
        raise problem.escape
    # In a power-law tail the flow past the cut is never slight, and a wall there ripples.
    absorbing = fields.dimension > 1 and problem.has_heavy_tails
    needs = Needs(_tail(problem), np.empty((fields.dimension, 0)), absorbing=absorbing)
    needs = reach.with_attractors(landscape, needs)
    space = domain.first_space(fields, landscape.survey)
    return Progress(History.begin(solve_on(problem, needs, space)), needs)


def converge(problem: Problem, progress: Progress) -> Progress:
    """Refine until lambda_1 holds, or set `obstacle`. Raises NumericalFailure if there is none."""
    while True:
        history = progress.history
        refuse_hopeless(problem, history)
        if _is_hopeless(problem, history):
            raise Hopeless
        needs = _needs(problem, progress)
        if progress.obstacle:
            return replace(progress, history=history.at_best())
        converged = _is_converged(problem, progress)
        if needs is progress.needs and (converged or _keeps_leaking(problem, history)):
            spikes = excursions(problem, history.fine) if needs.loop is None else Excursions()
            if spikes.loop is not None and spikes.effect > SPIKES * tolerance(problem, history):
                routes = np.hstack([needs.routes, spikes.loop])
                needs = replace(needs, routes=routes, loop=spikes.loop, absorbing=False)
            elif converged:
                return replace(progress, history=history.with_error(history.error + spikes.effect))
        widens = needs is progress.needs and _only_cut_falls_short(problem, progress)
        progress = _widened(problem, progress) if widens else refined(problem, progress, needs)


def _only_cut_falls_short(problem: Problem, progress: Progress) -> bool:
    """In three variables, where a finer grid is too dear to be spent on that."""
    history, allowed = progress.history, tolerance(problem, progress.history)
    if history.fine.level.space.dimension < 3 or history.fine is progress.widened:
        return False
    return bool(
        history.error - history.fine.cut_error < (1 - HIDDEN_LEAK) * allowed < history.error
    )


def _widened(problem: Problem, progress: Progress) -> Progress:
    """The last grid once more, with further cells where it leaks."""
    history, needs = progress.history, progress.needs
    space = wider_space(problem, needs, history.fine)
    if not history.coarse or beyond_means(problem, space):
        return replace(progress, widened=history.fine)
    history.fine.level.search.release()
    mode = solve_on(problem, needs, space, history.fine)
    history = history.previous(history.coarse).extended(
        problem, needs, mode, history.steps[-1].gain
    )
    return replace(progress, history=history, widened=mode)


def refined(problem: Problem, progress: Progress, needs: Needs) -> Progress:
    """One step to a finer grid that meets `needs`, if memory and the budget allow any."""
    history, before = progress.history, progress.needs
    reason = obstacle(problem, history)
    if not history.fine.level.space.contains(needs.routes[:, before.routes.shape[1] :]).all():
        needs = replace(needs, remote=True)
        history = history.in_doubt()
    if not reason:
        if needs.loop is not before.loop:
            return _begun_anew(problem, needs)
        space, gain, reason = _affordable_space(problem, needs, history)
    if reason:
        return replace(progress, history=history, obstacle=reason)
    _free_memory(problem, history, space)
    try:
        mode = solve_on(problem, needs, space, history.fine)
        if not needs.absorbing and _is_trapped(history.fine, mode):
            mode.level.search.release()
            needs = replace(needs, absorbing=True)
            mode = solve_on(problem, needs, space)
    except NumericalFailure as failure:
        return replace(progress, history=history, obstacle=f"On a finer grid: {failure}")
    history = history.extended(problem, needs, mode, gain)
    return replace(progress, history=history, needs=needs)


def _affordable_space(problem: Problem, needs: Needs, history: History) -> tuple[Space, float, str]:
    """With the gain that is wanted, or else less; and the reason, if even the least is too dear."""
    # Ripple would lead a probe ever further, and so to an attractor that `initial` has ruled out.
    strays = problem.fields.model.initial and history.fine.level.negative > FAIRLY_SMOOTH
    probe = history.coarse is not None and not strays
    for gain in (history.wanted_gain(tolerance(problem, history)), GAINS[0], 1.0):
        space = next_space(problem, needs, history.fine, gain, probe)
        if not (reason := beyond_means(problem, space)):
            break
    return space, gain, reason


def _begun_anew(problem: Problem, needs: Needs) -> Progress:
    """On an even grid over a whole box: in a strip along a loop, ripple passes for modes."""
    survey = problem.landscape.survey
    states = np.hstack([survey.outskirts, needs.routes])
    space = domain.first_space(problem.fields, replace(survey, outskirts=states), whole=True)
    return Progress(History.begin(solve_on(problem, needs, space)), needs)


def solve_on(problem: Problem, needs: Needs, space: Space, before: Mode | None = None) -> Mode:
    level = Level(space, problem.fields, needs, problem.meter, _known_shift(before))
    return Mode(level, level.search.rightmost(1, first_residual(problem))[0])


def _known_shift(before: Mode | None) -> float | None:
    """Where a factorisation costs a hundred solves, and no slow switching hampers an iteration."""
    if before is None or before.level.space.dimension < 3 or before.level.space.size < DEAR_SIZE:
        return None
    sigma = own_shift(before.level.space, before.level.operator)
    return sigma if abs(before.eigenvalue) > SLOWEST_ITERATED * sigma else None


def tolerance(problem: Problem, history: History) -> float:
    return problem.rtol * history.fine.decay


def first_residual(problem: Problem) -> float:
    return RESIDUAL_SHARE * min(problem.rtol, LOOSEST_RTOL)


def megabytes(space: Space, growth: float = 1) -> float:
    size = growth * space.size
    if space.dimension < 3:
        return BASE_MB + MB * size
    return BASE_MB + float(np.dot(MB_IN_THREE, [size, size ** (4 / 3)]))


def beyond_means(problem: Problem, space: Space, growth: float = 1) -> str:
    """Why this grid, or one so many times larger, cannot be solved on; empty if it can."""
    if megabytes(space, growth) > problem.memory_mb:
        return (
            f"A finer grid would need more than {problem.memory_mb:g} MB. Raise rtol or the "
            "memory limit, or narrow the domain with 'box'."
        )
    size = growth * space.size
    work = size * (WORK + WORK_IN_THREE * size * (space.dimension == 3))
    if problem.meter.spent + work > problem.meter.limit:
        return (
            f"A finer grid would exceed the budget of work, max_work = {problem.meter.limit:g}. "
            "Raise that, or rtol."
        )
    return ""


def _is_hopeless(problem: Problem, history: History) -> bool:
    """In three variables, where finding out by trying takes minutes."""
    level = history.fine.level
    telling = level.space.dimension == 3 and level.space.size > TELLING_SIZE
    if not (telling and level.negative > UNRESOLVED and 0 < history.relative_error < np.inf):
        return False
    growth = (history.relative_error / problem.rival) ** (1 / BEST_ORDER)
    return growth > 1 and bool(beyond_means(problem, level.space, growth))


def _tail(problem: Problem) -> float:
    return float(np.clip(TAIL_SHARE * problem.rtol, *TAILS))


def _needs(problem: Problem, progress: Progress) -> Needs:
    """The same object, unless the last grid shows that the domain lacks something."""
    history, needs, mode = progress.history, progress.needs, progress.history.fine
    if mode.rim_share > RIM_SHARE and mode.mass_where_pressed < TAIL_SLACK * _tail(problem):
        needs = reach.with_rim(problem.fields, needs, mode)
    if history.relative_error < SAME_MODE:
        needs = reach.with_repellers(problem, needs, mode.level, CONTENDER * mode.decay)
    return needs


def _keeps_leaking(problem: Problem, history: History) -> bool:
    before = history.coarse.cut_error if history.coarse else np.inf
    return history.fine.cut_error > max(tolerance(problem, history), STUBBORN_LEAK * before)


def _is_converged(problem: Problem, progress: Progress) -> bool:
    history, level = progress.history, progress.history.fine.level
    cheap = level.space.size < CHEAP_SIZE and len(history.steps) <= CHEAP_LEVELS
    density_will_do = level.negative <= max(RIPPLED, DENSITY_ERROR * problem.rtol) or not cheap
    tail = TAIL_SLACK * _tail(problem)
    if level.space.dimension == 3:
        tail = max(tail, TAIL_IN_THREE * problem.rtol)
    free = level.leaking & ~domain.at_any_limit(level.space, problem.fields)
    contained = level.mass[free].sum() <= tail
    return bool(history.error <= tolerance(problem, history) and contained and density_will_do)


def _is_trapped(coarse: Mode, fine: Mode) -> bool:
    before, after = coarse.level.negative, fine.level.negative
    return after > MORE_RIPPLE * before + NEW_RIPPLE and before < FAIRLY_SMOOTH


def _free_memory(problem: Problem, history: History, space: Space) -> None:
    """The last grid's factors are kept for its higher modes, if they fit beside the next."""
    if history.coarse:
        history.coarse.level.search.release()
    if history.fine.level.operator.pencil.megabytes + megabytes(space) > problem.memory_mb:
        history.fine.level.search.release()
