"""Modes as sums over a dictionary, with simulated states as the nodes."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from stochosc.eigen.modes import Modes
from stochosc.eigen.phases import phase_factors
from stochosc.eigen.sampled.inputs import Inputs
from stochosc.estimation.dictionary import Dictionary

KNOWN_WITHIN = 1.5  # widths of a Gaussian from the nearest centre
KNOWN_BEYOND = 1.0  # of an input's sampled range, on either side of it
UNCORRELATED = 0.1  # a smaller correlation with a probe may be sampling noise


@dataclass
class SampledModes(Modes):
    inputs: Inputs
    dictionary: Dictionary
    coefficients: np.ndarray  # (mode, function)
    states: np.ndarray  # (row, node)
    offset: np.ndarray  # by row: what the first mode's mean gradient was found to lack

    @property
    def nodes(self) -> np.ndarray:
        return self.states

    @cached_property
    def probability(self) -> np.ndarray:
        return np.full(self.states.shape[1], 1 / self.states.shape[1])

    @cached_property
    def _at_nodes(self) -> np.ndarray:
        return self.inputs.of(self.states)

    @cached_property
    def values(self) -> np.ndarray:
        return self.dictionary.evaluate(self.coefficients, self._at_nodes)

    def gradient(self, mode: int = 0) -> np.ndarray:
        by_input = self.dictionary.gradient(self.coefficients[mode], self._at_nodes)
        gradient = np.zeros(self.states.shape, complex)
        np.add.at(gradient, self.inputs.rows, by_input * self.inputs.derivatives(self._at_nodes)[0])
        gradient[len(self.model.continuous) :] = 0
        return gradient + (mode == 0) * self.offset[:, None]

    def unchecked(self, states: np.ndarray) -> np.ndarray:
        """The first mode's fit, also where it is a guess."""
        return self.dictionary.evaluate(self.coefficients[0], self.inputs.of(states))

    def evaluate(self, states: np.ndarray, mode: int = 0) -> np.ndarray:
        inputs = self.inputs.of(np.pad(states, [(0, len(self.states) - len(states)), (0, 0)]))
        low, high = self._range
        inside = ((low <= inputs) & (inputs <= high)).all(axis=0)
        values = np.full(inputs.shape[1], complex(np.nan, np.nan))
        values[inside] = self.dictionary.evaluate(
            self.coefficients[mode], inputs[:, inside], KNOWN_WITHIN
        )
        return values

    @cached_property
    def _range(self) -> tuple[np.ndarray, np.ndarray]:
        low, high = (end(self._at_nodes, axis=1, keepdims=True) for end in (np.min, np.max))
        return low - KNOWN_BEYOND * (high - low), high + KNOWN_BEYOND * (high - low)

    def draws(self, count: int) -> np.ndarray:
        return np.random.default_rng(0).choice(self.states, count, axis=1)

    def normalised(self) -> "SampledModes":
        """With mean 0 and variance 1 on the nodes, and the phases of any other method."""
        coefficients = self.coefficients.copy()
        coefficients[:, 0] -= self.mean(self.values)
        centred = replace(self, coefficients=coefficients)
        factors = phase_factors(centred, coefficients, UNCORRELATED) / centred.values.std(axis=1)
        coefficients = coefficients * factors[:, None]
        real = self.eigenvalues.imag == 0
        coefficients[real] = coefficients[real].real
        return replace(self, coefficients=coefficients)
