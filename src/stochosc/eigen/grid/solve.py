"""The leading modes of a model on a grid: refined, checked, repaired and, if need be, flagged."""

from dataclasses import replace

import numpy as np

from stochosc.dynamics import failures
from stochosc.dynamics.landscape import remarks_on
from stochosc.dynamics.tails import fading_pull
from stochosc.eigen.grid import domain
from stochosc.eigen.grid.checks import Report, check
from stochosc.eigen.grid.history import History
from stochosc.eigen.grid.level import Mode
from stochosc.eigen.grid.modes import GridModes
from stochosc.eigen.grid.normalise import normalised
from stochosc.eigen.grid.obstacles import RIM_SHARE, refuse_escape
from stochosc.eigen.grid.problem import Problem
from stochosc.eigen.grid.refinement import (
    Progress,
    begin,
    converge,
    megabytes,
    refined,
    solve_on,
    tolerance,
)
from stochosc.eigen.grid.space import Space
from stochosc.eigen.grid.splines import Axis
from stochosc.eigen.grid.trial import is_hidden
from stochosc.eigen.modes import Solution
from stochosc.errors import Flag, NumericalFailure, Status
from stochosc.spectral.forward import forward_modes
from stochosc.spectral.search import is_real

MAX_REPAIRS = 3
BETA_LIMIT, BETA_FLOOR = 100, 0.01  # times rtol, and at least: a less certain beta is flagged
UNDER_RESOLVED = 0.02  # negative mass that shows in a plot of the density
CLEAR = 0.99  # share of its variance that must lie where the density is known
SWITCHING = 0.1  # of the attractors' own rates: a slower real mode is that of switching


def solve(problem: Problem) -> Solution:
    """Raises NumericalFailure where there is no answer."""
    progress = converge(problem, begin(problem))
    if problem.fields.model.resolution:
        progress = _at_given_resolution(problem, progress)
    report, obstacle = _checked_and_repaired(problem, progress)
    _require_a_digit(problem, report.history, obstacle)
    flag = _failure(problem, report, obstacle) or (Status.GOOD, "")
    message = " ".join([flag[1], *_remarks(problem, report)]).strip()
    density_error = report.history.fine.level.negative
    return Solution(_modes(problem, report), (flag[0], message), report.beta_error, density_error)


def _checked_and_repaired(problem: Problem, progress: Progress) -> tuple[Report, str]:
    """The last report, and why refinement stopped short if it did."""
    _require_a_digit(problem, progress.history, progress.obstacle)
    report = check(problem, progress)
    for _ in range(MAX_REPAIRS):
        if progress.obstacle or not report.repair:
            break
        earlier = report.history
        progress = converge(
            problem, refined(problem, replace(progress, history=earlier), report.repair)
        )
        later = progress.history
        # A repair that comes to nothing leaves the report as it was, unless it contradicts that.
        moved = abs(later.fine.eigenvalue - earlier.fine.eigenvalue)
        no_better = progress.obstacle and later.error >= earlier.error
        if later.fine is earlier.fine or (no_better and moved < later.error + earlier.error):
            break
        _require_a_digit(problem, later, progress.obstacle)
        report = check(problem, progress)
    return report, progress.obstacle


def slowest_eigenvalue(problem: Problem) -> complex:
    """Unchecked, and so for steering a search only."""
    return converge(problem, begin(problem)).history.fine.eigenvalue


def _at_given_resolution(problem: Problem, progress: Progress) -> Progress:
    """Solve at the user's resolution on the domain found; the converged value checks it."""
    history, space = progress.history, progress.history.fine.level.space
    axes = [
        Axis(np.linspace(axis.edges[0], axis.edges[-1], cells + 1), axis.degree, axis.periodic)
        for axis, cells in zip(space.axes, problem.fields.model.resolution.values(), strict=True)
    ]
    uniform = Space(space.frame, axes, domain.transfer(space.active, space.axes, axes))
    if megabytes(uniform) > problem.memory_mb:
        raise NumericalFailure(
            Status.NOT_CONVERGED,
            f"This 'resolution' needs {megabytes(uniform):.0f} MB, more than "
            f"{problem.memory_mb:g} MB. Lower it, or raise the memory limit.",
        )
    history.fine.level.search.release()
    mode = solve_on(problem, progress.needs, uniform)
    error = history.error + abs(mode.eigenvalue - history.fine.eigenvalue) + mode.residual
    given = replace(history.extended(problem, progress.needs, mode, 1.0), best=None).with_error(
        error
    )
    reason = progress.obstacle or "The given 'resolution' is too coarse; raise or remove it."
    return replace(progress, history=given, obstacle=reason)


