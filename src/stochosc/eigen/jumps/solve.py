"""The leading modes of a jump model: refined, checked and, if need be, flagged."""

from dataclasses import replace
from typing import Any, cast

import numpy as np

from stochosc.dynamics import jump_failures
from stochosc.dynamics.census import take_census
from stochosc.dynamics.motion import Motion
from stochosc.eigen.grid.normalise import normalised
from stochosc.eigen.grid.solve import BETA_FLOOR, BETA_LIMIT, UNDER_RESOLVED
from stochosc.eigen.jumps import diagnoses
from stochosc.eigen.jumps.higher import Found, find_modes
from stochosc.eigen.jumps.layout import first_mesh, too_many_states, too_many_variables
from stochosc.eigen.jumps.level import Level
from stochosc.eigen.jumps.modes import JumpModes
from stochosc.eigen.jumps.operator import BeyondMeans
from stochosc.eigen.jumps.parity import unseen_parity
from stochosc.eigen.jumps.problem import Problem
from stochosc.eigen.jumps.refinement import Progress, begin, converge
from stochosc.eigen.limits import MAX_VARIABLES
from stochosc.eigen.modes import Solution
from stochosc.errors import Flag, NumericalFailure, Status, combine
from stochosc.models.model import Model
from stochosc.spectral.forward import forward_modes
from stochosc.spectral.search import is_real
from stochosc.spectral.work import Meter

FLAT = 1e-4  # change of Q* over a variable's spread, below which its gradient is only error


def pose(model: Model, rtol: float, count: int, memory_mb: float, meter: Meter) -> Problem:
    if len(model.continuous) > MAX_VARIABLES:
        raise too_many_variables(len(model.continuous))
    return Problem(take_census(Motion(model)), rtol, count, memory_mb, meter)


def solve(problem: Problem) -> Solution:
    """Raises NumericalFailure where there is no answer."""
    try:
        progress = _converged(problem)
        _require_a_digit(progress)
    except NumericalFailure as failure:
        if failure.status in (Status.NOT_CONVERGED, Status.TOO_MANY_VARIABLES):
            raise problem.census.escape or failure from None
        raise
    found = find_modes(progress)
    if count := unseen_parity(progress.fine, found.modes.values[: found.leading][:2]):
        progress = _on_exact_lattice(problem, count)
        found = find_modes(progress)
    _require_a_digit(progress, found.errors[0])
    modes = _modes(progress.fine, found)
    beta_error = _beta_error(progress, found, modes)
    rates = _rates(progress)
    flags = [_extinction(progress, rates), _failure(progress, found, beta_error)]
    flag = combine([*flags, *((Status.GOOD, remark) for remark in _remarks(progress, found))])
    return Solution(modes, flag, beta_error, progress.fine.negative, rates=rates)


def slowest_eigenvalue(problem: Problem) -> complex:
    """Not tried on paths, and so for steering a search only."""
    return _converged(problem).fine.mode.eigenvalue


def _on_exact_lattice(problem: Problem, count: str) -> Progress:
    try:
        progress = _converged(problem, exact=True)
        _require_a_digit(progress)
    except NumericalFailure as failure:
        raise NumericalFailure(
            Status.NOT_CONVERGED,
            f"All frequent jumps change {count} by multiples of one number, so a slow mode depends "
            f"on the remainder. That takes the exact lattice, which failed here. {failure}",
        ) from None
    return progress


def _converged(problem: Problem, exact: bool = False) -> Progress:
    mesh = first_mesh(problem, exact)
    if mesh.size == 1:
        raise jump_failures.standstill(problem.model, mesh.states[:, 0])
    try:
        progress = begin(problem, mesh)
    except BeyondMeans as failure:
        if len(mesh.frame.pivots) <= MAX_VARIABLES:
            raise
        raise too_many_states(mesh, str(failure)) from None
    converge(progress)
    return progress


def _require_a_digit(progress: Progress, error: float | None = None) -> None:
    level, mode = progress.fine, progress.fine.mode
    if mode.eigenvalue.real < 0 and (error or progress.error) < mode.decay / 2:
        return
    diagnoses.explain(level, progress.levels)
    message = f"Not one digit of lambda_1 could be found. {progress.obstacle}"
    raise NumericalFailure(Status.NOT_CONVERGED, message.strip())


def _modes(level: Level, found: Found) -> JumpModes:
    values, backward = found.modes.values, found.modes.vectors
    values = np.where(is_real(values), values.real, values)
    abridged = level.problem.abridged
    forward = np.nan * backward if abridged else forward_modes(level.search, values, backward)
    spectrum = level.problem.model, values, found.errors, found.leading
    reactions, density = level.problem.reactions, level.operator.density
    modes: Any = JumpModes(*spectrum, reactions, level.mesh, backward, forward, density)
    return cast(JumpModes, normalised(modes))  # they have the coefficients of a grid's modes


