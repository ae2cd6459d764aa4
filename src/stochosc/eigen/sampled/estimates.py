"""Eigenvalues from the tallies, each with its three errors: sampling, the step, and the fit."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment

from stochosc.eigen.sampled.tally import DELAYS, Tally
from stochosc.estimation.decay import Measured

ROUNDING = 1e-7  # a smaller imaginary part is what complex arithmetic leaves of a real mode


@dataclass(frozen=True)
class Bias:
    """A difference that would vanish if there were none, less its sampling noise."""

    likely: float = 0.0  # beyond its standard error
    sure: float = 0.0  # beyond its 95% radius

    @classmethod
    def of(cls, replicas: np.ndarray) -> "Bias":
        difference = _measured(replicas)
        squared, variance = abs(difference.value) ** 2, np.trace(difference.covariance)
        if not np.isfinite(squared + variance):
            return cls(np.inf, np.inf)
        noises = (variance, difference.radius**2)
        return cls(*(float(np.sqrt(max(squared - noise, 0))) for noise in noises))


@dataclass(frozen=True)
class Estimate:
    value: complex
    radius: float
    step: Bias
    fit: Bias
    cluster: int
    kind: int  # of the residual, and so of the right function
    delay: int
    mix: np.ndarray  # of the cluster's functions

    @property
    def error(self) -> float:
        return self.radius + self.step.likely + self.fit.likely


def estimates(
    cluster: int, tallies: list[list[Tally]], kinds: int, bias_ratio: float, order: int
) -> Iterator[list[Estimate]]:
    """For each mode, from tallies by (level, fit): one for each residual and inner delay."""
    values, uncorrected, mixes = [], [], []
    for kind in range(kinds):
        # (level, fit, delay, replica, mode, mode)
        shifts = np.array([[tally.shifts(kind) for tally in level] for level in tallies])
        limit = shifts[0] + (shifts[0] - shifts[-1]) / (bias_ratio - 1)  # Richardson's
        values.append([t.eigenvalues(kind, s) for t, s in zip(tallies[0], limit, strict=True)])
        uncorrected.append(tallies[0][0].eigenvalues(kind, shifts[0, 0]))
        mixes.append(limit[0, :, 0])
    reference = values[-1][0][1, 0]
    value, plain = (_in_order(np.array(part), reference) for part in (values, uncorrected))
    for mode in range(len(reference)):
        own, found = value[..., mode], []  # (kind, fit, delay, replica)
        # A correction of the second order is surely right to a half; one of the first may not be.
        doubts = (own[:, 0] - plain[..., mode]) / order
        steps = [[Bias.of(doubt) for doubt in by_delay] for by_delay in doubts]
        for kind in range(kinds):
            for delay in range(1, len(DELAYS) - 1):
                best = own[kind, 0, delay]
                change = Bias.of(best - own[kind, 1, delay])
                near = [k for k in (delay - 1, delay + 1, delay + 2) if k < len(DELAYS)]
                drift = max(Bias.of(best - own[kind, 0, k]).sure for k in near)
                fit = Bias(max(change.likely, drift), max(change.sure, drift))
                tally, shift = tallies[0][0], mixes[kind][delay]
                nearest = np.abs(tally.eigenvalues(kind, shift) - best[0]).argmin()
                mix = np.linalg.eig(shift)[1][:, nearest]
                radius = _measured(best).radius
                step = steps[kind][delay]
                found.append(Estimate(_tidy(best[0]), radius, step, fit, cluster, kind, delay, mix))
        if _tidy(reference[mode]).imag >= 0:
            yield found


def _tidy(value: complex) -> complex:
    return complex(value.real if abs(value.imag) < ROUNDING * abs(value) else value)


def _measured(replicas: np.ndarray) -> Measured:
    return Measured(complex(replicas[0]), replicas[1:])


def _in_order(values: np.ndarray, reference: np.ndarray) -> np.ndarray:
    """Along the last axis, each in the place of the reference's value that it continues."""
    if len(reference) == 1:
        return values
    rows = values.reshape(-1, len(reference))
    distances = np.abs(reference[:, None] - rows[:, None]) ** 2
    ordered = [row[linear_sum_assignment(d)[1]] for row, d in zip(rows, distances, strict=True)]
    return np.reshape(ordered, values.shape)
