"""Stage: the response of Q*_1 to a force or a parameter, measured by forcing the simulation.

Twin ensembles get opposite force pulses and then feel the same noise. Half the difference of
their Q*_1, over the pulse's area, is the response function K; its Fourier transform is the
susceptibility at all frequencies at once. The shared noise cancels, so the pulse can be weak
enough to be linear, which a periodic force of useful strength is not.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np
import xarray as xr

from stochosc.analyses.context import Context
from stochosc.analyses.response.pulses import Kick, Modulated, Pulse
from stochosc.analyses.response.request import ResponseRequest
from stochosc.analyses.response.variables import LONG_NAMES
from stochosc.analyses.simulated.measurement import Design, agreement, measure, seed_for
from stochosc.analyses.simulated.probes import MIN_LAGS, starting_pool, with_error
from stochosc.eigen.dataset import from_dataset
from stochosc.eigen.modes import Channel, Modes
from stochosc.errors import Status, combine
from stochosc.estimation.correlation import BATCH
from stochosc.estimation.errors import Band, Estimate
from stochosc.estimation.fourier import one_sided, resample
from stochosc.models.stimulus import Modulation, Stimulus, label_of, stimuli_from_json
from stochosc.results import build_dataset, flag_of
from stochosc.simulation.ensemble import Block
from stochosc.simulation.layout import LANES
from stochosc.theory.lines import pole

DECAY_TIMES = 7
PULSES_PER_ROUND = 8
STORED_LAGS = np.linspace(0, 1, 36)  # of the longest lag; forces differ in their own sampling

MAX_ATTEMPTS = 3
NO_RESPONSE = 1e-3  # |beta|, relative to what is averaged; below it only noise would be measured
IDLE_NOISE = 10.0  # the target then, which the shortest simulation meets
NOISE_OF_HALVING = 4  # standard errors, within which a weaker pulse agrees


class PulseProbe:
    def __init__(
        self,
        lookup: Channel,
        pulse: Pulse,
        amplitude: float,
        max_lag: float,
        interval: float,
        time_allowed: float,
    ) -> None:
        self.lookup, self.pulse, self.amplitude, self.interval = lookup, pulse, amplitude, interval
        self.lags = max(MIN_LAGS, math.ceil(max_lag / interval))
        self._per_round = int(np.clip(time_allowed / (20 * max_lag), 1, PULSES_PER_ROUND))
        self.round_samples = 2 * self.lags * self._per_round
        self._sums = np.zeros((2, LANES, self.lags + 1), complex)
        self._halved = np.zeros(LANES, complex)
        self._squares = np.zeros(LANES)
        self._pulses = self.outside = self.observed = 0

    def _mode(self, states: np.ndarray) -> np.ndarray:
        values = np.empty((LANES, len(states)), np.complex64)
        self.outside += self.lookup(states, values)
        self.observed += values.size
        return values

    def observe(self, block: Block, dt: float, steps: int) -> None:
        """Q*_1 is looked up for a whole round at once, which saves much overhead."""
        states = []
        for _ in range(self._per_round):
            kicked, raised = self.pulse.apply(block, self.amplitude, dt)
            states += [kicked[:3], kicked[3:4], raised.advance(dt, steps, self.lags)]
            states += [kicked[4:], block.advance(dt, steps, self.lags)]
        values = self._mode(np.concatenate(states)).reshape(LANES, self._per_round, -1)
        traces = values[:, :, 3:].reshape(LANES, self._per_round, 2, -1)
        area = self.amplitude * self.pulse.efficacy
        self._sums[0] += (traces[:, :, 0] - traces[:, :, 1]).sum(axis=1) / (2 * area)
        self._sums[1] += (traces * traces[..., :1].conj()).sum(axis=(1, 2))
        self._halved += (values[:, :, 1] - values[:, :, 2]).sum(axis=1) / area
        self._squares += (np.abs(values[:, :, 0]) ** 2).sum(axis=1)
        self._pulses += self._per_round

    def means(self) -> np.ndarray:
        """K and C_1, (2, batch, lag). C_1 is scaled to the variance that no pulse has changed."""
        sums = self._sums.reshape(2, -1, BATCH, self.lags + 1).mean(axis=2)
        sums[1] *= self._squares.reshape(-1, BATCH).mean(axis=1, keepdims=True) / sums[1, :, :1]
        return sums / self._pulses

    def halving(self) -> np.ndarray:
        """By how much pulses of half the area change K(0), for each path."""
        return (self._halved - self._sums[0, :, 0]) / self._pulses


def compute(request: ResponseRequest, inputs: list[xr.Dataset], context: Context) -> xr.Dataset:
    modes = from_dataset(inputs[0])
    pool = starting_pool(modes)
    directions = stimuli_from_json(request.directions)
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
    labels = [label_of(direction, modes.model) for direction in directions]
    return build_dataset(variables, flag, {"forcing": labels}, LONG_NAMES)


def _respond(
    modes: Modes, pool: np.ndarray, direction: Stimulus, request: ResponseRequest, context: Context
) -> xr.Dataset:
    """A measurement tests linearity more sharply than the trial before it, and may be repeated."""
    pulse = (Modulated if isinstance(direction, Modulation) else Kick)(modes, direction)
    lookup = modes.channel()
    amplitude = request.amplitude or pulse.linear_amplitude(lookup, pool)
    for halvings in range(1 if request.amplitude else MAX_ATTEMPTS):
        dataset = _measured(pulse, lookup, pool, amplitude / 2**halvings, request, context)
        if flag_of(dataset)[0] != Status.NONLINEAR_RESPONSE:
            break
    return dataset


def _measured(
    pulse: Pulse,
    lookup: Channel,
    pool: np.ndarray,
    amplitude: float,
    request: ResponseRequest,
    context: Context,
) -> xr.Dataset:
    model, beta, value = pulse.model, pulse.beta, complex(pulse.modes.eigenvalues[0])
    band = Band.around([value])

    def means(probes: list[PulseProbe]) -> np.ndarray:
        return np.concatenate([probe.means() for probe in probes], axis=1)

    def susceptibility(probes: list[PulseProbe]) -> np.ndarray:
        return one_sided(means(probes)[0], probes[0].interval, band.points, value.imag)

    max_lag = request.max_lag or DECAY_TIMES / -value.real
    probe = partial(PulseProbe, lookup, pulse, amplitude, max_lag)
    design = Design(model, pool, [value], band, 0.2 / -value.real, 100, probe, susceptibility)
    seed = seed_for(request.seed, "response", model, pulse.identity)
    idle = abs(beta) < NO_RESPONSE * pulse.size
    target = replace(request, noise=IDLE_NOISE) if idle else request
    measured = measure(design, target, seed, context)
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
    halving = np.concatenate([p.halving() for p in probes]) / (abs(response[:, 0].mean()) + 1e-300)
    nonlinearity, by_chance = abs(halving.mean()), halving.std() / math.sqrt(len(halving))
    # In a linear model the twins' noise cancels entirely, and what limits the measurement is
    # the step and the tail beyond the last lag.
    floor = measured.step_bias + math.exp(value.real * max_lag)
    flags = [measured.flag]
    if idle and not measured.flag[0]:
        remark = "The response vanishes, as by a symmetry, so its errors compare noise with noise."
        flags = [(Status.GOOD, f"{remark} Try another of 'directions'.")]
    if nonlinearity > max(0.5 * request.noise, band.noise(estimate), NOISE_OF_HALVING * by_chance):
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
    known = pulse.modes.function_error + pulse.modes.gradient_error
    check = agreement(
        "one-pole formula", variables["forcing_error"], variables["forcing_noise"], known
    )
    flags += [pulse.omission, (check[0], pulse.omission[1] or check[1])]
    return build_dataset(variables, combine(flags), {"omega": band.points, "lag": lag}, LONG_NAMES)
