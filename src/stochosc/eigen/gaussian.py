"""A linear model's modes as Wick products, kept as formulas where no grid could hold them."""

from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any

import numpy as np
import xarray as xr

from stochosc.eigen.modes import Modes, Spectrum, Stored, stored_at_nodes
from stochosc.eigen.phases import phase_factors

MARK = "linear_forms"
NODES = 8192
UNDRIVEN = 1e-14  # of its terms: a form whose noise cancels this far gets none
UNCORRELATED = 0.1  # a smaller correlation on the nodes may be their noise

Powers = tuple[int, ...]  # of each z_i


def _lowered(n: Powers, i: int) -> Powers:
    return (*n[:i], n[i] - 1, *n[i + 1 :])


def wick(z: np.ndarray, covariance: np.ndarray, powers: Powers) -> np.ndarray:
    """The product of z_i^power_i, less all its contractions <z_i z_j>."""

    @cache
    def product(n: Powers) -> np.ndarray:
        if not any(n):
            return np.ones(z.shape[1:])
        i = int(np.flatnonzero(n)[0])
        rest = _lowered(n, i)
        return z[i] * product(rest) - sum(
            covariance[i, j] * k * product(_lowered(rest, j)) for j, k in enumerate(rest) if k
        )

    return product(powers)


def _wick_moments(covariance: np.ndarray, powers: np.ndarray) -> np.ndarray:
    """The mean of each product times each other: a sum over the pairings across the two."""

    @cache
    def paired(n: Powers, m: Powers) -> complex:
        if sum(n) != sum(m) or not any(n):
            return complex(n == m)
        i = int(np.flatnonzero(n)[0])
        terms = ((j, k) for j, k in enumerate(m) if k)
        return sum(k * covariance[i, j] * paired(_lowered(n, i), _lowered(m, j)) for j, k in terms)

    return np.array([[paired(tuple(n), tuple(m)) for m in powers] for n in powers])


def is_driven(forms: np.ndarray, diffusion: np.ndarray) -> bool:
    """Whether noise reaches every one of the forms (form, variable)."""
    noise, terms = (
        ((w.conj() @ d) * w).real.sum(axis=1)
        for w, d in ((forms, diffusion), (np.abs(forms), np.abs(diffusion)))
    )
    return bool((noise > UNDRIVEN * terms).all())


@dataclass
class GaussianModes(Modes):
    frame: np.ndarray  # [mean | root of the covariance]
    forms: np.ndarray  # z = forms (x - mean)
    powers: np.ndarray  # (mode, form)
    factors: np.ndarray

    @classmethod
    def build(
        cls,
        spectrum: Spectrum,
        mean: np.ndarray,
        root: np.ndarray,
        forms: np.ndarray,
        powers: np.ndarray,
    ) -> "GaussianModes":
        forms = forms / np.linalg.norm(forms @ root, axis=1, keepdims=True)
        modes = cls(*spectrum, np.c_[mean, root], forms + 0j, powers, np.ones(len(powers)))
        modes = replace(modes, factors=modes.covariances().diagonal().real ** -0.5)
        turns = phase_factors(modes, modes.values, UNCORRELATED)
        return replace(modes, factors=modes.factors * turns)

    @cached_property
    def nodes(self) -> np.ndarray:
        """Draws, adjusted so that their moments are exact up to the third."""
        raw = np.random.default_rng(0).normal(size=(len(self.frame), NODES // 2))
        y = np.linalg.solve(np.linalg.cholesky(raw @ raw.T / raw.shape[1]), raw)
        return self.frame[:, :1] + self.frame[:, 1:] @ np.hstack([y, -y])

    @property
    def probability(self) -> np.ndarray:
        return np.full(NODES, 1 / NODES)

    @cached_property
    def values(self) -> np.ndarray:
        return np.array([self.evaluate(self.nodes, mode) for mode in range(len(self.powers))])

    def _product(self, states: np.ndarray, powers: Powers) -> np.ndarray:
        unit = self.forms @ self.frame[:, 1:]
        return wick(self.forms @ (states - self.frame[:, :1]), unit @ unit.T, powers)

    def evaluate(self, states: np.ndarray, mode: int = 0) -> np.ndarray:
        values = self.factors[mode] * self._product(states, tuple(self.powers[mode]))
        return values if self.eigenvalues[mode].imag else values.real + 0j

    def gradient(self, mode: int = 0) -> np.ndarray:
        n = tuple(self.powers[mode])
        parts = [
            k * np.outer(self.forms[i], self._product(self.nodes, _lowered(n, i)))
            for i, k in enumerate(n)
            if k
        ]
        return self.factors[mode] * np.sum(parts, axis=0)

    def draws(self, count: int) -> np.ndarray:
        return np.random.default_rng(0).choice(self.nodes, count, axis=1)

    def covariances(self, conjugate: bool = True) -> np.ndarray:
        unit = self.forms @ self.frame[:, 1:]
        other, factors = (a.conj() if conjugate else a for a in (unit, self.factors))
        return np.outer(self.factors, factors) * _wick_moments(unit @ other.T, self.powers)


def stored(modes: GaussianModes, isostable: np.ndarray, taken: set[str]) -> Stored:
    variables: dict[str, Any] = {
        "linear_frame": (("direction", "frame_column"), modes.frame),
        "linear_forms": (("form", "direction"), modes.forms),
        "linear_powers": (("mode", "form"), modes.powers),
        "linear_factors": ("mode", modes.factors),
    }
    return Stored(variables | stored_at_nodes(modes, isostable), {}, {})


def restored(dataset: xr.Dataset, spectrum: Spectrum) -> GaussianModes:
    names = ("frame", "forms", "powers", "factors")
    return GaussianModes(*spectrum, *(dataset[f"linear_{name}"].values for name in names))
