"""The convention that fixes each mode's free phase, whatever method found it."""

from itertools import chain, combinations_with_replacement, islice

import numpy as np

from stochosc.eigen.modes import Modes

UNCORRELATED = 1e-3  # a smaller correlation with a probe would fix no stable phase
HIGHEST_DEGREE = 8  # of the products of variables that serve as probes
MOST_PROBES = 3003  # all of them in three periodic variables


def phase_factors(
    modes: Modes, coefficients: np.ndarray, uncorrelated: float = UNCORRELATED
) -> np.ndarray:
    """Each mode is turned so that its covariance with the first variable is real and positive.

    Where the two are uncorrelated the next variable serves, and then products of variables. As a
    last resort the largest of its `coefficients` (mode, function) is made real.
    """
    model, coordinates = modes.model, []
    for variable, x, (low, high) in zip(model.variables, modes.nodes, model.limits, strict=False):
        if variable in model.periodic:
            angle = 2 * np.pi * (x - low) / (high - low)
            coordinates += [np.cos(angle), np.sin(angle)]
        else:
            centred = x - modes.mean(x)
            coordinates.append(centred / np.abs(centred).max())  # so that no power overflows
    peaks = np.take_along_axis(coefficients, np.abs(coefficients).argmax(axis=1)[:, None], 1)
    factors, unfixed = np.exp(-1j * np.angle(peaks[:, 0])), np.ones(len(peaks), bool)
    sizes = np.abs(modes.mean(np.abs(modes.values) ** 2))
    degrees = range(1, HIGHEST_DEGREE + 1)
    products = chain.from_iterable(combinations_with_replacement(coordinates, n) for n in degrees)
    for parts in islice(products, MOST_PROBES):
        probe = np.prod(parts, axis=0)
        covariances = modes.values @ (probe * modes.probability)
        least = uncorrelated * np.sqrt(sizes * abs(modes.mean(probe**2)))
        fixed = unfixed & (np.abs(covariances) > least)
        factors[fixed], unfixed[fixed] = np.exp(-1j * np.angle(covariances[fixed])), False
        if not unfixed.any():
            break
    return factors
