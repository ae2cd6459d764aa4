"""Eigenvalues from the tallies, each with its three errors: sampling, the step, and the fit."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment

from stochosc.eigen.sampled.tally import DELAYS, Tally
from stochosc.estimation.decay import Measured

ROUNDING = 1e-7  # a smaller imaginary part is what complex arithmetic leaves of a real mode
MERGED = 0.008  # of their rate; below the default rtol, which a double eigenvalue can then reach
CHOSEN = 1.1  # on a radius, since the least of several is taken, and when it happens to be low
SURE = 1.5  # times a 95% radius. Dozens of differences are looked at, and a false alarm is dear


@dataclass(frozen=True)
class Bias:
    """A difference that would vanish if there were none, less its sampling noise."""

    likely: float = 0.0  # beyond its standard error
    sure: float = 0.0  # beyond what chance can do

    @classmethod
    def of(cls, replicas: np.ndarray) -> "Bias":
        difference = _measured(replicas)
        squared, variance = abs(difference.value) ** 2, np.trace(difference.covariance)
        if not np.isfinite(squared + variance):
            return cls(np.inf, np.inf)
        if squared <= variance:
            return cls()
        noises = (variance, (SURE * difference.radius) ** 2)
        return cls(*(float(np.sqrt(max(squared - noise, 0))) for noise in noises))


@dataclass(frozen=True)
class Estimate:
    value: complex
    radius: float
    step: Bias
    fit: Bias
    cluster: int
    kind: int  # 0 from the change along paths alone, 1 with the residual of L
    delay: int
    mixes: tuple[np.ndarray, ...]  # of the cluster's functions, for each fit

    @property
    def error(self) -> float:
        """The two biases are bounds with unrelated signs, so they add in quadrature."""
        return math.hypot(self.radius, self.step.likely, self.fit.likely)

    @property
    def main_cause(self) -> str:
        parts = (self.radius, self.step.likely, self.fit.likely)
        return ("sampling noise", "the time step", "the fit of Q*")[np.argmax(parts)]


def estimates(
    cluster: int, tallies: list[list[Tally]], kinds: int, bias_ratio: float, order: float
) -> Iterator[list[Estimate]]:
    """For each mode with Im >= 0, from tallies by (level, fit): one for each kind and delay."""
    values, uncorrected, limits = [], [], []
    for kind in range(kinds):
        # (level, fit, delay, replica, mode, mode)
        shifts = np.array([[tally.shifts(kind) for tally in level] for level in tallies])
        limit = shifts[0] + (shifts[0] - shifts[-1]) / (bias_ratio - 1)  # Richardson's
        values.append([t.eigenvalues(kind, s) for t, s in zip(tallies[0], limit, strict=True)])
        uncorrected.append([tallies[0][0].eigenvalues(kind, shifts[0, 0])])
        limits.append(limit[:, :, 0])
    reference = values[-1][0][1, 0]
    # (kind, the two fits and then the first without the step's correction, delay, replica, mode)
    table = _in_order(np.concatenate([values, uncorrected], axis=1), reference)
    for mode in (k for k, value in enumerate(reference) if _tidy(value).imag >= 0):
        own, found = table[..., mode], []
        by_kind = [own[0], *([_blend(own)] if kinds > 1 else [])]
        for kind, (fine, coarse, plain) in enumerate(by_kind):
            for delay in range(1, len(DELAYS) - 1):
                by_fit = zip(
                    tallies[0], limits[kind][:, delay], own[kind, :, delay, 0], strict=False
                )
                mixes = tuple(tally.mix(kind, shift, value) for tally, shift, value in by_fit)
                # A correction of the second order is surely right to a half; of a lower, maybe not.
                step = Bias.of((fine[delay] - plain[delay]) / max(order, 1))
                value, radius = _tidy(fine[delay, 0]), CHOSEN * _measured(fine[delay]).radius
                fit = _fit_bias(fine, coarse, delay, _split(reference, mode))
                found.append(Estimate(value, radius, step, fit, cluster, kind, delay, mixes))
        yield found


def _blend(by_kind: np.ndarray) -> np.ndarray:
    """Of the two residuals' estimates, in the proportion that varies least."""
    along_paths, by_generator = by_kind[:, 0, 2, 1:] - by_kind[:, 0, 2, 1:].mean(
        axis=1, keepdims=True
    )
    gap = along_paths - by_generator
    share = np.nan_to_num(np.vdot(gap, along_paths).real / np.vdot(gap, gap).real).clip(0, 1)
    return by_kind[0] + share * (by_kind[1] - by_kind[0])


def _fit_bias(fine: np.ndarray, coarse: np.ndarray, delay: int, least: float) -> Bias:
    """It changes with the fit, and fades with the delay. Both are (delay, replica)."""
    change = Bias.of(fine[delay] - coarse[delay])
    near = [k for k in (delay - 1, delay + 1, delay + 2) if k < len(DELAYS)]
    drift = max(Bias.of(fine[delay] - fine[k]).sure for k in near)
    return Bias(max(change.likely, drift, least), max(change.sure, drift))


def _split(values: np.ndarray, mode: int) -> float:
    """From the middle of two that may be one: any slight bias splits that by its square root."""
    half = np.abs(np.delete(values, mode) - values[mode]).min(initial=np.inf) / 2
    return float(half) if half < MERGED * -values[mode].real else 0.0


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
