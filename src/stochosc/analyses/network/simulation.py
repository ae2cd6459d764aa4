"""Stage: the whole network simulated, beside its theory."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from stochosc.analyses.context import Context
from stochosc.analyses.network.assembly import Assembly, assemble
from stochosc.analyses.network.checks import approximation, unknown_mode
from stochosc.analyses.network.curves import band_of, coordinates, curves
from stochosc.analyses.network.probe import NetworkProbe, Observer, correlations
from stochosc.analyses.network.request import NetworkRequest
from stochosc.analyses.simulated.measurement import Design, Run, measure, seed_for
from stochosc.analyses.simulated.probes import MAX_LAGS, lags_suffice, starting_pool
from stochosc.errors import Flag, NumericalFailure, Status, combine
from stochosc.estimation.errors import Band, Estimate
from stochosc.estimation.fourier import two_sided
from stochosc.results import flag_of
from stochosc.simulation.network import Circuit
from stochosc.simulation.pilot import jump_rate

DECAY_TIMES = 6  # of the longest lag: the tail beyond is a tenth of the usual noise
SLOWEST = 10  # times more slowly than a unit, the collective mode is followed at most
SAMPLING = 0.7  # radians between samples, at the highest frequency of the band
# The order parameter's noise is held this much lower than a spectrum's: it is a single number.
ORDER_NOISE = 10
RASTER_UNITS, RASTER_SAMPLES = 100, 120


@dataclass
class NetworkDesign(Design):
    circuit: Circuit | None = None

    @property
    def _circuit(self) -> Circuit:
        assert self.circuit
        return self.circuit

    @property
    def has_step(self) -> bool:
        return True

    @property
    def reflects(self) -> bool:
        return any(members.model.bounds for members in self._circuit.members)

    def advised_step(self) -> float:
        parts = zip(self._circuit.members, self._circuit.by_group(self.pool), strict=True)
        return min(members.advised_step(states) for members, states in parts)

    def blocks(self, pool: np.ndarray, paths: int, seed: np.random.SeedSequence) -> Sequence[Any]:
        return self._circuit.blocks(pool, paths, seed)

    def time_per_step(self, dt: float) -> float:
        parts = zip(self._circuit.members, self._circuit.by_group(self.pool), strict=True)
        jumps = sum(len(x) * jump_rate(m.model, x[0]) for m, x in parts if m.model.jumps)
        return 1 / (self._circuit.steps / dt + jumps)


def compute(request: NetworkRequest, inputs: list[xr.Dataset], context: Context) -> xr.Dataset:
    assembly, theory = assemble(request.layout, inputs, context), inputs[-1]
    try:
        variables, coords, flag = _simulate(request, assembly, theory, context)
    except NumericalFailure as failure:
        variables, coords, flag = {}, {}, failure.flag
    # Being past the onset says nothing against the order parameter; a failed simulation does.
    flags = (
        [flag, flag_of(theory)]
        if theory["status"] == Status.PAST_ONSET
        else [flag_of(theory), flag]
    )
    return assembly.dataset(
        {**theory.data_vars, **variables}, combine(flags), {**theory.coords, **coords}
    )


def _simulate(
    request: NetworkRequest, assembly: Assembly, theory: xr.Dataset, context: Context
) -> tuple[dict[str, Any], dict[str, Any], Flag]:
    circuit = Circuit(assembly.network, assembly.wiring, request.epsilon)
    observer, readouts = Observer(circuit, assembly.modes), assembly.readouts(request.chosen)
    has_theory, past = "group_eigenvalue" in theory, bool(theory["status"] == Status.PAST_ONSET)
    values = np.array([modes.eigenvalues[0] for modes in assembly.modes])
    values = theory["group_eigenvalue"].values if has_theory else values
    band = band_of(values, theory["group_width"].values if has_theory else np.zeros(len(values)))
    decay = _collective_decay(request.epsilon, theory, -values.real.max())
    max_lag = request.max_lag or DECAY_TIMES / decay
    design = NetworkDesign(
        model=assembly.modes[0].model,
        pool=circuit.pool([starting_pool(modes) for modes in assembly.modes]),
        eigenvalues=[*values, complex(-decay)],
        band=Band(np.zeros(1), np.ones(1)) if past else band,
        interval=max(SAMPLING / np.abs(band.points).max(), max_lag / MAX_LAGS),
        noise_constant=2 * DECAY_TIMES / (ORDER_NOISE if past else 1),
        probe=partial(NetworkProbe, observer, list(readouts.values()), max_lag),
        curve=_order_curve if past else lambda probes: _spectra(probes, band, slice(1))[0].real,
        circuit=circuit,
    )
    identity = request.epsilon, request.layout["seed"], assembly.network.size
    measured = measure(
        design, request, seed_for(request.seed, "network", design.model, identity), context
    )
    probes = measured.run.probes
    order = np.concatenate([probe.order for probe in probes], axis=1)
    whole = Estimate.from_batches(order[0, :, None])
    by_name = dict(zip(readouts, order.mean(axis=1), strict=True))
    raster, coords = _raster(measured.run, observer, assembly)
    variables: dict[str, Any] = {
        "order_parameter": whole.mean[0],
        "order_parameter_se": whole.standard_error[0],
        "group_order_parameter": ("group", [by_name[g.name] for g in assembly.network.groups]),
        "raster_phase": (("raster_unit", "raster_time"), raster),
        **measured.variables(),
        "outside_share": sum(p.unknown for p in probes) / sum(p.observed for p in probes),
    }
    flags = [measured.flag, approximation(assembly, circuit, measured.run.blocks[0])]
    flags.append(unknown_mode(variables["outside_share"]))
    if not past:
        variables |= _compared(probes, band, len(readouts), theory)
        coords |= coordinates(list(readouts), band.points)
        flags.append(lags_suffice(correlations(probes)[:1], max_lag, "summed activity's"))
    return variables, coords, combine(flags)


def _collective_decay(epsilon: float, theory: xr.Dataset, alone: float) -> float:
    """It vanishes at the onset, from either side. Without a theory it may be slow too."""
    distance = abs(1 - epsilon / float(theory["epsilon_critical"]))
    if math.isnan(distance):
        distance = 1 if "group_eigenvalue" in theory else 1 / 2
    return alone * float(np.clip(distance, 1 / SLOWEST, 1))


def _order_curve(probes: list[NetworkProbe]) -> np.ndarray:
    order = np.concatenate([probe.order[0] for probe in probes])[:, None]
    return order.mean() + ORDER_NOISE * (order - order.mean())


def _spectra(probes: list[NetworkProbe], band: Band, pairs: slice = slice(None)) -> np.ndarray:
    """(pair, batch, omega)."""
    return two_sided(correlations(probes)[pairs], probes[0].interval, band.points)


def _compared(
    probes: list[NetworkProbe], band: Band, count: int, theory: xr.Dataset
) -> dict[str, Any]:
    upper = _spectra(probes, band)
    rows, columns = np.triu_indices(count)
    batches = np.empty((2, count, count, *upper.shape[1:]), complex)
    batches[:, rows, columns] = upper.reshape(2, len(rows), *upper.shape[1:])
    batches[:, columns, rows] = batches[:, rows, columns].conj()
    estimate, own = Estimate.from_batches(batches), Estimate.from_batches(batches[0, 0, 0].real)
    noise = band.noise(own)
    variables = {
        "network_noise": noise,
        **curves(estimate.mean, ""),
        **curves(estimate.standard_error, "_se"),
    }
    if "summed_spectrum_resummed" in theory:
        for name, way in (
            ("network_error", "resummed"),
            ("network_error_first_order", "first_order"),
        ):
            variables[name] = band.error(theory[f"summed_spectrum_{way}"].values[0, 0], own.mean)
        variables["network_noise_dominated"] = bool(variables["network_error"] < 2 * noise)
    return variables


def _raster(run: Run, observer: Observer, assembly: Assembly) -> tuple[np.ndarray, dict[str, Any]]:
    """Evenly chosen units; in a group, by its first varied parameter."""
    order: list[int] = []
    for group in assembly.network.groups:
        keys = next(iter(group.varied.values()), group.units)
        order += list(group.units.start + np.argsort(keys, kind="stable"))
    units = np.array(order)[np.unique(np.linspace(0, len(order) - 1, RASTER_UNITS).astype(int))]
    samples = (run.blocks[0].advance(run.dt, run.steps) for _ in range(RASTER_SAMPLES))
    phases = [np.angle(observer(own)[0][2][0, 0, units]).astype(np.float32) for own in samples]
    times = run.dt * run.steps * np.arange(RASTER_SAMPLES)
    return np.transpose(phases), {"raster_unit": units, "raster_time": times}
