"""Stage: the response of Q*_1 to a force, measured by forcing the simulation.

Twin ensembles get opposite force pulses and then feel the same noise. Half the difference of
their Q*_1, over the pulse's area, is the response function K; its Fourier transform is the
susceptibility at all frequencies at once. The shared noise cancels, so the pulse can be weak
enough to be linear, which a periodic force of useful strength is not.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
import xarray as xr

from stochosc.analyses.context import Context
from stochosc.analyses.response.request import ResponseRequest
from stochosc.analyses.response.variables import LONG_NAMES
from stochosc.analyses.simulated.measurement import Design, agreement, measure, seed_for
from stochosc.analyses.simulated.probes import MIN_LAGS, starting_pool, with_error
from stochosc.dynamics.fields import Fields, evaluate_direction
from stochosc.eigen.dataset import from_dataset
from stochosc.eigen.modes import Channel, Modes
from stochosc.errors import NumericalFailure, Status, combine
from stochosc.estimation.correlation import BATCH
from stochosc.estimation.errors import Band, Estimate
from stochosc.estimation.fourier import one_sided, resample
from stochosc.models import expression as ex
from stochosc.models.pair import Force, forces_from_json
from stochosc.results import build_dataset, flag_of
from stochosc.simulation.ensemble import Block
from stochosc.simulation.layout import LANES
from stochosc.theory.lines import pole

DECAY_TIMES = 7
PULSES_PER_ROUND = 8
STORED_LAGS = np.linspace(0, 1, 36)  # of the longest lag; forces differ in their own sampling

PULSES = np.array([0, 0.5, -0.5, 1, -1])  # in units of the amplitude

Kick = Callable[[np.ndarray, np.ndarray], np.ndarray]  # (area, variable, path) after each pulse


class PulseProbe:
    def __init__(
        self,
        lookup: Channel,
        kick: Kick,
        amplitude: float,
        max_lag: float,
        interval: float,
        time_allowed: float,
    ) -> None:
        self.lookup, self.kick, self.amplitude, self.interval = lookup, kick, amplitude, interval
        self.lags = max(MIN_LAGS, math.ceil(max_lag / interval))
        self._per_round = int(np.clip(time_allowed / (20 * max_lag), 1, PULSES_PER_ROUND))
        self.round_samples = 2 * self.lags * self._per_round
        self._sums = np.zeros((2, LANES, self.lags + 1), complex)
        self._halved = np.zeros(LANES, complex)
        self._pulses = self.outside = self.observed = 0

    def _mode(self, states: np.ndarray) -> np.ndarray:
        values = np.empty((LANES, len(states)), np.complex64)
        self.outside += self.lookup(states, values)
        self.observed += values.size
        return values

    def observe(self, block: Block, dt: float, steps: int) -> None:
        for _ in range(self._per_round):
            area = self.amplitude
            kicked = self.kick(block.states, area * PULSES)
            start = self._mode(kicked)
            traces = []
            for twin, pulse in ((block.twin(), 3), (block, 4)):
                twin.states = kicked[pulse]
                later = self._mode(twin.advance(dt, steps, self.lags))
                traces.append(np.hstack([start[:, pulse, None], later]))
            self._sums[0] += (traces[0] - traces[1]) / (2 * area)
            self._sums[1] += (traces[0] + traces[1]) / 2 * start[:, :1].conj()
            self._halved += (start[:, 1] - start[:, 2]) / area
            self._pulses += 1

    def means(self) -> np.ndarray:
        """K and C_1, (2, batch, lag)."""
        return self._sums.reshape(2, -1, BATCH, self.lags + 1).mean(axis=2) / self._pulses

    def halved(self) -> complex:
        """K(0) from pulses of half the area."""
        return complex(self._halved.mean() / self._pulses)


def compute(request: ResponseRequest, inputs: list[xr.Dataset], context: Context) -> xr.Dataset:
    modes = from_dataset(inputs[0])
    pool = starting_pool(modes)
    directions = forces_from_json(request.directions)
    parts = [_respond(modes, pool, direction, request, context) for direction in directions]
    flag = combine(map(flag_of, parts))
    names = [name for name in parts[0].data_vars if name not in ("status", "message")]
    joined = xr.concat([part[names] for part in parts], "forcing", join="exact")
    variables = dict(joined.variables)
    for kind in ("forcing", "fdt"):
        worst = joined.isel(forcing=int(np.argmax(joined[f"{kind}_error"].values)))
        prefix = "response" if kind == "forcing" else kind
        variables |= {
            f"{prefix}_{part}": worst[f"{kind}_{part}"].variable for part in ("error", "noise")
        }
    labels = [_label(modes, direction) for direction in directions]
    return build_dataset(variables, flag, {"forcing": labels}, LONG_NAMES)


def _label(modes: Modes, direction: Force) -> str:
    parts = zip(modes.model.variables, direction, strict=True)
    return ", ".join(
        v if e == ex.ONE else f"{v}: {ex.to_text(e)}" for v, e in parts if e != ex.ZERO
    )


def _respond(
    modes: Modes, pool: np.ndarray, direction: Force, request: ResponseRequest, context: Context
) -> xr.Dataset:
    model, value = modes.model, complex(modes.eigenvalues[0])
    fields, band = Fields(model), Band.around([value])
    at_nodes = evaluate_direction(model, direction, modes.nodes)
    if not np.isfinite(at_nodes).all() or not at_nodes.any():
        message = f"The direction {_label(modes, direction)} is zero or not finite; correct it."
        raise NumericalFailure(Status.NOT_FINITE, message)
    beta = modes.beta(at_nodes)

    walls = np.where(fields.periodic, np.inf, 0)[:, None]
    constant = not set(ex.names(*direction)) & set(model.variables)
    fixed = at_nodes[:, :1]

    def kick(states: np.ndarray, areas: np.ndarray) -> np.ndarray:
        push = fixed if constant else evaluate_direction(model, direction, states)
        pushed = states + areas[:, None, None] * push
        if fields.limited.any():
            pushed = np.clip(pushed, fields.low[:, None] - walls, fields.high[:, None] + walls)
            pushed = fields.confine(pushed.swapaxes(0, 1)).swapaxes(0, 1)
        return np.ascontiguousarray(pushed)

    def means(probes: list[PulseProbe]) -> np.ndarray:
        return np.concatenate([probe.means() for probe in probes], axis=1)

    def susceptibility(probes: list[PulseProbe]) -> np.ndarray:
        return one_sided(means(probes)[0], probes[0].interval, band.points, value.imag)

    lookup = modes.channel()
    amplitude = request.amplitude or _linear_amplitude(
        lookup, kick, pool, _weak_amplitude(modes, at_nodes, pool)
    )
    max_lag = request.max_lag or DECAY_TIMES / -value.real
    probe = partial(PulseProbe, lookup, kick, amplitude, max_lag)
    design = Design(model, pool, [value], band, 0.2 / -value.real, 100, probe, susceptibility)
    seed = seed_for(
        request.seed,
        "response",
        model,
        [
            model.variables.index(v)
            for v, e in zip(model.variables, direction, strict=True)
            if e != ex.ZERO
        ],
    )
    measured = measure(design, request, seed, context)
    probes = measured.run.probes
    estimate, theory = (
        Estimate.from_batches(susceptibility(probes)),
        beta * pole(value, band.points),
    )
    lag = STORED_LAGS * max_lag
    response, correlation = resample(means(probes), probes[0].interval, lag, value.imag)
    over_lags = Band(lag, np.ones(len(lag)))
    size = over_lags.norm(response.mean(axis=0)) + 1e-300
    mismatch = Estimate.from_batches(response - beta * correlation)
    at_once = response[:, 0].mean()
    nonlinearity = abs(at_once - np.mean([p.halved() for p in probes])) / (abs(at_once) + 1e-300)
    # In a linear model the twins' noise cancels entirely, and what limits the measurement is
    # the step and the tail beyond the last lag.
    floor = measured.step_bias + math.exp(value.real * max_lag)
    flags = [measured.flag]
    if nonlinearity > max(0.5 * request.noise, band.noise(estimate)):
        message = (
            f"Halving the pulse changes the response by {nonlinearity:.1%}; lower 'amplitude'."
        )
        flags.append((Status.NONLINEAR_RESPONSE, message))
    variables = {
        "forcing_error": band.error(theory, estimate.mean),
        "forcing_noise": math.hypot(band.noise(estimate), floor),
        "fdt_error": over_lags.norm(mismatch.mean) / size,
        "fdt_noise": over_lags.norm(mismatch.standard_error) / size,
        "forcing_beta": beta,
        "amplitude": amplitude,
        "nonlinearity": nonlinearity,
        **with_error("susceptibility", "omega", susceptibility(probes)),
        "susceptibility_theory": ("omega", theory),
        **with_error("response_function", "lag", response),
        "response_function_theory": ("lag", beta * np.exp(value * lag)),
        **with_error("fdt_prediction", "lag", beta * correlation),
        **measured.variables(),
    }
    flags.append(
        agreement("one-pole formula", variables["forcing_error"], variables["forcing_noise"])
    )
    return build_dataset(variables, combine(flags), {"omega": band.points, "lag": lag}, LONG_NAMES)


def _weak_amplitude(modes: Modes, direction: np.ndarray, pool: np.ndarray) -> float:
    """A pulse that moves Q*_1 and the state by 15% of their spread."""
    slope = (direction * modes.gradient()).sum(axis=0)
    shifts = np.abs(modes.mean(direction**2)) / pool.var(axis=1)
    return float(0.15 / np.sqrt(max(abs(modes.mean(np.abs(slope) ** 2)), shifts.max())))


def _linear_amplitude(lookup: Channel, kick: Kick, pool: np.ndarray, amplitude: float) -> float:
    """Halved until the immediate response is linear; all nonlinearity of a pulse lies there."""
    values = np.empty((pool.shape[1], len(PULSES)), np.complex64)
    for _ in range(6):
        lookup(kick(pool, amplitude * PULSES), values)
        known = values[(values != 0).all(axis=1)]
        half, full = (known[:, 1] - known[:, 2]).mean(), (known[:, 3] - known[:, 4]).mean() / 2
        if not abs(full - half) > 0.003 * abs(half):
            break
        amplitude /= 2
    return amplitude
