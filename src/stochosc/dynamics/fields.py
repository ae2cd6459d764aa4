"""A model's drift, noise and their derivatives, evaluated on arrays of states."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, lru_cache
from types import ModuleType
from typing import Any

import numpy as np

from stochosc.cache import cached_source, define
from stochosc.code_hash import code_digest
from stochosc.dynamics import array_math
from stochosc.dynamics.chart import Chart
from stochosc.dynamics.tape import Replayed, stacked
from stochosc.files import digest
from stochosc.models import expression as ex
from stochosc.models.expression import Node
from stochosc.models.model import Model, Structure

SIGN_PROBES = 64  # states, of both signs and a few decades, so that a kink hides no crossing


def evaluate_expression(node: Node, values: Mapping[str, Any]) -> np.ndarray:
    arrays = {key: np.asarray(value, float) for key, value in values.items()}
    with np.errstate(all="ignore"):
        result = ex.fold(node, arrays, array_math.OPERATIONS)
    return np.broadcast_to(result, np.broadcast_shapes(*(a.shape for a in arrays.values())))


def evaluate_direction(model: Model, direction: Sequence[Node], states: np.ndarray) -> np.ndarray:
    """A vector field in the model's symbols, at states of shape (variable, ...)."""
    values = model.parameters | dict(zip(model.variables, states[: model.dimension], strict=True))
    return np.array([evaluate_expression(component, values) for component in direction])


def observed(model: Model, states: np.ndarray) -> list[np.ndarray]:
    """The variables, for spectra. A periodic one jumps as it wraps, so its cosine stands in."""
    states = states[: model.dimension]
    return [
        np.cos(2 * np.pi * (x - low) / (high - low)) if variable in model.periodic else x
        for variable, x, (low, high) in zip(model.variables, states, model.limits, strict=True)
    ]


@lru_cache(maxsize=64)
def _functions(structure: Structure) -> ModuleType:
    def generate() -> str:
        from stochosc.dynamics.symbolic import field_source  # sympy loads on a cache miss only

        return field_source(structure)

    code = code_digest("stochosc.dynamics.symbolic")
    return define(cached_source(digest("fields", structure, code), generate))


@lru_cache(maxsize=64)
def _together(structure: Structure) -> Replayed:
    d, sources = len(structure.drift), len(structure.stratonovich)

    def evaluate(x: np.ndarray, *values: float) -> tuple[np.ndarray, ...]:
        rows = stacked(_functions(structure).together(*[x[i] for i in range(d)], *values), x)
        jacobian, noise, paths = rows[d : d + d * d], rows[d + d * d :], x.shape[1]
        return rows[:d], jacobian.reshape(d, d, paths), noise.reshape(d, sources, paths)

    return Replayed(evaluate)


