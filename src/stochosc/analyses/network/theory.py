"""Stage: a network's spectra to first order and resummed, with no sampling."""

from typing import Any

import numpy as np
import xarray as xr

from stochosc.analyses.context import Context
from stochosc.analyses.network.assembly import NO_RESOLVENT, Assembly, assemble
from stochosc.analyses.network.curves import band_of, coordinates, curves
from stochosc.analyses.network.request import TheoryRequest
from stochosc.errors import Flag, NumericalFailure, Status, combine
from stochosc.estimation.errors import Band
from stochosc.results import flag_of
from stochosc.theory.network.gain import Feedback
from stochosc.theory.network.mean_field import MeanField, State
from stochosc.theory.network.spectra import spectral_matrices

LARGEST_ERROR = 0.01  # of the susceptibilities; more would show beside a simulation's noise


def compute(request: TheoryRequest, inputs: list[xr.Dataset], context: Context) -> xr.Dataset:
    assembly, onset = assemble(request.layout, inputs, context), inputs[-1]
    variables: dict[Any, Any] = {
        name: onset[name] for name in onset.data_vars if onset[name].dtype.kind == "f"
    }
    coords: dict[str, Any] = {"epsilon": request.epsilon}
    flag: Flag = Status.GOOD, NO_RESOLVENT
    if assembly.has_theory:
        try:
            field, state = _asynchronous(assembly, request, onset)
            spectra, band = _spectra(assembly, request, field, state)
            variables |= spectra
            coords |= coordinates(list(assembly.readouts(request.chosen)), band.points)
            flag = _flag(state.error)
        except NumericalFailure as failure:
            flag = failure.flag
    return assembly.dataset(variables, combine([flag, flag_of(onset)]), coords)


def _asynchronous(
    assembly: Assembly, request: TheoryRequest, onset: xr.Dataset
) -> tuple[MeanField, State]:
    epsilon, critical = request.epsilon, float(onset["epsilon_critical"])
    if abs(epsilon) >= abs(critical):
        raise _past_onset(f"at epsilon = {critical:.4g}")
    field = assembly.mean_field(request.max_solves)
    state = field.follow(field.uncoupled, epsilon)
    if state.epsilon != epsilon:
        raise _past_onset(
            f"near epsilon = {state.epsilon:.3g}, where the mean inputs cease to be consistent"
        )
    if abs(epsilon) > abs(onset["epsilon_stable"]) and field.signals:
        crossing = Feedback(field, state, int(np.sign(epsilon))).confirmed()
        if abs(epsilon) * crossing.value >= 1:
            raise _past_onset("at a weaker coupling")
    return field, state


def _past_onset(where: str) -> NumericalFailure:
    return NumericalFailure(
        Status.PAST_ONSET,
        f"The theory does not apply: the asynchronous state ends {where}. Past it, a simulation "
        "gives the order parameter.",
    )


def _spectra(
    assembly: Assembly, request: TheoryRequest, field: MeanField, state: State
) -> tuple[dict[str, Any], Band]:
    each = [units.eigenvalues for units in state.units]
    medians = np.array([complex(np.median(own.real), np.median(own.imag)) for own in each])
    widths = np.array([np.subtract(*np.percentile(own.imag, [75, 25])) / 2 for own in each])
    band, readouts = band_of(medians, widths), assembly.readouts(request.chosen).values()
    weights = np.zeros((len(readouts), assembly.network.size))
    for row, units in zip(weights, readouts, strict=True):
        row[units] = 1 / len(units)
    resummed, first_order = spectral_matrices(field, state, weights, band.points)
    return {
        "network_resummation": band.error(first_order[0, 0, 0], resummed[0, 0, 0]),
        "network_numerical_error": state.error,
        "group_eigenvalue": ("group", medians),
        "group_width": ("group", widths),
        "group_solves": ("group", [len(population.atlas) for population in field.populations]),
        **curves(resummed, "_resummed"),
        **curves(first_order, "_first_order"),
    }, band


def _flag(error: float) -> Flag:
    if error <= LARGEST_ERROR:
        return Status.GOOD, ""
    return Status.NOT_CONVERGED, (
        f"The units' susceptibilities are known only to {error:.1%}. Raise network.max_solves, "
        "or lower rtol."
    )
