"""What a set of modes offers, whatever kind of model and whichever method it comes from."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

import numpy as np

from stochosc.errors import Flag
from stochosc.models.model import Model
from stochosc.spectral.operator import Operator

# Fills (path, sample) from states (sample, variable, path), and counts those that it cannot.
Channel = Callable[[np.ndarray, np.ndarray], int]
Spectrum = tuple[Model, np.ndarray, np.ndarray, int]  # the first fields of any Modes


class Expansion(Protocol):
    """Functions as coefficient vectors, on which L is a matrix pair and so has a resolvent."""

    operator: Operator
    backward: np.ndarray  # (mode, coefficient) of Q*
    forward: np.ndarray  # likewise of P; NaN where it is unknown
    density: np.ndarray  # of P0

    def values(self, coefficients: np.ndarray) -> np.ndarray:
        """A function at the modes' nodes."""

    def gradient(self, coefficients: np.ndarray) -> np.ndarray:
        """(variable, node)."""

    def moments(self, values: np.ndarray) -> np.ndarray:
        """The integral of a real function, given at the nodes, times each basis function."""


@dataclass
class Modes(ABC):
    """Modes with Im >= 0, slowest first; the isostable follows them if it is not among them.

    An average over P0 is a weighted sum over `nodes`. Modes are indexed from 0.
    """

    model: Model
    eigenvalues: np.ndarray
    errors: np.ndarray
    leading: int  # how many of them are the rightmost ones, with none left out between
    # Relative errors of Q*_1 and of beta, where they are large enough to show in a simulation.
    function_error: float = field(default=0.0, kw_only=True)
    gradient_error: float = field(default=0.0, kw_only=True)

    @property
    @abstractmethod
    def nodes(self) -> np.ndarray:
        """States, (variable, node)."""

    @property
    @abstractmethod
    def probability(self) -> np.ndarray:
        """The nodes' weights. They sum to 1, and in the far tails may be slightly negative."""

    @property
    @abstractmethod
    def values(self) -> np.ndarray:
        """Q*, (mode, node)."""

    @abstractmethod
    def gradient(self, mode: int = 0) -> np.ndarray:
        """Of Q*, (variable, node)."""

    @abstractmethod
    def evaluate(self, states: np.ndarray, mode: int = 0) -> np.ndarray:
        """Q* at states (variable, point); NaN where it is unknown."""

    def channel(self, mode: int = 0, first_variable: int = 0) -> Channel:
        """Q* along paths, and 0 where unknown. Its variables start at `first_variable`."""

        def evaluated(states: np.ndarray, out: np.ndarray) -> int:
            own = states[:, first_variable : first_variable + len(self.nodes)].transpose(1, 2, 0)
            values = self.evaluate(own.reshape(len(own), -1), mode).reshape(out.shape)
            unknown = np.isnan(values)
            out[:] = np.where(unknown, 0, values)
            return int(unknown.sum())

        return evaluated

    @abstractmethod
    def draws(self, count: int) -> np.ndarray:
        """States (variable, count) from P0, the same at every call."""

    def expansion(self) -> Expansion | None:
        """None where the method has no matrices."""
        return None

    def firing(self, jump: int) -> tuple[np.ndarray, np.ndarray] | None:
        """States on a jump's threshold, and the flux that drift and noise carry through each."""
        return None

    def mean(self, integrand: np.ndarray) -> np.ndarray:
        return integrand @ self.probability

    def covariances(self, conjugate: bool = True) -> np.ndarray:
        """<Q*_i conj Q*_j>, or <Q*_i Q*_j>."""
        other = self.values.conj() if conjugate else self.values
        return (self.values * self.probability) @ other.T

    def beta(self, direction: np.ndarray) -> complex:
        """<e . grad Q*_1>, for a direction e given at the nodes."""
        return complex(self.mean((direction * self.gradient()).sum(axis=0)))


@dataclass
class Solution:
    modes: Modes
    flag: Flag
    beta_error: float  # relative
    density_error: float  # the negative mass of P0
    method: str = "grid"
    rates: dict[str, float] = field(default_factory=dict)  # of firing or extinction, by name


class Stored(NamedTuple):
    """A kind of modes' own part of a dataset."""

    variables: dict[str, Any]
    coords: dict[str, Any]
    attrs: dict[str, Any]


def stored_at_nodes(modes: Modes, isostable: np.ndarray) -> dict[str, Any]:
    """For modes whose nodes are draws from P0. `isostable` holds that mode's index, if any."""
    values = modes.values.astype(np.complex64)
    real = values[isostable[0]].real if len(isostable) else np.nan * values[0].real
    return {
        "sample_state": (("state_row", "sample"), modes.nodes),
        "Q": (("mode", "sample"), values),
        "asymptotic_phase": ("sample", np.angle(values[0])),
        "isostable": ("sample", real),
    }
