"""Signs that a model has no answer, however fine the grid."""

import numpy as np

from stochosc.dynamics.failures import escaping, not_finite
from stochosc.dynamics.fields import Fields
from stochosc.dynamics.survey import Survey, follow_flow
from stochosc.eigen.grid import domain
from stochosc.eigen.grid.level import Level
from stochosc.errors import NumericalFailure, Status
from stochosc.models import expression as ex


def extents(level: Level) -> np.ndarray:
    return np.array([np.ptp(axis.edges) * (not axis.periodic) for axis in level.space.axes])


def escape(level: Level) -> NumericalFailure:
    if level.fields.model.box:
        message = "Much of the probability presses against 'box'; widen or remove it."
        return NumericalFailure(Status.NOT_CONVERGED, message)
    return escaping(level.fields, int(np.argmax(extents(level))))


def is_smooth(fields: Fields) -> bool:
    model = fields.model
    parts = (part for node in (*model.drift, *sum(model.noise, ())) for part in ex.walk(node))
    return not any(part.op in ("abs", "min", "max", "sign", "heaviside") for part in parts)


def refuse_incompressible_flow(fields: Fields, survey: Survey) -> None:
    """With no damping at all a constant density is stationary, and no infinite range holds it."""
    unbounded = np.isinf(fields.high - fields.low)
    jacobian = fields.jacobian(survey.outskirts)
    damping = np.abs(jacobian.trace()) > 1e-12 * np.abs(jacobian.diagonal()).sum(axis=1)
    uneven = fields.diffusion_divergence(survey.outskirts).any()
    if (
        unbounded.any()
        and not (damping.any() or uneven or fields.model.bounds)
        and is_smooth(fields)
    ):
        raise escaping(fields, int(np.argmax(unbounded)))


def refuse_leak_into_undefined(level: Level) -> None:
    space = level.space
    beside = domain.dilate(level.undefined, space.axes)[space.cells] & level.positive
    if level.mass[beside].sum() > 1e-5:
        worst = np.argmax(level.mass * beside)
        raise not_finite(level.fields, space.nodes[:, worst].mean(axis=1))


def refuse_lost_attractor(level: Level, survey: Survey) -> None:
    """Where paths stay but the solution has nothing, a still slower mode has been missed."""
    fields, ends = level.fields, survey.ends

    def unseen(states: np.ndarray) -> np.ndarray:
        density, mode = level.space.evaluate(np.array([level.operator.density, level.mode]), states)
        peak = np.abs(level.operator.density).max()
        return ~(np.abs(density) * (1 + np.abs(mode) ** 2) > 1e-9 * peak)

    lost = unseen(ends)
    if lost.mean() <= 0.1 or fields.model.box:
        return
    later = follow_flow(fields, ends[:, lost], survey, near=0)[0][-1]
    lost[lost] = unseen(later) & np.isfinite(later).all(axis=0)  # and not slow transients
    if lost.mean() > 0.1:
        raise NumericalFailure(
            Status.NOT_CONVERGED,
            "The noise hardly ever switches between the model's attractors (one is near "
            f"{fields.model.describe(ends[:, np.argmax(lost)])}), so the slowest rate is "
            "out of reach. Raise the noise, or pick one attractor with 'initial'.",
        )


def refuse_undamped_oscillation(coarse: Level, fine: Level) -> None:
    if all(level.decay < 1e-8 * abs(level.eigenvalue) for level in (coarse, fine)):
        raise NumericalFailure(
            Status.NO_STATIONARY_DENSITY,
            "No stationary density is approached: an oscillation never decays. Either it has "
            "no damping and trajectories escape, or no noise reaches its phase. Add either.",
        )
