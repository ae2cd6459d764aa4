"""The leading modes of a model by sampling: refined, checked and, if need be, flagged."""

from dataclasses import replace

import numpy as np

from stochosc.dynamics.landscape import Landscape
from stochosc.eigen.modes import Solution
from stochosc.eigen.sampled.estimates import Estimate
from stochosc.eigen.sampled.learning import Learner, OutOfWork
from stochosc.eigen.sampled.measuring import NODES
from stochosc.eigen.sampled.modes import SampledModes
from stochosc.eigen.sampled.refinement import Refinement
from stochosc.eigen.sampled.outcome import Outcome
from stochosc.eigen.sampled.setting_up import process_of
from stochosc.errors import NumericalFailure, Status
from stochosc.estimation.samples import thinned
from stochosc.models.model import Model
from stochosc.spectral.work import Meter

CONFIRMED = 0.15  # of its decay rate: a higher mode with a larger error may be none
SMALL_BETA = 0.05  # in spreads; the error of a smaller one is taken relative to this


def solve(
    model: Model, landscape: Landscape | None, rtol: float, count: int, meter: Meter, seed: int
) -> Solution:
    learner = Learner(process_of(model, landscape, meter, seed), count)
    try:
        outcome = Refinement(learner, rtol, count).run()
    except OutOfWork:
        raise NumericalFailure(Status.NOT_CONVERGED, "out of work") from None
    modes, beta_error = _modes(outcome, count)
    flag = (Status.GOOD, "") if outcome.relative_error <= rtol else (Status.NOT_CONVERGED, "x")
    return Solution(modes, flag, beta_error, 0.0, "sampled")


def _modes(outcome: Outcome, count: int) -> tuple[SampledModes, float]:
    measurement, found = outcome.measurement, outcome.modes
    paths = measurement.paths
    states = thinned(paths.swapaxes(1, 2).reshape(len(paths), -1), NODES)
    confirmed = [True, *(e.error < CONFIRMED * -e.value.real for e in found[1:]), False]
    found = found[: min(count, confirmed.index(False))]
    values = np.array([estimate.value for estimate in found])
    inputs = measurement.process.inputs

    def functions(fit: int, estimates: list[Estimate]) -> SampledModes:
        rows = [e.mix @ measurement.pairs[e.cluster][fit].rights[-1] for e in estimates]
        errors = np.array([estimate.error for estimate in estimates])
        spectrum = inputs.model, values[: len(rows)], errors, len(rows)
        dictionary = measurement.fits[fit].dictionary
        return SampledModes(*spectrum, inputs, dictionary, np.array(rows), states).normalised()

    modes, before = functions(0, found), functions(1, found[:1])
    turn = np.vdot(before.values[0], modes.values[0]) / states.shape[1]
    function_error = float(np.sqrt(max(0, 1 - abs(turn) ** 2)))
    spread = states.std(axis=1)
    betas = [m.mean(m.gradient()) * spread for m in (modes, before)]
    change = np.abs(betas[0] - betas[1] * turn / abs(turn)).max()
    beta_error = change / max(*np.abs(betas[0]), SMALL_BETA)
    return replace(modes, function_error=function_error), float(beta_error)
