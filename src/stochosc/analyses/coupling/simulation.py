"""Stage: a coupled pair's simulated cross-spectrum, beside its theory."""

import json
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from stochosc.analyses.context import Context
from stochosc.analyses.coupling.variables import LONG_NAMES
from stochosc.analyses.simulated.measurement import Design, agreement, measure, seed_for
from stochosc.analyses.simulated.probes import (
    MAX_LAGS,
    CorrelationProbe,
    correlations,
    lags_suffice,
    on_rows,
    raw_channel,
    starting_pool,
    with_error,
)
from stochosc.analyses.simulated.request import SimulationRequest
from stochosc.eigen.dataset import from_dataset
from stochosc.errors import NumericalFailure, Status, combine
from stochosc.estimation.errors import Band, Estimate
from stochosc.estimation.fourier import two_sided
from stochosc.models.model import Model
from stochosc.models.pair import unit_rows
from stochosc.results import build_dataset, flag_of

DECAY_TIMES = 10  # a cross-correlation decays like t exp(mu t), more slowly than a correlation
LOCKED = 2  # times more slowly than one unit, the phase of a locked pair diffuses


def compute(request: SimulationRequest, inputs: list[xr.Dataset], context: Context) -> xr.Dataset:
    budget = inputs[2]
    try:
        variables, flag = _simulate(request, inputs, context)
    except NumericalFailure as failure:
        variables, flag = {}, failure.flag
    combined = combine([flag_of(budget), flag])
    both: dict[Any, Any] = {**budget.data_vars, **variables}
    return build_dataset(both, combined, budget.coords, LONG_NAMES, **budget.attrs)


def _simulate(
    request: SimulationRequest, inputs: list[xr.Dataset], context: Context
) -> tuple[dict[str, Any], tuple[Status, str]]:
    budget, units = inputs[2], [from_dataset(dataset) for dataset in inputs[:2]]
    model = Model.from_json(budget.attrs["model"])
    values = [complex(value) for value in budget["unit_eigenvalue"].values]
    band = Band.around(values)
    # Coupling slows one joint mode, and the lags have to cover it; but within reason.
    alone = max(value.real for value in values)
    has_theory = "joint_eigenvalue" in budget
    joint = budget["joint_eigenvalue"].values.real.max() if has_theory else alone / LOCKED
    slowest = float(np.clip(joint, alone, alone / 10))
    max_lag = request.max_lag or DECAY_TIMES / -slowest
    pools = [starting_pool(unit) for unit in units]
    rows = [unit_rows(model, side) for side in (0, 1)]
    joint_pool = np.empty((len(model.state_names), pools[0].shape[1]))
    joint_pool[rows[0]], joint_pool[rows[1]] = pools[0], pools[1][:, ::-1]
    channels = [on_rows(partial(u.channel, 0), own) for u, own in zip(units, rows, strict=True)]
    pairs, variance = [(1, 0), (0, 0), (1, 1)], 1.0
    if json.loads(budget.attrs["settings"])["raw"]:
        pairs.append((3, 2))
        for unit, pool, own in zip(units, pools, rows, strict=True):
            channel, spread = raw_channel(unit.model, 0, pool, own[0])
            channels, variance = [*channels, channel], variance * spread

    def spectra(probes: list[CorrelationProbe], pair: int = 0) -> np.ndarray:
        later, earlier = (values[channel % 2].imag * (channel < 2) for channel in pairs[pair])
        return two_sided(
            correlations(probes)[pair], probes[0].interval, band.points, (later, earlier)
        )

    reach = max(max(v.imag for v in values) / 0.8, np.ptp(band.points) / 2)
    design = Design(
        model=model,
        pool=joint_pool,
        eigenvalues=[*values, complex(slowest, values[0].imag)],
        band=band,
        interval=max(1 / reach, max_lag / MAX_LAGS),
        noise_constant=2 * DECAY_TIMES,
        probe=partial(CorrelationProbe, channels, pairs, max_lag),
        curve=spectra,
        step_curve=lambda probes: (spectra(probes, 1) + spectra(probes, 2)).real,
    )
    measured = measure(design, request, seed_for(request.seed, "coupling", model), context)
    batches = spectra(measured.run.probes)
    estimate = Estimate.from_batches(batches)
    noise = band.noise(estimate)
    variables: dict[str, Any] = {
        "cross_noise": noise,
        **with_error("cross_spectrum", "omega", batches),
        **measured.variables(),
    }
    if len(pairs) > 3:
        variables |= with_error(
            "raw_cross_spectrum", "omega", variance * spectra(measured.run.probes, 3)
        )
    if not has_theory:
        tails = lags_suffice(correlations(measured.run.probes), max_lag, "pair's")
        return variables, combine([measured.flag, tails])
    error = band.error(budget["cross_spectrum_modes"].values, estimate.mean)
    variables |= {
        "cross_error": error,
        "noise_dominated": bool(error < 2 * noise),
        "cross_error_simulation": band.error(
            budget["cross_spectrum_all_orders"].values, estimate.mean
        ),
    }
    trusted = not flag_of(budget)[0]
    check = agreement(
        "all-orders cross-spectrum",
        variables["cross_error_simulation"] * trusted,
        noise + float(budget["cross_basis_error"]),
    )
    return variables, combine([measured.flag, check])
