"""What the solved meshes show to be wrong with a model."""

from typing import NamedTuple

import numpy as np

from stochosc.dynamics import faults, jump_failures
from stochosc.dynamics.census import remote_extinction
from stochosc.dynamics.failures import not_finite
from stochosc.dynamics.fields import Fields
from stochosc.eigen.jumps.level import Level
from stochosc.errors import NumericalFailure, Status

SEEN, SEEN_ON_LINES = 1e-12, 1e-5  # probability of the faulty states, from which a model is refused
RIPPLE_MARGIN = 5
SWITCHING = 1e-6  # of the rate of the motion: a slower mode is one of switching
LOST = 1e-10  # likewise: in a slower one, rounding leaves hardly a digit
APART = 2  # times their spreads: the least distance between two attractors
RIM, RARE = 0.15, 1e-3  # of a line next to a cut, as long as it has no more probability
DEEP = 0.7  # of the way from the peak to the cut of the sites, in the logarithm of the probability
RIM_SHARE = 0.05  # of a mode's variance there, if the cut makes it
PRESSED = 1e-3  # probability at the cut that no stationary density leaves for long
GROWN = 100  # times the first size of a domain, after which it should have caught up
HARMONIC = 3  # times the rate of the motion: the frequency of a high harmonic
CONTINUUM_GROWTH = 2.0  # of the domain, over which the variance must have followed the cut


class Record(NamedTuple):
    extents: np.ndarray  # by axis
    at_cut: float  # probability
    leak: float  # the rate at which jumps leave the sites, over that of the mode
    rim_share: float  # of the variance of Q*_1
    eigenvalue: complex
    is_lost: bool  # whether it is so slow that rounding hides it


def rim_of(level: Level) -> np.ndarray:
    """The nodes near a cut."""
    mesh = level.mesh
    by_site = level.mass.reshape(mesh.shape[0], -1).sum(axis=1)
    at_cut = np.abs(level.left_out).sum() / level.search.sigma
    sites = by_site < min(at_cut**DEEP, RARE) * by_site.max()
    rim = np.broadcast_to(sites.reshape(-1, *[1] * len(mesh.lines)), mesh.weights.shape).copy()
    for i, side in level.cuts:
        line = mesh.lines[i]
        near = np.abs(line.nodes - line.ends[max(side, 0)]) < RIM * np.ptp(line.edges)
        beyond = np.cumsum(level.by_cell(level.mass, i)[::-side])[::-side]
        near &= beyond[line.node_cells] < RARE
        rim |= near.reshape(-1, *[1] * (len(mesh.lines) - 1 - i))
    return rim


def record(level: Level) -> Record:
    mesh = level.mesh
    extents = np.r_[[np.ptp(line.edges) for line in mesh.lines], np.ptp(mesh.sites, axis=1) + 1]
    leaking = np.abs(level.left_out).reshape(mesh.shape[0], -1).sum(axis=1)
    by_site = level.mass.reshape(mesh.shape[0], -1).sum(axis=1)
    at_cut = sum(level.mass_at(*cut) for cut in level.cuts)
    at_cut += np.minimum(by_site, leaking / level.mode.decay).sum()
    variance = level.mass * level.mode.power
    share = variance[rim_of(level)].sum() / variance.sum()
    floor = np.clip(level.mode.arithmetic_error / level.search.sigma, LOST, SWITCHING)
    is_lost = bool(abs(level.mode.eigenvalue) < floor * level.search.sigma)
    return Record(
        extents,
        float(at_cut),
        float(leaking.sum() / level.mode.decay),
        float(share),
        level.mode.eigenvalue,
        is_lost,
    )


def require_sound(level: Level) -> None:
    """Raises NumericalFailure for a faulty jump or an undefined drift where paths go."""
    mesh, motion = level.mesh, level.mesh.frame.motion
    probability = level.probability.ravel()
    floor = max(SEEN_ON_LINES, RIPPLE_MARGIN * level.negative) if mesh.lines else SEEN
    order = np.argsort(-probability)
    order = order[np.cumsum(probability[order[::-1]].clip(0))[::-1] > floor]
    y = mesh.nodes.reshape(-1, len(probability))[:, order]
    x = mesh.frame.to_model(np.where(mesh.frame.whole[:, None], np.rint(y), y))
    x = x[:, motion.is_valid(x)]
    if motion.jumps.rated:
        faults.require_sound(motion.model, x)
    if not (finite := np.isfinite(motion.drift(x)).all(axis=0)).all():
        raise not_finite(Fields(motion.model), x[: motion.dimension, np.argmin(finite)])


def refuse_hopeless(level: Level, levels: list[Record]) -> None:
    """Raises NumericalFailure where no wider domain will help."""
    first, last = levels[0], levels[-1]
    _refuse_undamped_harmonics(level, levels)
    if len(levels) > 1 and all(r.is_lost and r.at_cut < PRESSED for r in levels[-2:]):
        explain(level, levels)
    growth = last.extents / first.extents
    if growth.max() > GROWN and all(
        is_spreading(a, b) for a, b in zip(levels[-4:], levels[-3:], strict=False)
    ):
        raise spreading(level, levels)
    pressed = np.array([r.rim_share > RIM_SHARE and r.at_cut < PRESSED**2 for r in levels])
    since = levels[len(levels) - int(np.argmin([*pressed[::-1], False])) :]
    if since and (since[-1].extents / since[0].extents).max() > CONTINUUM_GROWTH:
        name = _variable(level, since[-1].extents / since[0].extents)
        raise NumericalFailure(
            Status.NOT_CONVERGED,
            f"The spectrum is continuous: the slowest decay, at a rate of about "
            f"{-last.eigenvalue.real:.2g}, is that of the far tail along "
            f"{level.problem.model.variables[name]} and has no eigenfunction. Add 'bounds' or a "
            "leak, or lower the noise.",
        )


