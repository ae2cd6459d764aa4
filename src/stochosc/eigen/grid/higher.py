"""The modes after the first, as far as two grids, the domain and simulated paths confirm them."""

from dataclasses import dataclass

import numpy as np

from stochosc.eigen.grid.history import History
from stochosc.eigen.grid.level import Level, Mode
from stochosc.eigen.grid.obstacles import RIM_SHARE
from stochosc.eigen.grid.problem import Problem
from stochosc.eigen.grid.refinement import first_residual
from stochosc.spectral.krylov import Ritz
from stochosc.spectral.real_axis import real_modes, visibility
from stochosc.spectral.search import HIGHER_RESIDUAL, is_real, is_real_within

CHECK_RESIDUAL = 1e-3  # enough on the coarser grid, whose higher modes only confirm the others
CONFIRMED = 0.02  # relative to its own decay rate; a mode that is less certain is not reported
REAL_SHIFTS = {1: 4, 2: 4, 3: 2}  # factorisations spent on the isostable, by number of variables
TWIN = 0.1  # real modes this near to each other, relatively, are taken as twins
RESOLVED_PAIR = 10  # an imaginary part of so many errors is no fault of the grid
# A slower real mode with this share of its power on the paths is not passed over, unless most of it
# lies in the density's ripple: so does a repeller's twin that the grid does not resolve.
VISIBLE = 0.05
HIDDEN_TWIN = 0.01  # a twin's visibility over the other's, below which it gives way


@dataclass
class Found:
    """Slowest first; the isostable follows the leading modes if it is not among them."""

    modes: Ritz
    errors: np.ndarray
    leading: int
    on_coarse: Ritz  # the coarser grid's modes, that nearest to lambda_1 first
    unconfirmed: Mode | None  # the one after the leading ones, if the search had it


def find_modes(problem: Problem, history: History) -> Found:
    fine, coarse = history.fine.level, history.coarse
    if coarse is None:
        return Found(history.fine.ritz, np.zeros(1), 1, history.fine.ritz[:0], None)
    shifts = REAL_SHIFTS[fine.space.dimension]
    on_coarse = _converged_modes(problem, coarse.level, CHECK_RESIDUAL)
    checks = on_coarse.values
    if not is_real(history.fine.ritz.values[0]):
        checks = np.append(checks, real_modes(coarse.level.search, shifts).values)
    fine.search.grow_like(coarse.level.search)
    coarse.level.search.release()

    residual = np.clip(history.relative_error, HIGHER_RESIDUAL, CHECK_RESIDUAL)  # their least error
    modes = _converged_modes(problem, fine, float(residual))
    errors = _errors(fine, modes, checks)
    confirmed = errors < CONFIRMED * np.abs(modes.values.real)
    confirmed[0], errors[0] = True, modes.residuals[0] * modes.conditions[0]
    leading = int(np.argmin([*confirmed, False]))
    unconfirmed = Mode(fine, modes[leading:]) if leading < len(modes) else None
    modes, errors = modes[:leading], errors[:leading]
    if not is_real_within(modes.values, errors).any():
        isostable, error = _isostable(problem, fine, real_modes(fine.search, shifts), checks)
        modes, errors = modes + isostable, np.append(errors, error)
    # One change may be small by luck, and no mode is known better than the first.
    errors[1:] = np.maximum(errors, history.relative_error * np.abs(modes.values.real))[1:]
    on_coarse = on_coarse[np.argsort(np.abs(on_coarse.values - modes.values[0]), kind="stable")]
    return Found(modes, errors, leading, on_coarse, unconfirmed)


def _converged_modes(problem: Problem, level: Level, residual: float) -> Ritz:
    modes, converged = level.search.rightmost(problem.count, first_residual(problem), residual)
    return modes[: max(1, int(np.argmin([*converged, False])))]


def _errors(level: Level, modes: Ritz, checks: np.ndarray) -> np.ndarray:
    """Both grids may share a fault of the domain, so each mode's own leak is added."""
    errors = np.abs(modes.values[:, None] - checks).min(axis=1, initial=np.inf) + modes.residuals
    for k in np.flatnonzero(errors < CONFIRMED * np.abs(modes.values.real)):
        mode = Mode(level, modes[k:])
        errors[k] += mode.cut_error + mode.rounding if mode.rim_share < RIM_SHARE else np.inf
    return errors


def _isostable(
    problem: Problem, level: Level, real: Ritz, checks: np.ndarray
) -> tuple[Ritz, np.ndarray]:
    """The slowest real mode that is confirmed, if there is one, and its error.

    A twin that hardly shows where the paths are gives way to the one that does. The error covers
    a twin that may be slower, also that of a repeller outside the domain.
    """
    errors, rates = _errors(level, real, checks), -real.values.real
    seen, confirmed = visibility(level.search, real), errors < CONFIRMED * rates
    complex_pair = confirmed & (np.abs(real.values.imag) > RESOLVED_PAIR * errors)
    seen, confirmed = seen * ~complex_pair, confirmed & ~complex_pair
    rivals = [k for k in np.flatnonzero(seen > VISIBLE) if Mode(level, real[k:]).is_clear]
    slowest = min([*rates[confirmed], *rates[rivals]], default=np.inf)
    seen *= confirmed & (rates < (1 + TWIN) * slowest)
    chosen = np.flatnonzero(seen > HIDDEN_TWIN * seen.max(initial=0))[:1]
    if not len(chosen):
        return real[:0], errors[:0]
    rate = rates[chosen[0]]
    repellers = problem.landscape.repellers
    twins = [r.rate for r in repellers if not level.space.contains(r.state[:, None])[0]]
    gaps = rate - np.append(rates, twins)
    unsplit = abs(real.values[chosen[0]].imag)
    return real[chosen], errors[chosen] + gaps[gaps < TWIN * rate].max(initial=unsplit)
