"""The sums along fresh paths from which a cluster's eigenvalues follow.

If q is an eigenfunction, its residual r has mean 0 given the past. So <W r> = 0 for any W of the
past, and <W q>^-1 <W r> is what the eigenvalue lacks. There are two residuals: the change of q
from one sample to the next, and L q - lambda q, which is free of the paths' own noise. W is the
left function, filtered at the mode's frequency and delayed, so that the fit's errors fade.
"""

import numpy as np
from scipy.signal import lfilter

from stochosc.eigen.sampled.fitting import Cluster
from stochosc.simulation.layout import LANES

DELAYS = np.array([0, 0.15, 0.3, 0.55, 0.9, 1.4])  # decay times
MEMORY = 0.2  # of the filter, likewise
LONGEST_LAG = 96  # samples, of a right function's own correlation; a call brings more


class Tally:
    """For one cluster of one fit, on one block of paths."""

    def __init__(self, cluster: Cluster, interval: float) -> None:
        self.cluster, self.interval = cluster, interval
        size, decay = len(cluster.left), -cluster.centre.real * interval
        self._delays = np.maximum(np.rint(DELAYS / decay).astype(int), np.arange(len(DELAYS)))
        self._lags = np.array([0, *np.minimum(self._delays[[2, 3]], LONGEST_LAG)])
        self._correlations = np.zeros((2, len(self._lags), size, size), complex)
        self._pole = np.exp(-decay / MEMORY + 1j * cluster.centre.imag * interval)
        self._past = np.zeros((size, self._delays[-1] + 1, LANES), complex)  # of W
        # Of (1, W) times (1, q, r): (residual, delay, path, row, column).
        self._sums = np.zeros((2, len(DELAYS), LANES, 1 + size, 1 + 2 * size), complex)

    def add(self, w: np.ndarray, q: np.ndarray, *smooth: np.ndarray) -> None:
        """Each is (mode, sample, path), and begins with the last sample of the call before.

        `smooth` is the function of least residual, and L applied to it.
        """
        value, count = self.cluster.centre, w.shape[1] - 1
        start = self._pole * self._past[:, -1:]
        filtered = lfilter([1], [1, -self._pole], w[:, :-1], axis=1, zi=start)[0]
        past = np.concatenate([self._past, filtered], axis=1)
        self._past = past[:, count:]
        change = (q[:, 1:] * np.exp(-value * self.interval) - q[:, :-1]) / self.interval
        terms = [np.ones((1, count, LANES)), q[:, :-1], change]
        if smooth:
            terms += [terms[0], smooth[0][:, :-1], (smooth[1] - value * smooth[0])[:, :-1]]
        starts = count - self._lags[-1]
        for own, f in zip(self._correlations, (q, *smooth[:1]), strict=False):
            before = f[:, :starts].reshape(len(f), -1).conj()
            own += [before @ f[:, k : k + starts].reshape(len(f), -1).T for k in self._lags]
        columns = np.ascontiguousarray(np.concatenate(terms).T)
        rows = np.concatenate([np.ones((1, *past.shape[1:])), past]).transpose(2, 0, 1).copy()
        for k, first in enumerate(self._past.shape[1] - self._delays):
            products = rows[:, :, first : first + count] @ columns
            for kind, part in enumerate(np.split(products, len(terms) // 3, axis=2)):
                self._sums[kind, k] += part

    def shifts(self, kind: int) -> np.ndarray:
        """<W q>^-1 <W r>, (delay, replica, mode, mode): of all paths, then without each."""
        sums, size = self._sums[kind], len(self.cluster.left)
        total = sums.sum(axis=1, keepdims=True)
        sums = np.concatenate([total, total - sums], axis=1)
        centred = sums[..., 1:, 1:] - sums[..., 1:, :1] * sums[..., :1, 1:] / sums[..., :1, :1]
        return np.linalg.solve(centred[..., :size], centred[..., size:])

    def mix(self, kind: int, shift: np.ndarray, value: complex) -> np.ndarray:
        """The combination of the cluster's functions that has this eigenvalue."""
        own, vectors = np.linalg.eig(shift)
        values = self.eigenvalues(kind, own[:, None, None])[:, 0]
        return vectors[:, np.abs(values - value).argmin()]

    def impurity(self, kind: int, mix: np.ndarray, value: complex) -> float:
        """How far a right function's own correlation strays from exp(lambda t)."""
        correlation = mix.conj() @ self._correlations[kind] @ mix
        expected = np.exp(value * self._lags * self.interval)
        return float(np.abs(correlation / correlation[0] / expected - 1).max())

    def eigenvalues(self, kind: int, shifts: np.ndarray) -> np.ndarray:
        """(..., mode), from `shifts` or a combination of them."""
        own = shifts[..., 0] if shifts.shape[-1] == 1 else np.linalg.eigvals(shifts)
        if kind == 0:
            own = np.log(1 + own * self.interval) / self.interval
        return self.cluster.centre + own
