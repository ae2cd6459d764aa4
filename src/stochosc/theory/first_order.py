"""The cross-spectrum S(partner's Q*_1, model's Q*_1) to first order, divided by epsilon.

A unit's Q*_1 is driven by h = <F . grad Q*_1>, the force F averaged over the unit's own state.
That is a function of the other unit, and equals beta H for the paper's separable couplings.
"""

from dataclasses import dataclass

import numpy as np

from stochosc.theory.lines import pole
from stochosc.theory.separation import Product
from stochosc.theory.unit import Unit


@dataclass
class FirstOrder:
    complete: np.ndarray
    mode_sums: np.ndarray  # (number of terms - 1, omega)
    term_eigenvalues: np.ndarray  # (unit, term)


def first_order(
    units: list[Unit],
    forces: list[list[Product]],
    omega: np.ndarray,
    weights: np.ndarray,
    terms: int,
) -> FirstOrder:
    """The mode sum takes lambda_1 first, and then the modes by their size under `weights`."""
    complete = np.zeros(len(omega), complex)
    contributions = np.zeros((terms, len(omega)), complex)
    eigenvalues = np.full((2, terms), complex(np.nan, np.nan))
    for side, products in enumerate(forces):
        driven, driver = units[side], units[1 - side]
        if not products:
            continue
        gradient = driven.modes.gradient()
        drive = np.sum(
            [driven.modes.mean(p.own * gradient[p.variable]) * p.other for p in products], 0
        )
        size = np.abs(drive).max()
        drive = drive - driver.modes.mean(drive)
        if np.abs(drive).max() <= 1e-9 * size:  # a self term alone correlates nothing
            continue
        response = pole(driven.eigenvalue, omega)
        whole = response * driver.spectrum_with_mode(drive, omega)
        parts, values = driver.mode_terms(drive, omega)
        parts = response * parts
        order = [0, *(1 + np.argsort(-(np.abs(parts[1:]) ** 2 @ weights)))][
            : min(terms, len(parts))
        ]
        complete += whole if side else whole.conj()
        contributions[: len(order)] += parts[order] if side else parts[order].conj()
        eigenvalues[1 - side, : len(order)] = values[order]
    return FirstOrder(complete, contributions.cumsum(axis=0), eigenvalues)
