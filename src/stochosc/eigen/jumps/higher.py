"""The modes after the first, as far as an earlier mesh and simulated paths confirm them."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from stochosc.dynamics.leaps import run_until
from stochosc.eigen.grid.higher import CONFIRMED, VISIBLE
from stochosc.eigen.grid.trial import PATH_WORK
from stochosc.eigen.jumps.diagnoses import RIM_SHARE, rim_of
from stochosc.eigen.jumps.level import Level, Mode
from stochosc.eigen.jumps.modes import evaluated
from stochosc.eigen.jumps.refinement import Progress
from stochosc.eigen.paths import try_on_paths
from stochosc.spectral.krylov import Ritz
from stochosc.spectral.real_axis import real_modes, visibility
from stochosc.spectral.search import is_real, is_real_within

FAINT_SHARE = 0.01  # of its peak: where a mode lives that paths do not see
REAL_SHIFTS = 3  # factorisations spent on the isostable
RIPPLE_MARGIN = 3  # times the deepest ripple that the density must exceed for paths to start there


@dataclass
class Found:
    """Slowest first; the isostable follows the leading modes if it is not among them."""

    modes: Ritz
    errors: np.ndarray
    leading: int
    on_coarse: Ritz | None  # the earlier mesh's mode that is nearest to lambda_1
    complaint: str  # of the paths, about the first mode


def find_modes(progress: Progress) -> Found:
    fine, coarse = progress.fine, progress.coarse
    # With no other mesh to try, as in the user's box, the leaks alone give the errors.
    exact = progress.grid_error == 0 and not (coarse and (fine.cuts or fine.left_out.any()))
    # A lone phase has no amplitude, and so no isostable.
    wants_real = len(fine.mesh.frame.pivots) > 1 and not is_real(fine.mode.ritz.values[0])
    checks, on_coarse = np.empty(0, complex), None
    if coarse:
        if not fine.operator.has_room_for_shifts:
            fine.search.release()
        found = _converged_modes(coarse)
        on_coarse = found[np.argsort(np.abs(found.values - fine.mode.eigenvalue))[:1]]
        checks = np.append(found.values, _real_modes(coarse).values if wants_real else [])
        coarse.search.release()

    def errors_of(modes: Ritz) -> np.ndarray:
        changes = np.abs(modes.values[:, None] - checks).min(axis=1, initial=np.inf)
        own = [_own_error(Mode(fine, modes[k:])) for k in range(len(modes))]
        return np.where(exact, 0, changes) + own

    modes = _converged_modes(fine)
    errors = errors_of(modes)
    confirmed = errors < CONFIRMED * np.abs(modes.values.real)
    errors[0] = progress.error + abs(modes.values[0] - fine.mode.eigenvalue)
    confirmed[0] = True
    if confirmed[1:2].any() and complaint_of_paths(Mode(fine, modes[1:])):
        confirmed[1] = False
    leading = int(np.argmin([*confirmed, False]))
    modes, errors = modes[:leading], errors[:leading]
    if wants_real and not is_real_within(modes.values, errors).any():
        real = _real_modes(fine)
        real_errors, seen = errors_of(real), visibility(fine.search, real) > VISIBLE
        good = (real_errors < CONFIRMED * -real.values.real) & is_real_within(
            real.values, real_errors
        )
        first = np.flatnonzero(seen)[:1]
        first = first[good[first]]
        modes, errors = modes + real[first], np.append(errors, real_errors[first])
    errors[1:] = np.maximum(errors, errors[0] * modes.values.real / modes.values.real[0])[1:]
    return Found(modes, errors, leading, on_coarse, complaint_of_paths(Mode(fine, modes)))


def _converged_modes(level: Level) -> Ritz:
    modes, converged = level.rightmost(level.problem.count)
    return modes[: max(1, int(np.argmin([*converged, False])))]


def _real_modes(level: Level) -> Ritz:
    return real_modes(level.search, REAL_SHIFTS * level.operator.has_room_for_shifts)


def _own_error(mode: Mode) -> float:
    """Infinite for a mode that the cut makes."""
    variance = mode.level.mass * mode.power
    if variance[rim_of(mode.level)].sum() > RIM_SHARE * variance.sum():
        return np.inf
    return mode.arithmetic_error + float(mode.site_leaks.sum())


def complaint_of_paths(mode: Mode) -> str:
    """Empty if the mode has passed."""
    level, mesh, reactions = mode.level, mode.level.mesh, mode.level.problem.reactions
    level.problem.meter.spent += PATH_WORK
    y = mesh.nodes.reshape(-1, mesh.weights.size)
    states = mesh.frame.to_model(np.where(mesh.frame.whole[:, None], np.rint(y), y))
    density = (level.probability / mesh.weights).ravel()
    clear = (density > -RIPPLE_MARGIN * density.min()) | (density > density.max() / 100)
    probability, power = level.mass.ravel(), mode.power.ravel()
    if mode.is_faint:  # it is tried where it lives, as if paths were there
        floor = (
            mesh.values(level.operator.weights / level.operator.volumes) * mesh.weights
        ).ravel()
        probability = np.maximum(probability, floor / (floor @ power))
        clear |= probability * power > FAINT_SHARE * (probability * power).max()
    clear &= reactions.motion.is_valid(states)
    return try_on_paths(
        partial(run_until, reactions.motion),
        partial(evaluated, mesh, reactions, mode.vector),
        mode.eigenvalue,
        states[:, clear],
        probability[clear],
        power[clear],
    ).complaint
