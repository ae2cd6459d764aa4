"""The transfer functions of many unlike units, from the eigenproblems of a few.

A unit's position is its own parameters and its mean inputs. The units that are solved are the
anchors. What is interpolated between them is (s - lambda_1)(s - conj lambda_1) times the transfer
function, and that quadratic itself: both are smooth even where the peak moves by many widths.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from stochosc.theory.network.interpolation import weights
from stochosc.theory.network.transfer import Transfer

TOLERANCE = 1e-3  # of the typical unit's transfer function; the estimate is some ten times too high
FEW, TOLERANCE_OF_FEW = 3, 5e-5  # so few distinct units can afford all but exact values
MOST_CANDIDATES = 300  # for the next anchor
TEST_UNITS, TEST_OFFSETS = 9, (-1, 0, 1)  # errors are taken at their peaks, and a width beside


@dataclass(frozen=True)
class Units:
    """Each unit as a mix of anchors."""

    anchors: tuple[Transfer, ...]
    mixes: np.ndarray  # (unit, anchor)

    @property
    def means(self) -> np.ndarray:
        return self.mixes @ [anchor.means for anchor in self.anchors]

    @property
    def eigenvalues(self) -> np.ndarray:
        values = np.array([anchor.eigenvalue for anchor in self.anchors])
        decays = (self.mixes @ -values.real).clip(-values.real.max() / 2)
        return -decays + 1j * np.sqrt((self.mixes @ np.abs(values) ** 2 - decays**2).clip(0))

    def at(self, omega: float, columns: slice = slice(None)) -> np.ndarray:
        """(unit, function, push and then function)."""
        values = np.array([anchor.eigenvalue for anchor in self.anchors])
        quadratics = (1j * omega - values) * (1j * omega - values.conj())
        parts = np.array([anchor.at(np.array([omega]))[0, :, columns] for anchor in self.anchors])
        smooth = np.c_[parts.reshape(len(parts), -1), np.ones(len(parts))] * quadratics[:, None]
        mixed = (self.mixes @ smooth.view(float)).view(complex)
        return (mixed[:, :-1] / mixed[:, -1:]).reshape(-1, *parts.shape[1:])


class Atlas:
    """Positions are in units in which a step of 1 may change a unit altogether."""

    def __init__(
        self, solve: Callable[[np.ndarray], Transfer], first: tuple[np.ndarray, Transfer], most: int
    ) -> None:
        self._solve, self._most = solve, most
        self._positions, self._anchors = first[0][None], [first[1]]

    def __len__(self) -> int:
        return len(self._anchors)

    def cover(self, positions: np.ndarray) -> tuple[Units, float]:
        """Adds anchors where they are needed most. Also returns the relative error that is left."""
        distinct, index = np.unique(positions.round(9), axis=0, return_inverse=True)
        candidates = _spread_among(distinct)
        tolerance = TOLERANCE_OF_FEW if len(distinct) <= FEW else TOLERANCE
        while (errors := self._errors(candidates)).max() > tolerance and len(self) < self._most:
            position = candidates[np.argmax(errors)]
            self._anchors.append(self._solve(position))
            self._positions = np.vstack([self._positions, position])
        mixes = weights(self._positions, distinct)
        solved = np.abs(mixes).clip(max=1) * [anchor.error for anchor in self._anchors]
        return Units(tuple(self._anchors), mixes[index]), float(errors.max() + solved.max())

    def _errors(self, points: np.ndarray) -> np.ndarray:
        """From leaving out the nearest anchor, and from a direction that no anchor has explored."""
        distances = np.sort(np.linalg.norm(self._positions - points[:, None], axis=2), axis=1)
        if len(self) == 1:
            return distances[:, 0]
        units, rougher = (
            Units(tuple(self._anchors), weights(self._positions, points, skipped))
            for skipped in (0, 1)
        )
        values = np.unique(
            units.eigenvalues[np.argsort(units.eigenvalues.imag)][
                np.linspace(0.05 * len(points), 0.95 * len(points), TEST_UNITS).astype(int)
            ]
        )
        omega = [0, *(values.imag + np.outer(TEST_OFFSETS, values.real)).ravel()]
        best, other = (
            np.hstack([u.at(w).reshape(len(points), -1) for w in omega]) for u in (units, rougher)
        )
        sizes = np.linalg.norm(best, axis=1)
        change = np.linalg.norm(best - other, axis=1) / np.median(sizes)
        change += np.abs(units.means - rougher.means).max(axis=1) * sizes / np.median(sizes)
        unexplored = np.linalg.norm(units.mixes @ self._positions - points, axis=1)
        nearness = distances[:, 0] / (distances[:, 1] + np.finfo(float).tiny)
        return change * nearness + unexplored * sizes / np.median(sizes)


def _spread_among(points: np.ndarray) -> np.ndarray:
    """Some in even steps of their order, and the extremes."""
    steps = np.linspace(0, len(points) - 1, MOST_CANDIDATES).round().astype(int)
    return points[np.unique([*steps, *points.argmin(axis=0), *points.argmax(axis=0)])]
