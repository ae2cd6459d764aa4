"""The backward operator L, applied exactly to a dictionary's functions."""

from collections.abc import Iterator, Sequence

import numpy as np

from stochosc.dynamics.fields import Fields
from stochosc.dynamics.jumps import JumpFields
from stochosc.eigen.sampled.inputs import Inputs
from stochosc.estimation.dictionary import Dictionary

Tables = tuple[np.ndarray, np.ndarray]  # f and L f, each (point, function)


class Generator:
    """For drift, noise and jumps of fixed sizes. It knows no wall and no threshold."""

    def __init__(self, inputs: Inputs) -> None:
        model = inputs.model
        self._inputs, self._jumps = inputs, JumpFields(model)
        self._fields = Fields(model) if model.continuous else None
        self.tables_per_state = 1 + bool(model.continuous) + len(model.jumps)

    def tables(
        self, dictionaries: Sequence[Dictionary], states: np.ndarray
    ) -> Iterator[list[Tables]]:
        """For one chunk of the states after another."""
        for chunk in max(dictionaries, key=len).chunks(states.shape[1]):
            x = states[:, chunk]
            u, motion = self._inputs.of(x), self._motion(x)
            rates = self._jumps.rates(x)
            targets = [self._inputs.of(self._jumps.target(k, x)) for k in range(len(rates))]
            found = []
            for dictionary in dictionaries:
                table = dictionary.table(u)
                applied = _diffused(dictionary, table, u, *motion) if motion else 0 * table
                for rate, target in zip(rates, targets, strict=True):
                    change = dictionary.table(target)
                    change -= table
                    change *= rate[:, None]
                    applied += change
                found.append((table, applied))
            yield found

    def _motion(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
        """The inputs' drift (input, point) and noise (input, source, point), by Itô's formula."""
        if self._fields is None:
            return None
        drift, noise = (f(x)[self._inputs.rows] for f in (self._fields.drift, self._fields.noise))
        slope, bend = self._inputs.derivatives(x)
        diffusion = np.einsum("isn,isn->in", noise, noise) / 2
        noise *= slope[:, None]
        return slope * drift + bend * diffusion, noise


def _diffused(
    dictionary: Dictionary, table: np.ndarray, u: np.ndarray, drift: np.ndarray, noise: np.ndarray
) -> np.ndarray:
    """L g = g (d.B d - a.d - tr B) with d = z - centre: a quadratic form in the centre."""
    z, centres = dictionary.positions(u).T, dictionary.centres.T
    a, kicks = dictionary.metric @ drift, np.tensordot(dictionary.metric, noise, 1)
    b = np.einsum("asn,bsn->abn", kicks, kicks) / 2
    bz = np.einsum("abn,bn->an", b, z)
    i, j = np.triu_indices(len(z))
    of_states = np.vstack([(z * (bz - a)).sum(axis=0) - b.trace(), a - 2 * bz, b[i, j]])
    squares = centres[i] * centres[j] * np.where(i == j, 1, 2)[:, None]
    of_centres = np.vstack([np.ones(centres.shape[1]), centres, squares])
    applied = of_states.T @ np.pad(of_centres, [(0, 0), (1 + len(u), 0)])
    applied *= table
    applied[:, 1 : 1 + len(u)] = drift.T / dictionary.scale
    return applied
