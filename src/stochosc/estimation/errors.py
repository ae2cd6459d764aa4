"""Errors over a band of frequencies, and what sampling alone would make of them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

HALF_WIDTH = 5  # of a band, in units of |mu_1|
BAND_POINTS = 101


class Band(NamedTuple):
    """Points, and the weights of an integral over them."""

    points: np.ndarray
    weights: np.ndarray

    @classmethod
    def around(cls, eigenvalues: Sequence[complex]) -> "Band":
        """The union of |omega - omega_1| <= 5 |mu_1| for each eigenvalue."""
        offsets = np.linspace(-HALF_WIDTH, HALF_WIDTH, BAND_POINTS)
        points = np.unique([value.imag + offsets * abs(value.real) for value in eigenvalues])
        middles = (points[1:] + points[:-1]) / 2
        inside = [np.abs(middles - v.imag) <= HALF_WIDTH * abs(v.real) for v in eigenvalues]
        gaps = np.diff(points) * np.any(inside, axis=0)
        return cls(points, np.convolve(gaps, [0.5, 0.5]))

    def norm(self, values: np.ndarray) -> np.ndarray:
        return np.sqrt(np.abs(values) ** 2 @ self.weights)

    def error(self, theory: np.ndarray, truth: np.ndarray) -> np.ndarray:
        """|theory - truth| / |truth|, and 0 where both vanish."""
        return self.norm(theory - truth) / np.maximum(self.norm(truth), 1e-300)

    def noise(self, estimate: "Estimate") -> np.ndarray:
        return self.norm(estimate.standard_error) / np.maximum(self.norm(estimate.mean), 1e-300)


class Estimate(NamedTuple):
    """For complex values the standard error is that of the modulus of the deviation."""

    mean: np.ndarray
    standard_error: np.ndarray

    @classmethod
    def from_batches(cls, batches: np.ndarray) -> "Estimate":
        """The batches run along the last axis but one."""
        spread = batches.std(axis=-2, ddof=1)
        return cls(batches.mean(axis=-2), spread / np.sqrt(batches.shape[-2]))
