"""Modes as spline coefficients."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stochosc.dynamics.chart import Chart
from stochosc.dynamics.stretched import fields_in
from stochosc.eigen.grid.generator import assemble
from stochosc.eigen.grid.lookup import Lookup
from stochosc.eigen.grid.space import Space
from stochosc.eigen.modes import Channel, Modes

STATES_AT_ONCE = 50_000  # bounds the memory of an evaluation

# Times the deepest ripple that the density must exceed to count: for draws, and for a vast mode.
DRAW_MARGIN, VAST_MARGIN = 3, 10
ALWAYS_CLEAR = 0.01  # of its peak, however deep the ripple


@dataclass
class GridModes(Modes):
    chart: Chart
    space: Space
    backward: np.ndarray  # (mode, coefficient) of Q*
    forward: np.ndarray  # (mode, coefficient) of P, as a density over the grid coordinates
    density: np.ndarray  # likewise of P0
    absorbing: bool  # how the generator treated the cut

    @cached_property
    def nodes(self) -> np.ndarray:
        return self.chart.to_model(self.space.nodes).reshape(self.space.dimension, -1)

    @cached_property
    def _slopes(self) -> np.ndarray:
        return self.chart.derivatives(self.space.nodes)[0]

    @cached_property
    def probability(self) -> np.ndarray:
        return (self.space.values(self.density) * self.space.weights).ravel()

    @cached_property
    def values(self) -> np.ndarray:
        return np.array([self.space.values(mode).ravel() for mode in self.backward])

    def gradient(self, mode: int = 0) -> np.ndarray:
        return self.gradient_of(self.backward[mode])

    def gradient_of(self, coefficients: np.ndarray) -> np.ndarray:
        return (self.space.gradient(coefficients) / self._slopes).reshape(self.nodes.shape)

    def evaluate(self, states: np.ndarray, mode: int = 0) -> np.ndarray:
        parts = np.array_split(
            self.chart.to_working(states), states.shape[1] // STATES_AT_ONCE + 1, axis=1
        )
        return np.hstack([self.space.evaluate(self.backward[mode, None], p)[0] for p in parts])

    def channel(self, mode: int = 0, first_variable: int = 0) -> Channel:
        if self.chart.is_linear:
            return Lookup(self.space, self.backward[mode], first_variable)
        lookup = Lookup(self.space, self.backward[mode])

        def in_chart(states: np.ndarray, out: np.ndarray) -> int:
            own = states[:, first_variable : first_variable + len(self.chart)].swapaxes(0, 1)
            return lookup(np.ascontiguousarray(self.chart.to_working(own).swapaxes(0, 1)), out)

        return in_chart

    def draws(self, count: int) -> np.ndarray:
        clear = self._clear_of_ripple(DRAW_MARGIN).clip(0)
        return self.nodes[
            :, np.random.default_rng(0).choice(len(clear), count, p=clear / clear.sum())
        ]

    def expansion(self) -> "GridExpansion":
        return GridExpansion(self)

    def _clear_of_ripple(self, margin: float) -> np.ndarray:
        density = self.probability / self.space.weights.ravel()
        floor = min(-margin * density.min(), ALWAYS_CLEAR * density.max())
        return np.where(density > floor, self.probability, 0)

    def covariances(self, conjugate: bool = True) -> np.ndarray:
        """<Q*_i conj Q*_j>, or <Q*_i Q*_j>.

        A fast mode can be vast where P0 is only ripple, such as inside a limit cycle. It is then
        averaged over the part of P0 that stands clear of the ripple.
        """
        values, signed = self.values, self.probability
        other, power = (values.conj() if conjugate else values).T, np.abs(values) ** 2
        moments = (values * signed) @ other
        vast = power @ np.abs(signed) > 2 * (power @ signed)
        vast[0] = False
        if vast.any():
            clear = (values * self._clear_of_ripple(VAST_MARGIN)) @ other
            moments = np.where(vast | vast[:, None], clear, moments)
        return moments


class GridExpansion:
    def __init__(self, modes: GridModes) -> None:
        self._modes, self._space = modes, modes.space
        self.backward, self.forward, self.density = modes.backward, modes.forward, modes.density
        self.operator = assemble(
            modes.space, fields_in(modes.model, modes.chart), modes.absorbing
        ).factorised()

    def values(self, coefficients: np.ndarray) -> np.ndarray:
        return self._space.values(coefficients).ravel()

    def gradient(self, coefficients: np.ndarray) -> np.ndarray:
        return self._modes.gradient_of(coefficients)

    def moments(self, values: np.ndarray) -> np.ndarray:
        return self._space.moments(values.reshape(self._space.weights.shape))
