"""The functions that a Q* is fitted with: a constant, the variables, and Gaussians."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from stochosc.estimation.samples import thinned

WIDTH = 3.0  # of a Gaussian, in median distances between neighbouring centres
CANDIDATES = 20_000  # states among which the centres are chosen
CHUNK, BLOCK = 1 << 17, 1 << 15  # entries of a table of functions, and of Gaussians alone
STEEP = 0.75  # quantile from which a gradient counts no more, or one threshold would set the metric
_FLAT = 1e-12  # a direction with less of the largest variance holds only rounding
_LOWEST_EXPONENT = -80.0  # below it, products of Gaussians would be slow denormal numbers

_STORED = ("origin", "scale", "metric", "centres", "coefficients")


@dataclass(frozen=True)
class Dictionary:
    """1, (x - origin)/scale, and exp(-|z - centre|^2 / 2) with z = metric (x - origin).

    States are (variable, point), and coefficients (..., function).
    """

    origin: np.ndarray
    scale: np.ndarray
    metric: np.ndarray  # (axis, variable)
    centres: np.ndarray  # (centre, axis)

    @classmethod
    def covering(
        cls, states: np.ndarray, count: int, metric: np.ndarray | None = None, width: float = WIDTH
    ) -> "Dictionary":
        """With up to `count` centres, far apart in a metric of any scale (by default, whitened)."""
        origin, scale = states.mean(axis=1, dtype=float), states.std(axis=1, dtype=float)
        states = thinned(states, CANDIDATES)
        metric = whitening(states) if metric is None else metric
        centres = farthest_points((metric @ (states - origin[:, None])).T, count)
        unit = width * _median_spacing(centres)
        return cls(origin, np.where(scale > 0, scale, 1), metric / unit, centres / unit)

    def __len__(self) -> int:
        return 1 + len(self.origin) + len(self.centres)

    def table(self, states: np.ndarray) -> np.ndarray:
        """(point, function), for as many states as one of `chunks` holds."""
        table = _lifted(self.positions(states)) @ self._exponents
        np.exp(np.maximum(table, _LOWEST_EXPONENT, out=table), out=table)
        table[:, 1 : 1 + len(self.origin)] = (states.T - self.origin) / self.scale
        return table

    def positions(self, states: np.ndarray) -> np.ndarray:
        """z, (point, axis)."""
        return (states.T - self.origin) @ self.metric.T

    def chunks(self, count: int) -> Iterator[slice]:
        size = max(CHUNK // len(self), 512)
        return (slice(start, start + size) for start in range(0, count, size))

    def evaluate(
        self, coefficients: np.ndarray, states: np.ndarray, within: float = np.inf
    ) -> np.ndarray:
        """(..., point), complex. NaN where no centre is `within` so many widths."""
        flat = np.asarray(coefficients, complex).reshape(-1, len(self))
        plain, weights = np.split(np.vstack([flat.real, flat.imag]), [1 + len(self.origin)], axis=1)
        parts = plain[:, :1] + plain[:, 1:] / self.scale @ (states - self.origin[:, None])
        for block, gaussians in self.gaussians(states):
            parts[:, block] += weights @ gaussians
            if within < np.inf and len(gaussians):
                parts[:, block][:, gaussians.max(axis=0) < np.exp(-(within**2) / 2)] = np.nan
        values = parts[: len(flat)] + 1j * parts[len(flat) :]
        return values.reshape(*np.shape(coefficients)[:-1], states.shape[1])

    def gaussians(self, states: np.ndarray) -> Iterator[tuple[slice, np.ndarray]]:
        """Their values (centre, point), in blocks of states that stay in the fastest caches."""
        lifted, lowered = _lifted(self.positions(states)), _lowered(self.centres).T.copy()
        size = max(BLOCK // len(self), 128)
        for start in range(0, len(lifted), size):
            exponents = lowered @ lifted[start : start + size].T
            yield slice(start, start + size), np.exp(exponents, out=exponents)

    def gradient(self, coefficients: np.ndarray, states: np.ndarray) -> np.ndarray:
        """Of one function, (variable, point)."""
        linear, weights = np.split(np.asarray(coefficients, complex)[1:], [len(self.origin)])
        moments = np.zeros((1 + len(self.metric), len(self)), complex)
        moments[:, 1 + len(linear) :] = np.vstack([weights, weights * self.centres.T])
        sums = self.evaluate(moments, states)
        along_axes = sums[1:] - sums[0] * (self.positions(states).T)
        return (linear / self.scale)[:, None] + self.metric.T @ along_axes

    def remoteness(self, states: np.ndarray) -> np.ndarray:
        """The distance to the nearest centre, in widths."""
        distances = np.zeros(states.shape[1])
        for chunk in self.chunks(len(distances) if len(self.centres) else 0):
            exponents = _lifted(self.positions(states[:, chunk])) @ _lowered(self.centres)
            distances[chunk] = np.sqrt(np.abs(2 * exponents.max(axis=1)))
        return distances

    def stored(self, coefficients: np.ndarray) -> dict[str, Any]:
        """A dataset's variables, with coefficients (mode, function)."""
        return {
            "dictionary_origin": ("input", self.origin),
            "dictionary_scale": ("input", self.scale),
            "dictionary_metric": (("metric_axis", "input"), self.metric),
            "dictionary_centres": (("centre", "metric_axis"), self.centres),
            "dictionary_coefficients": (("mode", "function"), coefficients),
        }

    @classmethod
    def from_stored(cls, dataset: Any) -> tuple["Dictionary", np.ndarray]:
        *parts, coefficients = (np.asarray(dataset[f"dictionary_{name}"]) for name in _STORED)
        return cls(*parts), coefficients

    @cached_property
    def _exponents(self) -> np.ndarray:
        """With zeros in the place of the other functions, so that no table is copied."""
        return np.pad(_lowered(self.centres), [(0, 0), (1 + len(self.origin), 0)])


