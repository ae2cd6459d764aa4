"""Stage: the coupling strength at which a network's asynchronous state becomes unstable."""

import numpy as np
import xarray as xr

from stochosc.analyses.context import Context
from stochosc.analyses.network.assembly import NO_RESOLVENT, assemble
from stochosc.analyses.network.request import OnsetRequest
from stochosc.errors import Flag, NumericalFailure, Status
from stochosc.theory.network.onset import Onset, find_onset

LARGEST_ERROR = 0.02  # relative; about the width of a line on a map


def compute(request: OnsetRequest, inputs: list[xr.Dataset], context: Context) -> xr.Dataset:
    assembly, sign = assemble(request.layout, inputs, context), request.sign
    onset, flag = Onset(0.0), (Status.GOOD, NO_RESOLVENT)
    if assembly.has_theory:
        try:
            onset = find_onset(assembly.mean_field(request.max_solves), sign)
            flag = _flag(onset, sign)
        except NumericalFailure as failure:
            flag = failure.flag
    variables = {
        "epsilon_critical": sign * onset.epsilon,
        "epsilon_critical_error": onset.error,
        "critical_frequency": onset.frequency,
        "epsilon_stable": sign * onset.stable_until,
    }
    return assembly.dataset(variables, flag)


def _flag(onset: Onset, sign: int) -> Flag:
    if onset.stable_until == np.inf:
        return Status.GOOD, "No signal returns to its sender, so there is no onset."
    if np.isnan(onset.epsilon):
        ended = f", where the search ended. {onset.obstacle}" if onset.obstacle else "."
        return (
            Status.GOOD,
            f"There is no onset up to epsilon = {sign * onset.stable_until:.3g}{ended}",
        )
    if onset.error > LARGEST_ERROR * onset.epsilon:
        return Status.NOT_CONVERGED, (
            f"epsilon_critical is known only to {onset.error / onset.epsilon:.0%}. Raise "
            "network.max_solves, or lower rtol."
        )
    return Status.GOOD, ""
