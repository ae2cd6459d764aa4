"""The leading modes of a model: checked on two grids, normalised, and with their phases fixed."""

from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np

from stochosc.dynamics.fields import Fields
from stochosc.dynamics.survey import survey
from stochosc.eigen.grid.level import Level
from stochosc.eigen.grid.modes import GridModes
from stochosc.eigen.grid.refinement import Refinement
from stochosc.errors import Flag, NumericalFailure, Status
from stochosc.models import expression as ex
from stochosc.models.model import Model
from stochosc.spectral.krylov import Ritz
from stochosc.spectral.search import HIGHER_MODE_RESIDUAL, is_nearly_real, is_real

MAX_VARIABLES = 3
CHECK_RESIDUAL = 1e-3  # enough on the coarser grid, whose higher modes only confirm the others
HIGHER_MODE_ERROR = 0.02  # relative to its own decay rate; a mode that moves more is not reported


@dataclass
class Solution:
    modes: GridModes
    flag: Flag
    beta_error: float  # relative
    density_error: float  # the negative mass of P0


def converge(model: Model, rtol: float, memory_mb: float | None) -> Refinement:
    """Enough for lambda_1 alone. Raises NumericalFailure where there is no answer."""
    if model.dimension > MAX_VARIABLES:
        raise NumericalFailure(
            Status.TOO_MANY_VARIABLES,
            f"Too many variables: the model has {model.dimension}, and eigenfunctions can be "
            f"computed for {MAX_VARIABLES} at most. Eliminate the fast ones.",
        )
    fields = Fields(model)
    probes = fields.confine(np.random.default_rng(0).normal(size=(model.dimension, 64)) * 3)
    exact = not any(p.op in ("min", "max") for row in model.noise for g in row for p in ex.walk(g))
    if exact and not fields.noise(probes).any():
        raise NumericalFailure(
            Status.ZERO_NOISE,
            "Zero noise: without noise there is no stationary density and no decaying mode. "
            "Give at least one variable a positive noise.",
        )
    refinement = Refinement(fields, survey(fields), rtol, memory_mb)
    refinement.run()
    return refinement


def solve(model: Model, rtol: float, count: int, memory_mb: float | None) -> Solution:
    refinement = converge(model, rtol, memory_mb)
    if model.resolution:
        refinement.impose_resolution()
    for attempts_left in (2, 1, 0):
        found, errors, leading, beta_error = _checked_modes(refinement, count)
        if abs(found.values[0] - refinement.fine.eigenvalue) > refinement.error + errors[0]:
            refinement.correct(found)
        # The gap ratio needs the second mode, and beta converges more slowly than lambda_1.
        gap_known = leading > 1 and errors[1] < max(3e-3, 100 * rtol) * abs(found.values[1].real)
        settled = (gap_known and beta_error < 30 * rtol) or refinement.fine.space.size > 8_000
        if (
            refinement.obstacle
            or not attempts_left
            or (settled and refinement.error <= refinement.tolerance)
        ):
            break
        refinement.step()
        refinement.run()
    level = refinement.fine
    if level.eigenvalue.real >= 0 or refinement.error > level.decay:
        message = f"Not one digit of lambda_1 could be found. {refinement.obstacle}"
        raise NumericalFailure(Status.NOT_CONVERGED, message.strip())
    if abs(found.values[0] - level.eigenvalue) <= refinement.error + errors[0]:
        found.values[0], found.vectors[0] = level.eigenvalue, level.leading.vectors[0]
    errors[0] = refinement.error
    modes = _normalised(level, found, errors, leading)
    return Solution(modes, _flag(refinement, modes, beta_error), beta_error, level.negative)


def _checked_modes(refinement: Refinement, count: int) -> tuple[Ritz, np.ndarray, int, float]:
    """The fine grid's modes that the coarse grid confirms, their errors, and beta's error."""
    fine, coarse = refinement.fine, refinement.coarse
    if coarse is None:
        return fine.leading, np.array([0.0]), 1, np.inf
    checks = _leading_modes(coarse, count, CHECK_RESIDUAL).values
    oscillates = not is_real(fine.leading.values[0])
    real_checks = coarse.search.real_modes().values if oscillates else checks
    coarse.search.release()
    found = _leading_modes(fine, count, HIGHER_MODE_RESIDUAL)
    errors = _distances(found, np.concatenate([checks, real_checks]))
    confirmed = errors < HIGHER_MODE_ERROR * np.abs(found.values.real)
    confirmed[0], errors[0] = True, found.residuals[0] * found.conditions[0]
    leading = int(np.argmin([*confirmed, False]))
    found, errors = found[:leading], errors[:leading]
    if not is_nearly_real(found.values).any():
        isostable = _isostable(fine, real_checks)
        found, errors = found + isostable, np.append(errors, _distances(isostable, real_checks))
    betas = [_beta_sizes(level) for level in (fine, coarse)]
    degenerate = leading > 1 and abs(found.values[1] - found.values[0]) < 1e-3 * fine.decay
    beta_error = (
        0.0 if degenerate else float(np.abs(betas[0] - betas[1]).max() / max(betas[0].max(), 1e-3))
    )
    return found, errors, leading, beta_error


