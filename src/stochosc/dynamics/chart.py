"""Working coordinates u, in which each variable x is stretched to suit its noise and range."""

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np

FARTHEST = 230.0  # in u: e^230 = 1e100, whose square is still a number
CLOSEST = 1e-11  # to an edge, relative to its value: x - edge then keeps five digits


class Kind(IntEnum):
    """Stored in result files: add, never renumber."""

    LINEAR = 0  # x = u
    ABOVE = 1  # x = origin + scale e^u
    BELOW = 2  # x = origin - scale e^-u
    BETWEEN = 3  # x = origin + scale / (1 + e^-u)
    SINH = 4  # x = origin + scale sinh u


class Stretch(NamedTuple):
    """One variable's map, and the interval of x that paths cannot leave."""

    low: float
    high: float
    kind: Kind = Kind.LINEAR
    origin: float = 0.0
    scale: float = 1.0

    def to_model(self, u: np.ndarray) -> np.ndarray:
        match self.kind:
            case Kind.ABOVE:
                return self.origin + self.scale * np.exp(u)
            case Kind.BELOW:
                return self.origin - self.scale * np.exp(-u)
            case Kind.BETWEEN:
                return self.origin + self.scale / (1 + np.exp(-u))
            case Kind.SINH:
                return self.origin + self.scale * np.sinh(u)
        return u

    def to_working(self, x: np.ndarray) -> np.ndarray:
        """Infinite at or beyond an edge."""
        z = (x - self.origin) / self.scale
        with np.errstate(all="ignore"):
            match self.kind:
                case Kind.ABOVE:
                    return np.log(np.maximum(z, 0))
                case Kind.BELOW:
                    return -np.log(np.maximum(-z, 0))
                case Kind.BETWEEN:
                    return np.log(np.maximum(z, 0) / np.maximum(1 - z, 0))
                case Kind.SINH:
                    return np.arcsinh(z)
        return x

    def derivatives(self, u: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """x' and x''/x'."""
        one = np.ones_like(u)
        match self.kind:
            case Kind.ABOVE:
                return self.scale * np.exp(u), one
            case Kind.BELOW:
                return self.scale * np.exp(-u), -one
            case Kind.BETWEEN:
                return self.scale / (2 + 2 * np.cosh(u)), -np.tanh(u / 2)
            case Kind.SINH:
                return self.scale * np.cosh(u), np.tanh(u)
        return one, 0 * one

    def edge(self, upper: bool) -> float | None:
        """The finite x that u approaches at one end of its line, if there is one."""
        if self.kind == Kind.BETWEEN:
            return self.origin + upper * self.scale
        return self.origin if self.kind == (Kind.BELOW if upper else Kind.ABOVE) else None

    def reach(self, upper: bool) -> float:
        """The u beyond which floating point loses x."""
        distance = math.inf if self.kind == Kind.LINEAR else FARTHEST
        if edge := self.edge(upper):
            distance = min(distance, -math.log(CLOSEST * abs(edge) / self.scale))
        return distance if upper else -distance


class Chart(tuple[Stretch, ...]):
    """A stretch for each variable. States have the shape (variable, ...)."""

    @classmethod
    def plain(cls, limits: list[tuple[float, float]]) -> "Chart":
        return cls(Stretch(*ends) for ends in limits)

    @classmethod
    def from_table(cls, table: np.ndarray) -> "Chart":
        """The inverse of np.array(chart)."""
        return cls(Stretch(low, high, Kind(int(k)), *rest) for low, high, k, *rest in table)

    @property
    def is_linear(self) -> bool:
        return not any(stretch.kind for stretch in self)

    def to_model(self, u: np.ndarray) -> np.ndarray:
        return np.array([stretch.to_model(row) for stretch, row in zip(self, u, strict=True)])

    def to_working(self, x: np.ndarray) -> np.ndarray:
        return np.array([stretch.to_working(row) for stretch, row in zip(self, x, strict=True)])

    def derivatives(self, u: np.ndarray) -> np.ndarray:
        """x' and x''/x', as (2, variable, ...)."""
        parts = [stretch.derivatives(row) for stretch, row in zip(self, u, strict=True)]
        return np.array(parts).swapaxes(0, 1)
