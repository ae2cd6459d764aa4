"""What a network's simulation records: its summed activity, and how aligned its phases are."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.fft import next_fast_len

from stochosc.analyses.simulated.probes import MIN_LAGS
from stochosc.dynamics.fields import observed
from stochosc.eigen.modes import Modes
from stochosc.estimation.correlation import BATCH, Correlator, covariances
from stochosc.simulation.layout import LANES
from stochosc.simulation.network import Circuit

UNITS_AT_ONCE = 400  # times the samples: their states then stay in the processor's cache


class Observer:
    """The first variable, Q*_1 and the phase of every unit."""

    def __init__(self, circuit: Circuit, modes: Sequence[Modes]) -> None:
        self._parts = [
            (own, members.first, own.channel(0, members.first))
            for members, own in zip(circuit.members, modes, strict=True)
        ]

    def __call__(self, groups: list[np.ndarray]) -> tuple[list[np.ndarray], int]:
        """Those three as (lane, sample, unit), the phase as a unit vector; and how often Q*_1 is
        unknown. `groups` are as a block's `advance` returns them."""
        found, unknown = [], 0
        for (modes, first, channel), work in zip(self._parts, groups, strict=True):
            model, flat = modes.model, np.ascontiguousarray(work).reshape(-1, *work.shape[2:])
            states, mode = (
                flat[:, first:].transpose(1, 2, 0),
                np.empty((LANES, len(flat)), np.complex64),
            )
            unknown += channel(flat, mode)
            phase = mode * (1 / (np.abs(mode) + np.finfo(np.float32).tiny))
            if model.periodic and not modes.eigenvalues[0].imag:  # a real Q*_1 has no phase
                row = model.variables.index(next(iter(model.periodic)))
                phase = np.exp(2j * np.pi * states[row] / np.ptp(model.limits[row]))
            parts = observed(model, states)[0], mode, phase
            found.append([part.reshape(LANES, *work.shape[:2]) for part in parts])
        return [np.concatenate(parts, axis=2) for parts in zip(*found, strict=True)], unknown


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
        self._centres: np.ndarray | None = None
        self._alignment = np.zeros((len(readouts), LANES))

    @property
    def order(self) -> np.ndarray:
        """(readout, batch)."""
        return self._alignment.reshape(len(self._readouts), -1, BATCH).mean(axis=2) / self._samples

    def observe(self, block: Any, dt: float, steps: int) -> None:
        segment = np.empty((2, len(self._readouts), LANES, self.round_samples), complex)
        at_once = max(1, UNITS_AT_ONCE // len(self._readouts[0]))
        for start in range(0, self.round_samples, at_once):
            samples = min(at_once, self.round_samples - start)
            values, unknown = self._observer(block.advance(dt, steps, samples))
            means = np.array(
                [
                    [part[..., r.start : r.stop].mean(axis=2) for r in self._readouts]
                    for part in values
                ]
            )
            segment[..., start : start + samples] = means[:2]
            self._alignment += np.abs(means[2]).sum(axis=2)
            self.unknown, self.observed = self.unknown + unknown, self.observed + values[0].size
        self._samples += self.round_samples
        # A large network's mean is far above its fluctuations, and would add to their noise.
        if self._centres is None:
            self._centres = segment.mean(axis=(2, 3), keepdims=True)
        self.correlator.add((segment - self._centres).reshape(-1, LANES, self.round_samples))


def correlations(probes: Sequence[NetworkProbe]) -> np.ndarray:
    """(pair, batch, lag). Each probe has its own centres."""
    return np.concatenate([covariances([probe.correlator]) for probe in probes], axis=1)