def _require_a_digit(problem: Problem, history: History, obstacle: str) -> None:
    mode, attractors = history.fine, problem.landscape.attractors
    if mode.eigenvalue.real < 0 and history.error < mode.decay / 2:
        return
    if _is_switching(problem, mode):
        raise failures.several_attractors(problem.fields, attractors)
    refuse_escape(problem, mode.level)
    if (variable := fading_pull(problem.fields, problem.landscape.survey.samples)) is not None:
        raise failures.fading(problem.fields, variable)
    message = f"Not one digit of lambda_1 could be found. {obstacle}"
    raise NumericalFailure(Status.NOT_CONVERGED, message.strip())


def _is_switching(problem: Problem, mode: Mode) -> bool:
    rates = [attractor.rate or np.inf for attractor in problem.landscape.attractors]
    return len(rates) > 1 and abs(mode.eigenvalue) < SWITCHING * min(rates)


def _modes(problem: Problem, report: Report) -> GridModes:
    found, mode = report.found, report.history.fine
    level, values, errors = mode.level, found.modes.values.copy(), found.errors.copy()
    errors[0] = report.history.error
    values = np.where(is_real(values), values.real, values)
    backward = found.modes.vectors[: 1 if problem.abridged else None]
    forward = (
        np.nan * backward if problem.abridged else forward_modes(level.search, values, backward)
    )
    return normalised(
        GridModes(
            *(problem.fields.model, values, errors, found.leading),
            *(problem.fields.chart, level.space, backward),
            forward=forward,
            density=level.operator.density,
            absorbing=level.generator.absorbing,
        )
    )


def _failure(problem: Problem, report: Report, obstacle: str) -> Flag | None:
    history = report.history
    if history.error > tolerance(problem, history):
        cause = (
            f"lambda_1 has an estimated error of {history.relative_error:.1e} |mu_1|, "
            f"more than rtol = {problem.rtol:g}."
        )
        obstacle = obstacle or "It does not survive a wider domain. Raise rtol."
        if _is_switching(problem, history.fine):
            obstacle += (
                f" {failures.several_attractors(problem.fields, problem.landscape.attractors)}"
            )
    elif history.fine.rim_share > RIM_SHARE:
        cause = "Q*_1 does not die out towards the edge of the domain, and may be made by it."
        obstacle = "Widen or remove 'box'." if problem.fields.model.box else obstacle
    elif report.complaint:
        cause = report.complaint
    elif report.beta_error > max(BETA_FLOOR, BETA_LIMIT * problem.rtol):
        cause = (
            "lambda_1 has converged, but beta and the norm of Q* still change by "
            f"{report.beta_error:.0%} between grids."
        )
        obstacle = obstacle or "Lower rtol."
    else:
        return None
    return Status.NOT_CONVERGED, f"{cause} {obstacle}".strip()


def _remarks(problem: Problem, report: Report) -> list[str]:
    """What a user would want to know, even where lambda_1 is right."""
    mode, fields = Mode(report.history.fine.level, report.found.modes), problem.fields
    level = mode.level
    remarks = remarks_on(problem.landscape)
    if report.twins > 1:
        remarks.append(
            "lambda_1 is double within its error. Q*_1 and beta are those of the mix of its modes "
            "that follows the first variable best."
        )
    elif is_hidden(mode):
        home = level.space.nodes[:, np.argmax(mode.variance)].mean(axis=1)
        remarks.append(f"Q*_1 lives near {fields.describe(home)}, where paths rarely go.")
        if mode.clear_share < CLEAR:
            remarks.append(
                "The density there is below the grid's ripple, so its scale is arbitrary."
            )
    if level.negative > UNDER_RESOLVED:
        remarks.append(
            f"The stored densities are under-resolved ({level.negative:.0%} negative mass)."
        )
    if report.found.leading == 1:
        remarks.append("No second mode was confirmed, so the gap ratio is unknown.")
    return remarks
