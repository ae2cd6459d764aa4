"""Extended dynamic mode decomposition: the transition operator, projected on a dictionary."""

from typing import NamedTuple

import numpy as np

from stochosc.estimation.dictionary import Dictionary

CUTOFF = 1e-10  # combinations with less of the largest variance are lost in rounding


class Moments(NamedTuple):
    """Sums over pairs of states (x, y) of f(x) f(x)^T and f(x) f(y)^T. They add up."""

    equal_time: np.ndarray
    lagged: np.ndarray

    @classmethod
    def of(cls, dictionary: Dictionary, states: np.ndarray, pairs: np.ndarray) -> "Moments":
        """`pairs` (2, pair) indexes the states, as Samples.spaced gives it."""
        sums = np.zeros((2, len(dictionary), len(dictionary)))
        for chunk in dictionary.chunks(pairs.shape[1]):
            used, where = np.unique(pairs[:, chunk], return_inverse=True)
            before, after = dictionary.table(states[:, used])[where.reshape(2, -1)]
            sums[0] += before.T @ before
            sums[1] += before.T @ after
        return cls(*sums)

    def plus(self, other: "Moments") -> "Moments":
        return Moments(self.equal_time + other.equal_time, self.lagged + other.lagged)


class Fit(NamedTuple):
    """Eigenfunctions with mean 0, by falling modulus, and one of each conjugate pair.

    <|q|^2> = 1 and <w q> = 1, where w, the left one, stands for P/P0.
    """

    multipliers: np.ndarray  # exp(lambda lag), with Im >= 0
    right: np.ndarray  # (mode, function)
    left: np.ndarray


def decompose(moments: Moments, count: int, cutoff: float = CUTOFF) -> Fit:
    """The `count` slowest modes besides the constant."""
    gram, lagged = (matrix / moments.equal_time[0, 0] for matrix in moments)
    means, later_means = gram[0, 1:], lagged[0, 1:]
    covariance = gram[1:, 1:] - np.outer(means, means)
    basis = orthonormal(covariance, cutoff)
    operator = basis.T @ (lagged[1:, 1:] - np.outer(means, later_means)) @ basis
    multipliers, vectors = np.linalg.eig(operator)
    order = np.argsort(-np.abs(multipliers), kind="stable")
    order = order[multipliers[order].imag >= 0][:count]
    right, left = vectors.T[order] @ basis.T, np.linalg.inv(vectors)[order] @ basis.T
    right, left = (np.c_[-part @ means, part].astype(complex) for part in (right, left))
    return Fit(multipliers[order].astype(complex), right, left)


def orthonormal(gram: np.ndarray, cutoff: float = CUTOFF) -> np.ndarray:
    """Combinations (function, combination) whose Gram matrix is the identity."""
    scale = np.sqrt(np.maximum(np.diag(gram), cutoff))
    variances, axes = np.linalg.eigh(gram / np.outer(scale, scale))
    kept = variances > cutoff * variances[-1]
    return axes[:, kept] / np.sqrt(variances[kept]) / scale[:, None]
