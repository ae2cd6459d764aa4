"""The backward operator L, applied exactly to a dictionary's functions."""

from collections.abc import Iterator

import numpy as np

from stochosc.dynamics.fields import Fields
from stochosc.dynamics.jumps import JumpFields
from stochosc.eigen.sampled.inputs import Inputs
from stochosc.estimation.dictionary import Dictionary


class Generator:
    """For drift, noise and jumps of fixed sizes. It knows no wall and no threshold."""

    def __init__(self, inputs: Inputs) -> None:
        model = inputs.model
        self.inputs, self.jumps = inputs, JumpFields(model)
        self.fields = Fields(model) if model.continuous else None
        self.tables_per_state = 1 + bool(model.continuous) + len(model.jumps)

    def tables(
        self, dictionary: Dictionary, states: np.ndarray
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """f and L f, each (point, function), for one chunk of the states after another."""
        for chunk in dictionary.chunks(states.shape[1]):
            yield Local(self, states[:, chunk]).tables(dictionary)


class Local:
    """L at some states: the inputs' drift and noise by Itô's formula, and their jumps."""

    def __init__(self, generator: Generator, states: np.ndarray) -> None:
        inputs, fields, jumps = generator.inputs, generator.fields, generator.jumps
        self.u, self._moves = inputs.of(states), fields is not None
        rates = jumps.rates(states)
        self._jumps = [(rate, inputs.of(jumps.target(k, states))) for k, rate in enumerate(rates)]
        if fields:
            self._pairs, diffusion = _diffusion(fields.noise(states), inputs.rows)
            (i, j), (slope, bend) = self._pairs, inputs.derivatives(self.u)
            self._drift = slope * fields.drift(states)[inputs.rows]
            self._drift[i[i == j]] += bend[i[i == j]] * diffusion[i == j]
            self._diffusion = diffusion * slope[i] * slope[j]

    def tables(self, dictionary: Dictionary) -> tuple[np.ndarray, np.ndarray]:
        table, plain = dictionary.table(self.u), 1 + len(self.u)
        applied = np.zeros_like(table)
        if self._moves:
            of_states, of_centres = self._factors(dictionary)
            np.multiply(table, of_states.T @ np.pad(of_centres, [(0, 0), (plain, 0)]), out=applied)
            applied[:, 1:plain] = self._drift.T / dictionary.scale
        for rate, target in self._jumps:
            change = dictionary.table(target)
            change -= table
            change *= rate[:, None]
            applied += change
        return table, applied

    def values(self, dictionary: Dictionary, coefficients: np.ndarray) -> np.ndarray:
        """(function, mode, point) for (function, mode, coefficient), and then L of the last."""
        if self._moves:
            values = self._moved(dictionary, coefficients)
        else:
            values = np.pad(dictionary.evaluate(coefficients, self.u), [(0, 1), (0, 0), (0, 0)])
        for rate, target in self._jumps:
            values[-1] += rate * (dictionary.evaluate(coefficients[-1], target) - values[-2])
        return values

    def _moved(self, dictionary: Dictionary, coefficients: np.ndarray) -> np.ndarray:
        """By drift and noise alone. One pass over the Gaussians serves both."""
        parts = np.stack([coefficients.real, coefficients.imag], axis=2).reshape(
            -1, len(dictionary)
        )
        constant, linear, weights = np.split(parts, [1, 1 + len(self.u)], axis=1)
        slopes, last = linear / dictionary.scale, slice(-2 * coefficients.shape[1], None)
        values = constant + slopes @ (self.u - dictionary.origin[:, None])
        applied, (of_states, of_centres) = slopes[last] @ self._drift, self._factors(dictionary)
        for block, gaussians in dictionary.gaussians(self.u):
            values[:, block] += weights @ gaussians
            gaussians *= of_centres.T @ of_states[:, block]
            applied[:, block] += weights[last] @ gaussians
        both = np.vstack([values, applied]).reshape(len(coefficients) + 1, -1, 2, self.u.shape[1])
        return both[:, :, 0] + 1j * both[:, :, 1]

    def _factors(self, dictionary: Dictionary) -> tuple[np.ndarray, np.ndarray]:
        """L g / g as a product of (term, point) and (term, centre).

        With grad g = (c - y) g, it is (c - y).f + (c - y).D (c - y) - tr(D M^T M) for the metric M.
        """
        metric, (i, j), entries = dictionary.metric, self._pairs, self._diffusion
        square = metric.T @ metric
        y, c = square @ (self.u - dictionary.origin[:, None]), (dictionary.centres @ metric).T
        halves = np.eye(len(y)) / 2
        dy = halves[:, i] @ (entries * y[j]) + halves[:, j] @ (entries * y[i])
        constant = (y * (dy - self._drift)).sum(axis=0) - square[i, j] @ entries
        return (
            np.vstack([constant, self._drift - 2 * dy, entries]),
            np.vstack([np.ones(c.shape[1]), c, c[i] * c[j]]),
        )


def _diffusion(noise: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The pairs i <= j of `rows` that share a noise, mostly few; and D_ii or 2 D_ij of each."""
    felt = np.asarray(noise.any(axis=2))[rows]
    pairs = np.array(np.triu(felt @ felt.T).nonzero())
    entries = np.zeros((pairs.shape[1], noise.shape[2]))
    for entry, i, j in zip(entries, *pairs, strict=True):
        for source in np.flatnonzero(felt[i] & felt[j]):
            entry += noise[rows[i], source] * noise[rows[j], source] / (1 + (i == j))
    return pairs, entries