class Fields:
    """States have the shape (variable, ...); results put their own indices in front of that."""

    def __init__(self, model: Model, chart: Chart | None = None) -> None:
        """A chart given here may move the walls. For one that stretches, see `fields_in`."""
        self.model, self.chart = model, chart or Chart.plain(model.limits)
        self.dimension = model.dimension
        self.sources = len(model.stratonovich)
        self.low, self.high = self.chart.to_working(np.array(self.chart)[:, :2]).T
        self.periodic = np.array([variable in model.periodic for variable in model.variables])
        self.limited = np.isfinite(self.low) | np.isfinite(self.high)
        self._confined = np.flatnonzero(self.limited).tolist()
        self._periods = np.where(self.periodic, self.high - self.low, 0)
        self.reach = np.array([[s.reach(upper=False), s.reach(upper=True)] for s in self.chart])
        # The furthest that a domain may extend: walls, periods, floating point and the user's box.
        self.box = self.chart.to_working(np.array(model.numeric(model.box))).clip(
            np.maximum(self.low, self.reach[:, 0])[:, None],
            np.minimum(self.high, self.reach[:, 1])[:, None],
        )
        self._functions = _functions(model.structure)
        self._together = _together(model.structure)
        self._values = [np.float64(value) for value in model.structure_values]

    @np.errstate(all="ignore")
    def _call(self, function: Callable[..., Any], x: np.ndarray, *shape: int) -> np.ndarray:
        components = function(*x, *self._values)
        return stacked(components, x).reshape(*shape, *x.shape[1:])

    def drift(self, x: np.ndarray) -> np.ndarray:
        """f, in Itô's reading."""
        return self._call(self._functions.drift, x, self.dimension)

    def drift_at(self, state: np.ndarray) -> np.ndarray:
        """Likewise for one state in the model's own coordinates, with no overhead."""
        return np.array(self._functions.drift(*state, *self._values), float)

    def noise(self, x: np.ndarray) -> np.ndarray:
        return self._call(self._functions.noise, x, self.dimension, self.sources)

    def jacobian(self, x: np.ndarray) -> np.ndarray:
        """d f_i / d x_j."""
        return self._call(self._functions.jacobian, x, self.dimension, self.dimension)

    @np.errstate(all="ignore")
    def together(self, x: np.ndarray) -> list[np.ndarray]:
        """f, its Jacobian and g at some hundred states (variable, point), as fast as can be."""
        return self._together(x, scalars=self._values)

    def diffusion(self, x: np.ndarray) -> np.ndarray:
        """D = g g^T / 2."""
        g = self.noise(x)
        return np.einsum("ik...,jk...->ij...", g, g) / 2

    def diffusion_divergence(self, x: np.ndarray) -> np.ndarray:
        """sum_j d D_ij / d x_j."""
        return self._call(self._functions.diffusion_divergence, x, self.dimension)

    @cached_property
    def keeps_sign(self) -> np.ndarray:
        """By variable: whether its drift and noise vanish with it, as a population's do."""
        others = np.random.default_rng(0).standard_cauchy((self.dimension, 1, SIGN_PROBES))
        states = others * (1 - np.eye(self.dimension))[:, :, None]  # in column i, x_i is 0
        with np.errstate(all="ignore"):
            motion = np.abs(self.drift(states)) + np.abs(self.noise(states)).sum(axis=1)
        return (motion.diagonal() == 0).any(axis=0) & ~(motion.diagonal() > 0).any(axis=0)

    def describe(self, state: np.ndarray) -> str:
        return self.model.describe(self.chart.to_model(state))

    def working(self, x: np.ndarray) -> np.ndarray:
        """Those of the model's states (variable, point) that lie in the box, in this chart."""
        u = self.chart.to_working(x)
        return u[:, self.holds(u)]

    def holds(self, u: np.ndarray) -> np.ndarray:
        """Whether each state lies in the box."""
        inside = [(low <= x) & (x <= high) for x, (low, high) in zip(u, self.box, strict=True)]
        return np.asarray(np.all(inside, axis=0).T)

    def clipped(self, u: np.ndarray) -> np.ndarray:
        return u.clip(self.box[:, :1], self.box[:, 1:])

    def is_cut_off(self, variable: int, upper: int) -> bool:
        """Whether the box ends there short of any real wall."""
        return bool(self.box[variable, upper] != (self.high if upper else self.low)[variable])

    def difference(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """x - y, the short way round for periodic variables. A lone state y serves all of x."""
        difference = (x.T - y).T if y.ndim == 1 else x - y
        for i in self._periods.nonzero()[0]:
            difference[i] -= self._periods[i] * np.rint(difference[i] / self._periods[i])
        return difference

    def confine(self, x: np.ndarray) -> np.ndarray:
        """Wrap periodic variables, and mirror the others at their walls."""
        x = x.copy()
        for i in self._confined:
            low, high = self.low[i], self.high[i]
            if self.periodic[i]:
                x[i] = low + (x[i] - low) % (high - low)
            else:
                mirrored = np.where(x[i] < low, 2 * low - x[i], np.minimum(x[i], 2 * high - x[i]))
                x[i] = np.clip(mirrored, low, high)
        return x
