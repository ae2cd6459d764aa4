"""What a network's simulation records: its summed activity, and how aligned its phases are."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.fft import next_fast_len

from stochosc.analyses.simulated.probes import MIN_LAGS
from stochosc.dynamics.fields import observed
from stochosc.eigen.modes import Modes
from stochosc.estimation.correlation import BATCH, Correlator
from stochosc.simulation.layout import LANES
from stochosc.simulation.network import Circuit, NetworkBlock


class Observer:
    """The first variable, Q*_1 and the phase of every unit."""

    def __init__(self, circuit: Circuit, modes: Sequence[Modes]) -> None:
        self._parts = [
            (own, len(members.felt), own.channel(0, len(members.felt)))
            for members, own in zip(circuit.members, modes, strict=True)
        ]

    def __call__(self, block: NetworkBlock) -> tuple[list[np.ndarray], int]:
        """Those three as (lane, unit), the phase as a unit vector; and where Q*_1 is unknown."""
        found, unknown = [], 0
        for (modes, first, channel), work in zip(self._parts, block.groups, strict=True):
            model, states = modes.model, work[:, first:].transpose(1, 2, 0)
            mode = np.empty((LANES, len(work)), np.complex64)
            unknown += channel(work, mode)
            phase = mode * (1 / (np.abs(mode) + np.finfo(np.float32).tiny))
            if model.periodic and not modes.eigenvalues[0].imag:  # a real Q*_1 has no phase
                row = model.variables.index(next(iter(model.periodic)))
                phase = np.exp(2j * np.pi * states[row] / np.ptp(model.limits[row]))
            found.append((observed(model, states)[0], mode, phase))
        return [
            np.hstack(parts) if len(parts) > 1 else parts[0] for parts in zip(*found, strict=True)
        ], unknown


class NetworkProbe:
    """Channels run over the two observables, and within each over the readouts."""

    outside = 0  # theory and simulation both take an unknown Q*_1 as 0, so it is no fault here

    def __init__(
        self,
        observer: Observer,
        readouts: Sequence[range],
        max_lag: float,
        interval: float,
        time_allowed: float,
    ) -> None:
        self._observer, self._readouts, self.interval = observer, readouts, interval
        lags = max(MIN_LAGS, math.ceil(max_lag / interval))
        self.round_samples = next_fast_len(3 * lags) - lags
        rows, columns = np.triu_indices(len(readouts))
        pairs = [
            (int(a + k), int(b + k))
            for k in (0, len(readouts))
            for a, b in zip(rows, columns, strict=True)
        ]
        self.correlator = Correlator(pairs, lags, self.round_samples)
        self.observed = self.unknown = self._samples = 0
        self._alignment = np.zeros((len(readouts), LANES))

    @property
    def order(self) -> np.ndarray:
        """(readout, batch)."""
        return self._alignment.reshape(len(self._readouts), -1, BATCH).mean(axis=2) / self._samples

    def observe(self, block: NetworkBlock, dt: float, steps: int) -> None:
        segment = np.empty((2, len(self._readouts), LANES, self.round_samples), complex)
        for sample in range(self.round_samples):
            block.advance(dt, steps)
            values, unknown = self._observer(block)
            means = np.array(
                [
                    [part[:, r.start : r.stop].mean(axis=1) for r in self._readouts]
                    for part in values
                ]
            )
            segment[..., sample] = means[:2]
            self._alignment += np.abs(means[2])
            self.unknown, self.observed = self.unknown + unknown, self.observed + values[0].size
        self._samples += self.round_samples
        self.correlator.add(segment.reshape(-1, LANES, self.round_samples))
