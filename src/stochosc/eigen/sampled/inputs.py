"""What the fitted functions take in place of the variables."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stochosc.dynamics.chart import Chart
from stochosc.models.model import Model


@dataclass(frozen=True)
class Inputs:
    """Each row of a state in its working coordinate; a periodic one as a cosine and a sine."""

    model: Model
    chart: Chart

    @cached_property
    def _angles(self) -> np.ndarray:
        return np.flatnonzero([name in self.model.periodic for name in self.model.variables])

    @cached_property
    def rows(self) -> np.ndarray:
        """The row of the state that each input depends on."""
        return np.concatenate([np.arange(len(self.chart)), self._angles])

    @property
    def names(self) -> list[str]:
        names = [
            f"stretched {name}" if stretch.kind else name
            for name, stretch in zip(self.model.state_names, self.chart, strict=True)
        ]
        for i in self._angles:
            names[i], sine = f"cos {names[i]}", f"sin {names[i]}"
            names.append(sine)
        return names

    def of(self, states: np.ndarray) -> np.ndarray:
        """(input, point) from (row, point)."""
        inputs = self.chart.to_working(states)
        if not len(self._angles):
            return inputs
        turned = np.exp(1j * self._wavenumbers * states[self._angles])
        inputs[self._angles] = turned.real
        return np.vstack([inputs, turned.imag])

    def derivatives(self, states: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The first and the second of each input, by its own row."""
        stretch, bend = self.chart.derivatives(self.chart.to_working(states))
        first, second = (1 / stretch)[self.rows], (-bend / stretch**2)[self.rows]
        turned = np.exp(1j * self._wavenumbers * states[self._angles])
        for order, derivative in enumerate((first, second), 1):
            own = turned * (1j * self._wavenumbers) ** order
            derivative[self._angles], derivative[len(self.chart) :] = own.real, own.imag
        return first, second

    @cached_property
    def _wavenumbers(self) -> np.ndarray:
        return 2 * np.pi / np.diff(self.model.limits)[self._angles]
