"""Stage: a coupled pair's simulated cross-spectrum, beside its theory."""

import json
import math
from functools import cached_property, partial
from typing import Any

import numpy as np
import xarray as xr

from stochosc.analyses.context import Context
from stochosc.analyses.coupling.request import PairSimulationRequest
from stochosc.analyses.coupling.variables import LONG_NAMES
from stochosc.analyses.coupling.visibility import foreseen_noise, is_hidden, known_error
from stochosc.analyses.simulated.measurement import (
    Design,
    affordable_duration,
    agreement,
    measure,
    seed_for,
)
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
from stochosc.eigen.dataset import from_dataset
from stochosc.eigen.modes import Channel, Modes
from stochosc.errors import Flag, NumericalFailure, Status, combine
from stochosc.estimation.errors import Band, Estimate
from stochosc.estimation.fourier import two_sided
from stochosc.models.model import Model
from stochosc.models.pair import unit_rows
from stochosc.results import build_dataset, flag_of

DECAY_TIMES = 10  # a cross-correlation decays like t exp(mu t), more slowly than a correlation
FORECAST_MARGIN = 1.25  # the noise comes out up to about that much above its forecast
LOCKED = 2  # times more slowly than one unit, the phase of a locked pair diffuses
_NOT_SIMULATED = {
    "simulated": False,
    "noise_dominated": True,
    **dict.fromkeys(("cross_error", "cross_noise", "cross_error_simulation"), np.nan),
}


def compute(
    request: PairSimulationRequest, inputs: list[xr.Dataset], context: Context
) -> xr.Dataset:
    budget, flag = inputs[2], (Status.GOOD, "")
    variables: dict[str, Any] = {"simulated": True}
    try:
        experiment = _Experiment(request, inputs, context)
        if (known := known_error(budget)) is not None:
            forecast = experiment.forecast()
            variables["cross_noise_forecast"] = forecast
            if request.only_if_visible and is_hidden(known, FORECAST_MARGIN * forecast):
                variables |= _NOT_SIMULATED
        if variables["simulated"]:
            measured, flag = _simulate(experiment, context)
            variables |= measured
    except NumericalFailure as failure:
        flag = failure.flag
    combined = combine([flag_of(budget), flag])
    both: dict[Any, Any] = {**budget.data_vars, **variables}
    return build_dataset(both, combined, budget.coords, LONG_NAMES, **budget.attrs)


class _Experiment:
    """What would be simulated. No kernel is compiled until a probe is asked for."""

    def __init__(
        self, request: PairSimulationRequest, inputs: list[xr.Dataset], context: Context
    ) -> None:
        self.request, self.budget = request, inputs[2]
        self.model = model = Model.from_json(self.budget.attrs["model"])
        self._units, self._pools = _units_and_pools(inputs[:2], context)
        self._values = values = [complex(v) for v in self.budget["unit_eigenvalue"].values]
        self.band = band = Band.around(values)
        # Coupling slows one joint mode, and the lags have to cover it; but within reason.
        alone, joint = max(value.real for value in values), self.budget.get("joint_eigenvalue")
        slowed = alone / LOCKED if joint is None else joint.values.real.max()
        slowest = float(np.clip(slowed, alone, alone / 10))
        self.max_lag = request.max_lag or DECAY_TIMES / -slowest
        self._rows = rows = [unit_rows(model, side) for side in (0, 1)]
        pool = np.empty((len(model.state_names), self._pools[0].shape[1]))
        pool[rows[0]], pool[rows[1]] = self._pools[0], self._pools[1][:, ::-1]
        self._pairs = [(1, 0), (0, 0), (1, 1)]
        self.raw_channels: list[tuple[Channel, float]] = []
        if json.loads(self.budget.attrs["settings"])["raw"]:
            self._pairs.append((3, 2))
            for unit, states, own in zip(self._units, self._pools, rows, strict=True):
                self.raw_channels.append(raw_channel(unit.model, 0, states, own[0]))
        reach = max(max(v.imag for v in values) / 0.8, np.ptp(band.points) / 2)
        self.design = Design(
            model=model,
            pool=pool,
            eigenvalues=[*values, complex(slowest, values[0].imag)],
            band=band,
            interval=max(1 / reach, self.max_lag / MAX_LAGS),
            noise_constant=2 * DECAY_TIMES,
            probe=self._probe,
            curve=self.spectra,
            step_curve=lambda probes: (self.spectra(probes, 1) + self.spectra(probes, 2)).real,
        )

    @cached_property
    def _channels(self) -> list[Channel]:
        placed = zip(self._units, self._rows, strict=True)
        modes = [on_rows(partial(unit.channel, 0), own) for unit, own in placed]
        return modes + [channel for channel, _ in self.raw_channels]

    def _probe(self, interval: float, time_allowed: float) -> CorrelationProbe:
        return CorrelationProbe(self._channels, self._pairs, self.max_lag, interval, time_allowed)

    def spectra(self, probes: list[CorrelationProbe], pair: int = 0) -> np.ndarray:
        later, earlier = (self._values[k % 2].imag * (k < 2) for k in self._pairs[pair])
        return two_sided(
            correlations(probes)[pair], probes[0].interval, self.band.points, (later, earlier)
        )

    def forecast(self) -> float:
        """The noise at which the simulation would end: at its target, or with its budget."""
        duration = affordable_duration(self.design, self.request)
        least = foreseen_noise(self.budget, self.band, self.max_lag, duration)
        return least if self.request.duration else max(least, self.request.noise)


def _units_and_pools(
    datasets: list[xr.Dataset], context: Context
) -> tuple[list[Modes], list[np.ndarray]]:
    """A pair's coupling strengths share them."""

    def make() -> tuple[list[Modes], list[np.ndarray]]:
        units = [from_dataset(dataset) for dataset in datasets]
        return units, [starting_pool(unit) for unit in units]

    identities = [(dataset.attrs["model"], dataset.attrs["settings"]) for dataset in datasets]
    return context.reuse(("pools", *identities), make)


def _simulate(experiment: _Experiment, context: Context) -> tuple[dict[str, Any], Flag]:
    request, budget, band = experiment.request, experiment.budget, experiment.band
    seed = seed_for(request.seed, "coupling", experiment.model)
    measured = measure(experiment.design, request, seed, context)
    batches = experiment.spectra(measured.run.probes)
    estimate = Estimate.from_batches(batches)
    noise = band.noise(estimate)
    variables: dict[str, Any] = {
        "cross_noise": noise,
        **with_error("cross_spectrum", "omega", batches),
        **measured.variables(),
    }
    if experiment.raw_channels:
        variance = math.prod(spread for _, spread in experiment.raw_channels)
        variables |= with_error(
            "raw_cross_spectrum", "omega", variance * experiment.spectra(measured.run.probes, 3)
        )
    if "cross_spectrum_modes" not in budget:
        tails = lags_suffice(correlations(measured.run.probes), experiment.max_lag, "pair's")
        return variables, combine([measured.flag, tails])
    error = band.error(budget["cross_spectrum_modes"].values, estimate.mean)
    known = known_error(budget)
    variables |= {
        "cross_error": error,
        "noise_dominated": is_hidden(float(error if known is None else known), float(noise)),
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
