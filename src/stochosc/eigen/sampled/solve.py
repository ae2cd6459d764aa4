"""The leading modes of a model by sampling: refined, checked and, if need be, flagged."""

import math
from dataclasses import replace

import numpy as np

from stochosc.dynamics.census import Census
from stochosc.dynamics.landscape import Landscape
from stochosc.eigen.modes import Solution
from stochosc.eigen.sampled.beta import SIGMAS, corrected_beta
from stochosc.eigen.sampled.estimates import Estimate
from stochosc.eigen.sampled.hideouts import lingering_place, slowest_unvisited
from stochosc.eigen.sampled.learning import Learner, OutOfWork
from stochosc.eigen.sampled.measuring import NODES
from stochosc.eigen.sampled.modes import SampledModes
from stochosc.eigen.sampled.outcome import RIVAL, Outcome
from stochosc.eigen.sampled.process import Diverged, Process
from stochosc.eigen.sampled.refinement import Refinement
from stochosc.eigen.sampled.territory import territory_of
from stochosc.errors import Flag, NumericalFailure, Status, combine
from stochosc.estimation.samples import thinned
from stochosc.simulation.layout import LANES
from stochosc.spectral.work import Meter

CONFIRMED = 0.15  # of its decay rate: a higher mode with a larger error may be none
PURER = 0.01  # by which the fit at a lag must beat the smoother function, to be stored
ROUGH = 0.2  # an error of beta or Q* that is worth a remark


def solve(known: Landscape | Census, rtol: float, count: int, meter: Meter, seed: int) -> Solution:
    """Raises NumericalFailure where there is no answer."""
    process = Process.on(territory_of(known), meter, seed)
    outcome = _refined(process, rtol, count)
    modes = _modes(outcome, count)
    flags = [*process.territory.flags(), _failure(outcome, modes), *_remarks(outcome, modes)]
    return Solution(modes, combine(flags), modes.gradient_error, 0.0, "sampled")


def _refined(process: Process, rtol: float, count: int) -> Outcome:
    learner = Learner(process, count)
    try:
        outcome = Refinement(learner, rtol, count).run()
    except Diverged:
        raise process.territory.why_unsettled() or _divergence(process) from None
    except OutOfWork:
        outcome = None
    if outcome and outcome.relative_error < 1 / 2:
        return outcome
    if failure := process.territory.why_unsettled():
        raise failure
    reason = f"no mode was confirmed on paths of length {learner.duration:.2g}"
    if outcome:
        reason = f"the error is mostly from {outcome.modes[0].main_cause}"
    raise NumericalFailure(
        Status.NOT_CONVERGED,
        f"Not one digit of lambda_1 could be found by sampling within max_work = "
        f"{process.budget:g}: {reason}. Raise max_work, or the noise.",
    )


def _divergence(process: Process) -> NumericalFailure:
    return NumericalFailure(
        Status.NOT_FINITE,
        f"Simulated paths diverge, or leave the range where the equations are defined, even at a "
        f"step of {2 * process.step:.3g}. Check the equations, or add 'bounds'.",
    )


def _modes(outcome: Outcome, count: int) -> SampledModes:
    measurement, first = outcome.measurement, outcome.modes[0]
    tally = measurement.levels[0].tallies[first.cluster][0]
    impurities = [tally.impurity(k, first.mixes[0], first.value) for k in range(measurement.kinds)]
    kind = 0 if impurities[0] + PURER < impurities[-1] else measurement.kinds - 1
    sure = [True, *(e.error < CONFIRMED * -e.value.real for e in outcome.modes[1:]), False]
    found = outcome.modes[: min(count, sure.index(False))]
    modes, before = _functions(outcome, found, 0, kind), _functions(outcome, found[:1], 1, kind)
    overlap = np.vdot(before.values[0], modes.values[0]) / len(modes.probability)
    earlier = before.mean(before.gradient()) * overlap / abs(overlap)
    beta = corrected_beta(measurement.process, modes, earlier)
    # A mode may be missing from where the first of these begins.
    complete_to = min(
        [slowest_unvisited(measurement.process, modes), *(-v.real for v in outcome.unconfirmed)]
    )
    misfit = max(
        math.sqrt(max(0, 1 - abs(overlap) ** 2)), 2 * impurities[kind], outcome.relative_error
    )
    return replace(
        modes,
        leading=max(1, int((-modes.eigenvalues.real < complete_to).sum())),
        offset=beta.offset,
        function_error=math.hypot(misfit, _normalisation_error(modes.values[0])),
        gradient_error=beta.error,
    )


