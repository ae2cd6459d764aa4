"""What a simulation records: correlations of functions of the state."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy.fft import next_fast_len

from stochosc.dynamics.fields import observed
from stochosc.eigen.modes import Channel, Modes
from stochosc.errors import Flag, Status
from stochosc.estimation.correlation import Correlator, covariances
from stochosc.estimation.errors import Estimate
from stochosc.models.model import Model
from stochosc.simulation.ensemble import Block
from stochosc.simulation.layout import LANES

POOL_SIZE = 4000
TAIL = 0.02  # of a correlation at the longest lag, beyond its noise
MIN_LAGS = 8
MAX_LAGS = 8192  # bounds the memory, at the price of coarser sampling


def starting_pool(modes: Modes) -> np.ndarray:
    """The burn-in forgets these states; they only make it safe."""
    pool = modes.draws(POOL_SIZE)
    return np.pad(pool, ((0, len(modes.model.state_names) - len(pool)), (0, 0)))


def on_rows(channel_from: Callable[[int], Channel], rows: list[int]) -> Channel:
    """For a unit whose state lies in these rows. `channel_from` takes the first of a stretch."""
    if rows[-1] - rows[0] == len(rows) - 1:
        return channel_from(rows[0])
    channel = channel_from(0)
    return lambda states, out: channel(states.take(rows, axis=1), out)


def raw_channel(
    model: Model, variable: int, pool: np.ndarray, first_variable: int = 0
) -> tuple[Channel, float]:
    """A variable in units of its spread, which single precision then resolves; and that unit."""
    typical = observed(model, pool)[variable]
    centre, spread = typical.mean(), typical.std() or 1.0  # a count may never change

    def channel(states: np.ndarray, out: np.ndarray) -> int:
        own = states[:, first_variable : first_variable + model.dimension].transpose(1, 2, 0)
        out[:] = (observed(model, own)[variable] - centre) / spread
        return 0

    return channel, float(spread)


class CorrelationProbe:
    def __init__(
        self,
        channels: Sequence[Channel],
        pairs: Sequence[tuple[int, int]],
        max_lag: float,
        interval: float,
        time_allowed: float,
    ) -> None:
        self.channels, self.interval = channels, interval
        lags = max(MIN_LAGS, math.ceil(max_lag / interval))
        longest = max(512, min(4 * lags, 3 * MAX_LAGS))
        size = next_fast_len(
            int(np.clip(time_allowed / interval / 3 + lags, 3 * lags, max(longest, 3 * lags)))
        )
        self.round_samples = size - lags
        self.correlator = Correlator(pairs, lags, self.round_samples)
        self.outside = self.observed = 0

    def observe(self, block: Block, dt: float, steps: int) -> None:
        states = block.advance(dt, steps, self.round_samples)
        segment = np.empty((len(self.channels), LANES, self.round_samples), np.complex64)
        self.outside += max(
            channel(states, out) for channel, out in zip(self.channels, segment, strict=True)
        )
        self.observed += segment[0].size
        self.correlator.add(segment)


def correlations(probes: Sequence[CorrelationProbe]) -> np.ndarray:
    """(pair, batch, lag)."""
    return covariances([probe.correlator for probe in probes])


def lags_suffice(correlation: np.ndarray, max_lag: float, whose: str) -> Flag:
    """Where no exact theory says how slow they are, correlations must be seen to die out."""
    last, largest = (
        Estimate.from_batches(correlation[..., -1:]),
        np.abs(correlation.mean(axis=-2)).max(),
    )
    if (np.abs(last.mean) <= TAIL * largest + 4 * last.standard_error).all():
        return Status.GOOD, ""
    return Status.SIMULATION_TOO_SHORT, (
        f"The {whose} correlations have not died out at a lag of {max_lag:.3g}. Raise max_lag."
    )


def with_error(name: str, dims: str | tuple[str, ...], batches: np.ndarray) -> dict[str, tuple]:
    """A dataset's variables for an estimate and its standard error."""
    estimate = Estimate.from_batches(batches)
    return {name: (dims, estimate.mean), f"{name}_se": (dims, estimate.standard_error)}
