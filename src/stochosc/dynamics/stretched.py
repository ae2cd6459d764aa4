"""A model's fields in working coordinates, by Itô's formula."""

import numpy as np

from stochosc.dynamics.chart import Chart
from stochosc.dynamics.fields import Fields
from stochosc.models.model import Model

NUDGE = 1e-6  # in u, which is of order 1: a central difference is then good to ten digits


def fields_in(model: Model, chart: Chart) -> Fields:
    return Fields(model, chart) if chart.is_linear else StretchedFields(model, chart)


class StretchedFields(Fields):
    """du = (f/x' - D x''/x') dt + (g/x') dW, where D is the diffusion of u itself."""

    def __init__(self, model: Model, chart: Chart) -> None:
        super().__init__(model, chart)
        self._plain = Fields(model)

    def noise(self, u: np.ndarray) -> np.ndarray:
        return self._plain.noise(self.chart.to_model(u)) / self.chart.derivatives(u)[0][:, None]

    def drift(self, u: np.ndarray) -> np.ndarray:
        x, (slope, bend) = self.chart.to_model(u), self.chart.derivatives(u)
        own_diffusion = ((self._plain.noise(x) / slope[:, None]) ** 2).sum(axis=1) / 2
        return self._plain.drift(x) / slope - bend * own_diffusion

    def diffusion_divergence(self, u: np.ndarray) -> np.ndarray:
        slope, bend = self.chart.derivatives(u)
        diffusion = self.diffusion(u)
        bent = bend * np.einsum("ii...->i...", diffusion) + (diffusion * bend).sum(axis=1)
        return self._plain.diffusion_divergence(self.chart.to_model(u)) / slope - bent

    def jacobian(self, u: np.ndarray) -> np.ndarray:
        """Exact but for the part from Itô's term, which is a difference."""
        x, (slope, bend) = self.chart.to_model(u), self.chart.derivatives(u)
        jacobian = self._plain.jacobian(x) * slope / slope[:, None]
        own = bend * self._plain.drift(x) / slope
        for j, nudge in enumerate(NUDGE * np.eye(self.dimension)):
            ahead, behind = (self._ito_term((u.T + sign * nudge).T) for sign in (1, -1))
            jacobian[j, j] -= own[j]
            jacobian[:, j] -= (ahead - behind) / (2 * NUDGE)
        return jacobian

    def together(self, u: np.ndarray) -> list[np.ndarray]:
        return [self.drift(u), self.jacobian(u), self.noise(u)]

    def _ito_term(self, u: np.ndarray) -> np.ndarray:
        return self.chart.derivatives(u)[1] * (self.noise(u) ** 2).sum(axis=1) / 2