def _normalisation_error(q: np.ndarray) -> float:
    """Its mean and its variance are set on the nodes, which come path after path."""
    by_path = np.array(
        [(own.mean(), np.mean(abs(own) ** 2) / 2) for own in np.array_split(q, LANES)]
    )
    return SIGMAS * math.sqrt(by_path.var(axis=0).sum() / LANES)


def _functions(outcome: Outcome, found: list[Estimate], fit: int, kind: int) -> SampledModes:
    measurement = outcome.measurement
    paths, inputs = measurement.paths, measurement.process.inputs
    states = thinned(paths.swapaxes(1, 2).reshape(len(paths), -1), NODES)
    rows = np.array([e.mixes[fit] @ measurement.pairs[e.cluster][fit].rights[kind] for e in found])
    values, errors = np.array([e.value for e in found]), np.array([e.error for e in found])
    # A higher mode's fit is not refined, and one difference of two fits tells its bias roughly.
    errors[1:] += [e.fit.likely for e in found[1:]]
    below = values.imag < 0
    rows[below], values[below] = rows[below].conj(), values[below].conj()
    spectrum, dictionary = (
        (inputs.model, values, errors, len(rows)),
        measurement.fits[fit].dictionary,
    )
    return SampledModes(
        *spectrum, inputs, dictionary, rows, states, np.zeros(len(states), complex)
    ).normalised()


def _failure(outcome: Outcome, modes: SampledModes) -> Flag:
    measurement, first = outcome.measurement, outcome.modes[0]
    rivals = [value for value in outcome.unconfirmed if -value.real < RIVAL * outcome.decay]
    rivals += [] if outcome.rival is None else [outcome.modes[outcome.rival].value]
    if (place := lingering_place(measurement, modes)) is not None:
        where = modes.model.describe(place[: modes.model.dimension])
        message = (
            f"A slower mode than this one lives near {where}: paths that start there stay for "
            "long, but too few get there to sample it. The values are those of the states that "
            "paths do visit. Raise the noise."
        )
    elif outcome.relative_error > outcome.rtol:
        message = (
            f"lambda_1 has an estimated error of {outcome.relative_error:.1e} |mu_1|, more than "
            f"rtol = {outcome.rtol:g}, and mostly from {first.main_cause}. Sampling has used "
            f"its budget, max_work = {measurement.process.budget:g}. Raise that, or rtol."
        )
    elif rivals:
        message = (
            f"Another mode, at {rivals[0]:.4g}, decays as slowly within the errors, so either may "
            "be lambda_1. Unless they are equally slow, a lower rtol and more max_work tell "
            "them apart."
        )
    else:
        return Status.GOOD, ""
    return Status.NOT_CONVERGED, message


def _remarks(outcome: Outcome, modes: SampledModes) -> list[Flag]:
    """What a user would want to know, even where lambda_1 is right."""
    first, remarks = outcome.modes[0], []
    if any(abs(e.value - first.value) < e.error + first.error for e in outcome.contenders):
        remarks.append("lambda_1 is double within its error, so Q*_1 and beta are those of a mix.")
    elif max(modes.function_error, modes.gradient_error) > ROUGH:
        beta = f", and beta to {modes.gradient_error:.0%}" if modes.gradient_error else ""
        remarks.append(f"Q*_1 is known to {modes.function_error:.0%} only{beta}.")
    if modes.leading == 1:
        remarks.append("No second mode was confirmed, so the gap ratio is unknown.")
    return [(Status.GOOD, remark) for remark in remarks]