def _leading_modes(level: Level, count: int, residual: float) -> Ritz:
    found, converged = level.search.rightmost(count, higher=residual)
    return found[: max(1, int(np.argmin([*converged, False])))]


def _distances(modes: Ritz, others: np.ndarray) -> np.ndarray:
    return np.abs(modes.values[:, None] - others).min(axis=1, initial=np.inf) + modes.residuals


def _isostable(level: Level, checks: np.ndarray) -> Ritz:
    """The slowest real mode, if the other grid has it too. A twin that hardly shows where the
    paths are gives way to the one that does."""
    real = level.search.real_modes()
    seen = level.search.visibility(real)
    confirmed = _distances(real, checks) < HIGHER_MODE_ERROR * np.abs(real.values)
    slowest = real.values.real[confirmed | (seen > 0.05)].max(initial=-np.inf)
    seen *= confirmed & (real.values.real > 1.1 * slowest)
    return real[seen > 0.01 * seen.max(initial=0)][:1]


def _beta_sizes(level: Level) -> np.ndarray:
    """|beta| along the grid's axes, which all levels share."""
    space, weights = level.space, level.probability
    means = [(space.values(level.mode, i) * weights).sum() for i in range(space.dimension)]
    return np.abs(means) / np.sqrt(abs((level.power * weights).sum()))


def _normalised(level: Level, found: Ritz, errors: np.ndarray, leading: int) -> GridModes:
    real = is_real(found.values)
    eigenvalues = np.where(real, found.values.real, found.values)
    density, absorbing = level.operator.density, level.generator.absorbing
    vectors = found.vectors
    model, space = level.fields.model, level.space
    modes = GridModes(
        model, eigenvalues, errors, leading, space, vectors, vectors, density, absorbing
    )
    factors = _phase_factors(modes) / np.sqrt(np.abs(modes.covariances().diagonal()))
    if not np.isfinite(factors).all():
        message = "The modes cannot be normalised; the drift may have a pole where paths go."
        raise NumericalFailure(Status.NOT_FINITE, message)
    modes.backward, modes.values = vectors * factors[:, None], modes.values * factors[:, None]
    modes.backward[real], modes.values[real] = modes.backward[real].real, modes.values[real].real
    modes.forward, converged = level.search.forward(eigenvalues, modes.backward)
    modes.forward[real] = modes.forward[real].real
    modes.forward[~converged] = np.nan
    return modes


def _phase_factors(modes: GridModes) -> np.ndarray:
    """Each mode is turned so that its covariance with the first variable is real and positive.

    Where the two are uncorrelated the next variable serves, and then products of variables.
    """
    model, coordinates = modes.model, []
    for variable, x, (low, high) in zip(model.variables, modes.nodes, model.limits, strict=True):
        angle = 2 * np.pi * (x - low) / (high - low) if variable in model.periodic else None
        coordinates += [x - modes.mean(x)] if angle is None else [np.cos(angle), np.sin(angle)]
    peaks = np.take_along_axis(modes.backward, np.abs(modes.backward).argmax(axis=1)[:, None], 1)
    factors, open_ = np.exp(-1j * np.angle(peaks[:, 0])), np.ones(len(peaks), bool)
    sizes = np.abs(modes.mean(np.abs(modes.values) ** 2))
    flat = modes.values.reshape(len(peaks), -1)
    for degree in range(1, 9):
        for parts in combinations_with_replacement(coordinates, degree):
            probe = np.prod(parts, axis=0)
            covariances = (flat @ (probe * modes.probability).ravel())[open_]
            clear = np.abs(covariances) ** 2 > 1e-6 * sizes[open_] * abs(modes.mean(probe**2))
            fixed = np.flatnonzero(open_)[clear]
            factors[fixed], open_[fixed] = np.exp(-1j * np.angle(covariances[clear])), False
            if not open_.any():
                return factors
    return factors


def _flag(refinement: Refinement, modes: GridModes, beta_error: float) -> Flag:
    level = refinement.fine
    if refinement.error > refinement.tolerance:
        return Status.NOT_CONVERGED, (
            f"lambda_1 has an estimated error of {refinement.error / level.decay:.1e} |mu_1|, "
            f"more than rtol = {refinement.rtol:g}. {refinement.obstacle}".strip()
        )
    if beta_error > max(0.01, 100 * refinement.rtol):
        return Status.NOT_CONVERGED, (
            f"lambda_1 has converged, but beta and the norm of Q* still change by "
            f"{beta_error:.0%} between grids. Lower rtol. {refinement.obstacle}".strip()
        )
    notes = []
    if level.negative > 0.02:
        notes.append(
            f"The stored densities are under-resolved ({level.negative:.0%} negative mass); "
            "lambda_1 and beta have converged."
        )
    if modes.leading == 1:
        notes.append("No second mode was confirmed, so the gap ratio is unknown.")
    return Status.GOOD, " ".join(notes)
