"""What the fitted functions take in place of the variables."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from stochosc.dynamics.chart import Chart, Kind, Stretch
from stochosc.models.model import Model

# A stretch is sought among these origins (quantiles) and scales (spreads).
ORIGINS, SCALES = (0, 0.02, 0.1, 0.25, 0.5, 0.75, 0.9, 0.98, 1), (0.03, 0.1, 0.3)
SKEWED = 0.1  # gain in the log-likelihood of a Gaussian, for each state, that is worth an input
WILD = 30  # a kurtosis from which a variable's own values would be fitted to a few outliers


@dataclass(frozen=True)
class Inputs:
    """Functions of one row of the state each. Those of a periodic variable are a cosine and a sine.

    The first are the rows in their working coordinates, and others may follow.
    """

    model: Model
    chart: Chart  # a stretch for each input, but for the sines
    stretched: tuple[int, ...]  # the row of each stretch

    @classmethod
    def plain(cls, model: Model, chart: Chart) -> "Inputs":
        return cls(model, chart, tuple(range(len(chart))))

    def suited_to(self, states: np.ndarray) -> "Inputs":
        """With a second view of each skewed variable, in which its common values have room.

        The Gaussians all have one width, and a spike would otherwise set it.
        """
        own, more = self.chart[: len(states)], {}
        for row, (name, x) in enumerate(zip(self.model.variables, states, strict=False)):
            if name in self.model.periodic or not x.std() > 0:
                continue
            if not own[row].kind:
                more[row] = _evening(x, own[row], least_scale=name in self.model.counts)
            elif (((x - x.mean()) / x.std()) ** 4).mean() < WILD:
                more[row] = Stretch(*own[row][:2])
        found = {row: stretch for row, stretch in more.items() if stretch}
        chart = Chart([*own, *found.values()])
        return replace(self, chart=chart, stretched=(*range(len(own)), *found))

    @cached_property
    def _angles(self) -> np.ndarray:
        return np.flatnonzero([name in self.model.periodic for name in self.model.variables])

    @cached_property
    def rows(self) -> np.ndarray:
        """The row of the state that each input depends on."""
        return np.concatenate([self.stretched, self._angles])

    @property
    def names(self) -> list[str]:
        names = [
            f"stretched {self.model.state_names[row]}" if s.kind else self.model.state_names[row]
            for row, s in zip(self.stretched, self.chart, strict=True)
        ]
        for i in self._angles:
            names[i], sine = f"cos {names[i]}", f"sin {names[i]}"
            names.append(sine)
        return names

    def of(self, states: np.ndarray) -> np.ndarray:
        """(input, ...) from (row, ...)."""
        inputs = self.chart.to_working(states[list(self.stretched)])
        if not len(self._angles):
            return inputs
        angles = (states[self._angles].T * self._wavenumbers).T
        inputs[self._angles] = np.cos(angles)
        return np.concatenate([inputs, np.sin(angles)])

    def derivatives(self, inputs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The first and the second of the inputs (input, point), each by its own row."""
        first, second = np.ones_like(inputs), np.zeros_like(inputs)
        for i, stretch in enumerate(self.chart):
            if stretch.kind:
                slope, bend = stretch.derivatives(inputs[i])
                first[i], second[i] = 1 / slope, -bend / slope**2
        for sine, (cosine, k) in enumerate(
            zip(self._angles, self._wavenumbers, strict=True), len(self.chart)
        ):
            first[cosine], first[sine] = -k * inputs[sine], k * inputs[cosine]
            second[[cosine, sine]] = -(k**2) * inputs[[cosine, sine]]
        return first, second

    @cached_property
    def _wavenumbers(self) -> np.ndarray:
        return 2 * np.pi / np.diff(self.model.limits)[self._angles, 0]


def _evening(x: np.ndarray, plain: Stretch, least_scale: float) -> Stretch | None:
    """The stretch under which these values are most nearly Gaussian, if it gains enough."""
    origins, scales = np.meshgrid(np.quantile(x, ORIGINS), x.std() * np.array(SCALES))
    origins, scales = origins.ravel(), scales.ravel().clip(min=least_scale)
    offsets = x[:, None] - origins
    spreads = np.arcsinh(offsets / scales).std(axis=0)
    gains = np.log(x.std() / spreads) - np.log(np.hypot(offsets, scales)).mean(axis=0)
    best = gains.argmax()
    stretch = Stretch(*plain[:2], Kind.SINH, float(origins[best]), float(scales[best]))
    return stretch if gains[best] > SKEWED else None
