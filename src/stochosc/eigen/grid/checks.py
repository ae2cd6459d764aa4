"""What a converged pair of grids has to pass before its modes are reported."""

from dataclasses import dataclass, replace

import numpy as np

from stochosc.eigen.grid import reach, twins, wider
from stochosc.eigen.grid.higher import Found, find_modes
from stochosc.eigen.grid.history import History
from stochosc.eigen.grid.level import Mode
from stochosc.eigen.grid.obstacles import EMPTY_CUT, RIM_SHARE
from stochosc.eigen.grid.problem import Needs, Problem
from stochosc.eigen.grid.refinement import CHEAP_SIZE, Progress, first_residual, tolerance
from stochosc.eigen.grid.trial import try_mode
from stochosc.spectral.search import is_real_within

TWIN_MARGIN = 3  # times the grids' uncertainty, within which two eigenvalues are one
SMALL_BETA = 1e-3  # in spreads; the error of a smaller one is taken relative to this
# While refining is cheap it goes on until beta and the second mode are this good, times rtol.
BETA_AIM, GAP_AIM, GAP_FLOOR = 30, 100, 3e-3
CONTENDER = 1.3  # times the second mode's rate: a repeller's may be that far from its estimate
WIDENING = 1e-4  # of the tail, when a check finds the domain too narrow


@dataclass
class Report:
    history: History  # with the error that the checks have shown
    found: Found
    twins: int  # how many modes share lambda_1
    beta_error: float
    complaint: str  # about lambda_1 or Q*_1, if a check has failed
    repair: Needs | None  # what another grid needs, if one is called for


def check(problem: Problem, progress: Progress) -> Report:
    found = find_modes(problem, progress.history)
    history = _with_rightmost(problem, progress, found)
    found, count, beta_error = _with_twins_settled(problem, progress, history, found)
    needs, mode = progress.needs, Mode(history.fine.level, found.modes)
    if count > 1:  # a conjugate pair may have been made real
        history = history.with_error(
            max(history.error, abs(mode.eigenvalue - history.fine.eigenvalue))
        )

    if history.coarse and wider.is_delicate(history.fine, found.modes.values[: found.leading]):
        shift = wider.shift_on_wider_domain(problem, needs, history.coarse)
        if shift is None:
            complaint = "lambda_1 is delicate, and no wider domain to confirm it fits the limits."
            return Report(history, found, count, beta_error, complaint, None)
        history = history.with_error(max(history.error, shift))
        if shift > tolerance(problem, history):
            needs = replace(needs, tail=needs.tail * WIDENING)

    trial, complaint = try_mode(problem, mode), ""
    if trial.complaint:
        complaint = f"Q*_1 fails its check on simulated paths: {trial.complaint}."
        needs = replace(needs, routes=np.hstack([needs.routes, trial.outside]))
    found = _tried(problem, history, found)
    routes, needs = needs.routes, _for_second_mode(problem, needs, history, found)
    if not mode.level.space.contains(needs.routes[:, routes.shape[1] :]).all():
        found = replace(found, modes=found.modes[:1], errors=found.errors[:1], leading=1)

    unsettled = beta_error > BETA_AIM * problem.rtol or not _gap_is_known(problem, found)
    wanted = history.error > tolerance(problem, history) or needs is not progress.needs
    wanted |= unsettled and mode.level.space.size < CHEAP_SIZE
    return Report(history, found, count, beta_error, complaint, needs if wanted else None)


def _with_rightmost(problem: Problem, progress: Progress, found: Found) -> History:
    """The search for several modes may find one to the right of what the short one found."""
    history = progress.history
    moved = abs(found.modes.values[0] - history.fine.eigenvalue)
    if moved <= history.error + found.errors[0] or not history.coarse:
        return history
    earlier = history.previous(Mode(history.coarse.level, found.on_coarse))
    mode = Mode(history.fine.level, found.modes)
    return earlier.extended(problem, progress.needs, mode, history.steps[-1].gain)


def _with_twins_settled(
    problem: Problem, progress: Progress, history: History, found: Found
) -> tuple[Found, int, float]:
    """Also returns the number of twins, and the relative change of beta between the grids."""
    if not history.coarse:
        return found, 1, np.inf
    fine, coarse, allowed = history.fine, history.coarse, tolerance(problem, history)
    residual = max(fine.residual, first_residual(problem) * fine.decay)  # a twin's may be as large
    uncertainty = TWIN_MARGIN * (history.changes[-1] + fine.rounding + residual)
    uncertainty = min(uncertainty, allowed)
    modes, count = twins.settled(fine.level, found.modes, uncertainty, allowed)
    on_coarse = found.on_coarse
    if count > 1:
        on_coarse = twins.settled(coarse.level, on_coarse, TWIN_MARGIN * allowed, np.inf)[0]
        added = len(modes) - len(found.modes)
        errors = np.concatenate([found.errors[:added], found.errors])
        errors[1:count] = max(history.error, uncertainty)
        found = replace(found, modes=modes, errors=errors, leading=found.leading + added)
    betas = [_beta_sizes(Mode(*pair)) for pair in ((fine.level, modes), (coarse.level, on_coarse))]
    return found, count, float(np.abs(betas[0] - betas[1]).max() / max(*betas[0], SMALL_BETA))


def _beta_sizes(mode: Mode) -> np.ndarray:
    """|beta| along the grid's axes, which all levels share."""
    space, weights = mode.level.space, mode.level.probability
    means = [(space.values(mode.vector, i) * weights).sum() for i in range(space.dimension)]
    variance = abs(np.vdot(mode.at_nodes, weights))
    return np.abs(means) / (1 if mode.is_faint else np.sqrt(variance))


def _tried(problem: Problem, history: History, found: Found) -> Found:
    """Without the second mode, or the isostable, if it fails on paths. The summary shows both."""
    keep, leading = np.ones(len(found.modes), bool), found.leading
    isostable = np.flatnonzero(is_real_within(found.modes.values, found.errors))[:1]
    for k in sorted({*isostable, min(1, leading - 1)} - {0}):
        mode = Mode(history.fine.level, found.modes[k:])
        fails = bool(try_mode(problem, mode).complaint)
        # Inside a cycle its isostable may be vast and unresolved, and yet hold wherever paths go.
        if fails and k >= leading and mode.clear_share > 0 and not mode.is_clear:
            fails = bool(try_mode(problem, mode, on_attractor=True).complaint)
        if fails:
            keep[k:], leading = False, min(leading, k)
            break
    return replace(found, modes=found.modes[keep], errors=found.errors[keep], leading=leading)


def _gap_is_known(problem: Problem, found: Found) -> bool:
    aim = max(GAP_FLOOR, GAP_AIM * problem.rtol)
    return found.leading > 1 and found.errors[1] < aim * abs(found.modes.values[1].real)


def _for_second_mode(problem: Problem, needs: Needs, history: History, found: Found) -> Needs:
    """It may live at a repeller, or reach further into the tails than the first."""
    level = history.fine.level
    second = Mode(level, found.modes[1:]) if found.leading > 1 else found.unconfirmed
    if second is None:
        return needs
    needs = reach.with_repellers(problem, needs, level, CONTENDER * second.decay)
    leaks = second.cut_error > GAP_AIM * problem.rtol * second.decay or second.rim_share > RIM_SHARE
    if leaks and second.mass_where_pressed > EMPTY_CUT and level.space.size < CHEAP_SIZE:
        return replace(needs, tail=min(needs.tail, second.mass_where_pressed) * WIDENING)
    return needs