def _beta_error(progress: Progress, found: Found, modes: JumpModes) -> float:
    """The relative change of |beta| from the earlier mesh, against the gradient's own size."""
    coarse, gradient = progress.coarse, modes.gradient()
    if coarse is None or found.on_coarse is None or not gradient.any():
        return 0.0
    backward, density = found.on_coarse.vectors, coarse.operator.density
    earlier = replace(modes, mesh=coarse.mesh, backward=backward, density=density)
    sizes = np.abs(earlier.mean(earlier.gradient())) / np.sqrt(abs(earlier.covariances()[0, 0]))
    spreads = np.sqrt(np.abs(modes.mean((modes.nodes - modes.mean(modes.nodes)[:, None]) ** 2)))
    scales = modes.mean(np.abs(gradient))
    scales[scales * spreads < FLAT] = 0
    changes = np.abs(sizes - np.abs(modes.mean(gradient)))
    return float(np.max(changes[scales > 0] / scales[scales > 0], initial=0))


def _rates(progress: Progress) -> dict[str, float]:
    """Each with its change from the earlier mesh, and no better than lambda_1."""
    fine, coarse, rates = progress.fine, progress.coarse or progress.fine, dict[str, float]()
    relative = progress.error / abs(fine.mode.eigenvalue)
    if fine.mesh.frame.motion.jumps.thresholds:
        error = abs(fine.firing_rate - coarse.firing_rate) + relative * abs(fine.firing_rate)
        rates |= {"firing_rate": max(fine.firing_rate, 0), "firing_rate_error": error}
    if diagnoses.can_die_out(fine):
        error = abs(fine.dying_rate - coarse.dying_rate) + relative * abs(fine.dying_rate)
        error += diagnoses.flux_at_cut(fine)
        rates |= {"extinction_rate": max(fine.dying_rate, 0), "extinction_rate_error": error}
    return rates


def _extinction(progress: Progress, rates: dict[str, float]) -> Flag:
    if "extinction_rate" not in rates:
        return Status.GOOD, ""
    rate, error = rates["extinction_rate"], rates["extinction_rate_error"]
    speed = f"of {rate:.3g}" if error < rate / 2 else f"below {rate + error:.1g}"
    return Status.NO_STATIONARY_DENSITY, (
        f"Extinction is certain, at a rate {speed}: {diagnoses.fate(progress.fine)}. The density "
        f"and the modes are the quasi-stationary ones, before that. {jump_failures.INFLUX}"
    )


def _failure(progress: Progress, found: Found, beta_error: float) -> Flag:
    problem, obstacle, error = progress.fine.problem, progress.obstacle, found.errors[0]
    if error > problem.rtol * abs(found.modes.values[0].real):
        cause = (
            f"lambda_1 has an estimated error of {error / progress.fine.mode.decay:.1e} |mu_1|, "
            f"more than rtol = {problem.rtol:g}."
        )
        obstacle = obstacle or ("Widen or remove 'box'." if problem.model.box else "Raise rtol.")
    elif progress.levels[-1].rim_share > diagnoses.RIM_SHARE:
        cause = "Q*_1 does not die out towards the edge of the domain, and may be made by it."
    elif found.complaint:
        cause = f"Q*_1 fails on simulated paths: {found.complaint}."
    elif beta_error > max(BETA_FLOOR, BETA_LIMIT * problem.rtol):
        cause = (
            "lambda_1 has converged, but beta and the norm of Q* still change by "
            f"{beta_error:.0%} between grids."
        )
        obstacle = obstacle or "Lower rtol."
    else:
        return Status.GOOD, ""
    return Status.NOT_CONVERGED, f"{cause} {obstacle}".strip()


def _remarks(progress: Progress, found: Found) -> list[str]:
    """What a user would want to know, even where lambda_1 is right."""
    level, model = progress.fine, progress.fine.problem.model
    remarks = [
        f"No randomness reaches {model.variables[variable]}, which is taken at its resting value "
        f"{round(value, 12) + 0.0:.6g}."
        for variable, value in level.problem.census.resting.items()
    ]
    if level.mode.is_faint:
        remarks.append(
            f"Q*_1 lives near {model.describe(level.mode.home[: model.dimension])}, where paths "
            "almost never go, so its scale is arbitrary. Leave that out with 'box' for the others."
        )
    if model.resolution:
        remarks.append("'resolution' has no effect on a model with jumps.")
    if level.negative > UNDER_RESOLVED:
        remarks.append(
            f"The stored densities are under-resolved ({level.negative:.0%} negative mass)."
        )
    if found.leading == 1 and level.mesh.size > 3:
        remarks.append("No second mode was confirmed, so the gap ratio is unknown.")
    return remarks