def is_spreading(before: Record, after: Record) -> bool:
    """The probability keeps up with the domain: at the cut it falls no faster than that grows."""
    growth = (after.extents / before.extents).prod()
    keeps_up = after.at_cut * growth**2 > before.at_cut > PRESSED**2
    return bool(growth > 1 and (keeps_up or min(before.leak, after.leak) > RIM_SHARE))


def spreading(level: Level, levels: list[Record]) -> NumericalFailure:
    variable, states = _variable(level, levels[-1].extents / levels[0].extents), level.mesh.states
    return jump_failures.runaway(
        level.problem.model, variable, states[:, np.argmax(np.abs(states[variable]))]
    )


def _variable(level: Level, growth: np.ndarray) -> int:
    return int(level.mesh.frame.pivots[np.argmax(growth)])


def explain(level: Level, levels: list[Record]) -> None:
    """Where not one digit was found: raises NumericalFailure if the cause is the model's."""
    mode = level.mode
    if abs(mode.eigenvalue) < SWITCHING * level.search.sigma:
        # The mode has one sign on each attractor, and scouts rest at them.
        census, mesh = level.problem.census, level.mesh
        states = np.hstack([census.states, census.outposts])
        values = (mesh.sampling(mesh.frame.to_grid(states)) @ mode.vector).real
        sides = [
            values < values.min() + np.ptp(values) / 4,
            values > values.max() - np.ptp(values) / 4,
        ]
        centres = np.array([np.median(states[:, side], axis=1) for side in sides]).T
        spreads = sum(states[:, side].std(axis=1) for side in sides)
        if (np.ptp(centres, axis=1) > APART * spreads).any():
            raise jump_failures.rare_switching(level.problem.model, centres)
    if len(levels) > 3 and all(map(is_spreading, levels[-4:], levels[-3:])):
        raise spreading(level, levels)


def _refuse_undamped_harmonics(level: Level, levels: list[Record]) -> None:
    """Each finer mesh then has another high harmonic as its slowest mode."""
    motion, values = level.mesh.frame.motion, np.array([r.eigenvalue for r in levels[-4:]])
    if not motion.continuous or len(values) < 4 or motion.noise(level.mesh.states).any():
        return
    are_high = (values.imag > HARMONIC * level.search.sigma) & (values.real < 0)
    if are_high.all() and np.ptp(values.imag) > max(level.mode.decay, level.search.sigma):
        raise NumericalFailure(
            Status.NOT_CONVERGED,
            "No mode is the slowest: between jumps nothing is random, so ever higher harmonics "
            f"decay at nearly one rate, about {level.mode.decay:.2g}. Add a little 'noise'.",
        )


def _dead_states(level: Level) -> np.ndarray:
    """States of extinction (row, point) that one jump leads to from the mesh, or else many."""
    reactions, motion, mesh = level.problem.reactions, level.mesh.frame.motion, level.mesh
    if not (len(motion.counts) and reactions.is_mortal):
        return np.empty((motion.rows, 0))
    y = mesh.nodes.reshape(-1, mesh.weights.size)
    x = mesh.frame.to_model(np.where(mesh.frame.whole[:, None], np.rint(y), y))
    x = x[:, motion.is_valid(x) & ~reactions.is_dead(x)]
    found = []
    for jump, rates in enumerate(reactions.usable_rates(x)):
        after = motion.after(jump, x[:, rates > 0])
        found.append(after[:, reactions.is_dead(after)])
    dead = np.hstack(found)
    return dead if dead.size else remote_extinction(reactions, level.problem.census.states)


def can_die_out(level: Level) -> bool:
    return bool(_dead_states(level).size)


def fate(level: Level) -> str:
    states, model = _dead_states(level), level.problem.model
    distinct = states[:, np.unique(states[: model.dimension] == 0, axis=1, return_index=True)[1]]
    lost = {
        tuple(np.array(model.variables)[level.problem.reactions.extinct(x)]) for x in distinct.T
    }
    fates = [
        f"{' and '.join(names)} {'die' if names[1:] else 'dies'} out"
        for names in sorted(lost)
        if names
    ]
    if () in lost:
        ends = np.unique(states[:, states.any(axis=0)], axis=1)
        fates += [
            f"paths are absorbed at {model.describe(x[: model.dimension])}" for x in ends.T[:3]
        ]
    return ", or ".join(fates)


def flux_at_cut(level: Level) -> float:
    """What passes the cut bounds any rate of events beyond it."""
    flux = np.abs(level.left_out).sum()
    for i, side in level.cuts:
        flux += level.by_cell(level.mass * level.crossing[i], i)[-max(side, 0)]
    return float(flux)