def _lifted(z: np.ndarray) -> np.ndarray:
    """Times `_lowered` centres, it is -|z - centre|^2 / 2, (point, centre)."""
    return np.column_stack([z, -np.einsum("na,na->n", z, z) / 2, np.ones(len(z))])


def _lowered(centres: np.ndarray) -> np.ndarray:
    return np.vstack([centres.T, np.ones(len(centres)), -(centres**2).sum(axis=1) / 2])


def whitening(states: np.ndarray) -> np.ndarray:
    """(axis, variable): to unit covariance, without the directions in which nothing varies."""
    scale = states.std(axis=1, dtype=float)
    scale[scale == 0] = 1
    variances, axes = np.linalg.eigh(np.atleast_2d(np.cov(states / scale[:, None])))
    kept = variances > _FLAT * variances[-1]
    return (axes[:, kept] / np.sqrt(variances[kept])).T / scale


def learnt_metric(
    dictionary: Dictionary, coefficients: np.ndarray, states: np.ndarray, floor: float = 1e-3
) -> np.ndarray:
    """<Re grad q grad q^H>^(1/2), summed over functions q: far is where they differ.

    Directions with less than `floor` of the largest stretch are dropped.
    """
    states = thinned(states, CANDIDATES)
    white = whitening(states)
    to_white = np.linalg.pinv(white * dictionary.scale).T * dictionary.scale
    gradients = [to_white @ dictionary.gradient(q, states) for q in np.atleast_2d(coefficients)]
    stacked = np.array(gradients)
    steepness = (np.abs(stacked) ** 2).sum(axis=(0, 1))
    stacked /= np.sqrt(steepness + np.quantile(steepness, STEEP))
    squares, axes = np.linalg.eigh(sum((g @ g.conj().T).real for g in stacked))
    kept = squares > floor**2 * squares[-1]
    return (axes[:, kept] * np.sqrt(squares[kept] / squares[-1])).T @ white


def farthest_points(points: np.ndarray, count: int) -> np.ndarray:
    """Each as far as can be from those before. Unlike k-means, that covers rare excursions."""
    columns = np.ascontiguousarray(points.T)
    chosen: list[int] = []
    distances = ((columns - columns.mean(axis=1, keepdims=True)) ** 2).sum(axis=0)
    rounding = _FLAT * distances.max()  # few states may be distinct
    while len(chosen) < count and distances.max() > rounding:
        chosen.append(int(distances.argmax()))
        own = ((columns - columns[:, chosen[-1], None]) ** 2).sum(axis=0)
        distances = own if len(chosen) == 1 else np.minimum(distances, own)
    return points[chosen]


def _median_spacing(centres: np.ndarray) -> float:
    if len(centres) < 2:
        return 1.0
    squares = -2 * _lifted(centres) @ _lowered(centres)
    np.fill_diagonal(squares, np.inf)
    return float(np.sqrt(np.median(squares.min(axis=1))))
