"""Signs on a grid that finer ones will not help, each with the true cause."""

import numpy as np

from stochosc.dynamics import failures
from stochosc.dynamics.escape import runaway
from stochosc.eigen.grid import domain
from stochosc.eigen.grid.history import History
from stochosc.eigen.grid.level import Level, Mode
from stochosc.eigen.grid.marking import CROWDED
from stochosc.eigen.grid.problem import Problem
from stochosc.errors import NumericalFailure, Status

MAX_LEVELS = 20
STALLED_LEVELS, STALLED_SIZE = 3, 10_000  # so many grids of this size that bring no progress
SHAPELESS = 1.0  # a negative mass as large as the probability: the density has no shape at all
FLAT = 0.3  # the cut's density over the mean density, above which nothing holds the paths in
PILED_SHARE = 0.15  # of the absolute mass at the cut, whatever its sign
LOSS = 1e-5  # of |mu_1|: at any rtol, a leak this fast would show in a user's own simulation
UNDEFINED_MASS = 1e-5  # beside undefined cells: more, and paths do go there
UNDAMPED = 1e-8  # mu over lambda: no longer told from rounding
# Of a mode's variance. A continuum keeps 4% or more at the rim for any width, and a true mode
# that lies 1% beside one has 1.5% there while the domain grows.
RIM_SHARE, CONTINUUM_SHARE = 0.01, 0.025
EMPTY_CUT = 1e-12  # probability: a true mode has died out before the density is this low
EMPTIER = 10  # times less probability at the cut, for a domain to count as wider
LEAK_DOMINATES = 1 / 3  # of the error
RIPPLED = 1e-3  # negative mass: with more, ripple can pass for probability at the cut


def refuse_escape(problem: Problem, level: Level) -> None:
    """A grid may suggest it; only simulated paths can show it."""
    if problem.fields.model.box:
        return
    if problem.escape:
        raise problem.escape
    if level.leaking.any():
        edge = level.space.nodes[:, np.argmax(level.mass * level.leaking)].mean(axis=1)
        if failure := runaway(problem.fields, edge, problem.landscape.survey):
            raise failure


def _presses_outward(problem: Problem, mode: Mode) -> bool:
    """Whether much of the probability lies at the cut, resolved or not, or leaves through it."""
    level = mode.level
    cut, volumes = level.generator.cut, level.space.weights.sum(axis=1)
    flat = level.probability[cut].sum() > FLAT * volumes[cut].sum() / volumes.sum()
    piled = level.cut_mass > CROWDED or level.mass[cut].sum() > PILED_SHARE * level.mass.sum()
    return bool(flat or piled or level.operator.loss > min(problem.rtol, LOSS) * mode.decay)


def refuse_hopeless(problem: Problem, history: History) -> None:
    """Raises NumericalFailure if the model has no answer on any grid."""
    mode, level = history.fine, history.fine.level
    space, fields = level.space, problem.fields
    beside = domain.dilate(level.undefined, space.axes)[space.cells] & level.positive
    if level.mass[beside].sum() > UNDEFINED_MASS:
        raise failures.not_finite(
            fields, space.nodes[:, np.argmax(level.mass * beside)].mean(axis=1)
        )
    for wall in problem.landscape.absorbing_walls:
        cells = domain.at_limit(space, fields, wall.variable, wall.upper)
        if level.mass[cells & level.leaking].sum() > CROWDED or _dominates(problem, history, cells):
            raise failures.absorbed(fields, wall.variable, wall.value)
    if not history.coarse:
        return
    if all(_presses_outward(problem, m) for m in (history.coarse, mode)):
        refuse_escape(problem, level)
    if all(m.decay < UNDAMPED * abs(m.eigenvalue) for m in (history.coarse, mode)):
        raise NumericalFailure(
            Status.NO_STATIONARY_DENSITY,
            "No stationary density is approached: an oscillation never decays. Either it has "
            "no damping, or no noise reaches its phase. Add either.",
        )
    if _is_continuum(history.coarse, mode):
        raise NumericalFailure(
            Status.NOT_CONVERGED,
            f"The spectrum is continuous from about {mode.eigenvalue.real:.2g}, and no slower "
            "mode stands apart from it: however wide the domain, the variance of Q* stays at its "
            "edge. Correlations decay more slowly than any one mode. Lower the noise, or add "
            "'bounds'.",
        )


def _is_continuum(coarse: Mode, fine: Mode) -> bool:
    """The variance follows the cut outward, and the eigenvalue creeps to the right."""
    wider = fine.mass_where_pressed < min(EMPTY_CUT, coarse.mass_where_pressed / EMPTIER)
    creeping = coarse.eigenvalue.real < fine.eigenvalue.real < 0
    return wider and creeping and min(coarse.rim_share, fine.rim_share) > CONTINUUM_SHARE


def obstacle(problem: Problem, history: History) -> str:
    """Why refining further is in vain; empty if it is not."""
    mode, fields = history.fine, problem.fields
    if history.coarse and mode.rounding > max(problem.rtol * mode.decay, history.error / 2) / 2:
        return "The slowest rate is lost in rounding error. Raise rtol."
    if _dominates(problem, history, domain.at_any_limit(mode.level.space, fields)):
        if fields.model.box and mode.level.negative < max(mode.level.cut_mass, RIPPLED):
            return "Too much probability reaches the edge of 'box'; widen or remove it."
        settled = history.coarse and history.changes[-1] < problem.rtol * mode.decay
        if settled and not fields.model.box:
            return "The tail of Q*_1 reaches further than floating point does. Raise rtol."
    recent = history.steps[-STALLED_LEVELS:]
    large = len(recent) == STALLED_LEVELS and recent[0].size > STALLED_SIZE
    shapeless = min(step.negative for step in recent) > max(SHAPELESS, recent[0].negative / 2)
    if shapeless and len(recent) == STALLED_LEVELS and recent[-1].size > STALLED_SIZE:
        return (
            "No grid resolves the stationary density, which is too thin or too folded. Raise the "
            "noise, or add some to every variable."
        )
    if len(history.steps) == MAX_LEVELS or (large and history.steps_since_best >= STALLED_LEVELS):
        return (
            "Finer grids do not settle it. It may hinge on very rare events or heavy tails, "
            "or be about to merge with another eigenvalue. Raise rtol."
        )
    return ""


def _dominates(problem: Problem, history: History, cells: np.ndarray) -> bool:
    """Whether the leak through these cells is too large, and known to be."""
    mode = history.fine
    return mode.leak(cells) > max(LEAK_DOMINATES * history.error, problem.rtol * mode.decay)
