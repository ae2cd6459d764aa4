"""Correlation functions, accumulated segment by segment in constant memory."""

from collections.abc import Sequence

import numpy as np
from scipy import fft

BATCH = 4  # paths that form one independent batch


class Correlator:
    """<a(t + lag) conj b(t)> for pairs (a, b) of channels, over lags from -`lags` to `lags`.

    Each lag is divided by its own number of products. Unlike a window on the periodogram, that
    does not broaden a narrow peak.
    """

    def __init__(self, pairs: Sequence[tuple[int, int]], lags: int, samples: int) -> None:
        self.pairs, self.lags, self.samples = pairs, lags, samples
        self._size = fft.next_fast_len(samples + lags)
        self._products: np.ndarray | float = 0.0
        self._sums: np.ndarray | float = 0.0
        self._segments = 0

    def add(self, segment: np.ndarray) -> None:
        """`segment` is (channel, path, sample)."""
        spectra = fft.fft(segment, self._size).reshape(len(segment), -1, BATCH, self._size)
        products = [(spectra[a] * spectra[b].conj()).sum(axis=1) for a, b in self.pairs]
        self._products = self._products + np.array(products, complex)
        self._sums = self._sums + spectra[..., 0].sum(axis=2, dtype=complex)
        self._segments += 1

    def moments(self) -> tuple[np.ndarray, np.ndarray]:
        """Mean products (pair, batch, lag), and means (channel, batch)."""
        lags, count = np.arange(-self.lags, self.lags + 1), self._segments * BATCH
        products = fft.ifft(self._products)[..., lags] / (count * (self.samples - np.abs(lags)))
        return products, np.asarray(self._sums) / (count * self.samples)


def covariances(correlators: Sequence[Correlator]) -> np.ndarray:
    """(pair, batch, lag) over all their batches, with the means taken out."""
    parts = zip(*(correlator.moments() for correlator in correlators), strict=True)
    products, means = (np.concatenate(part, axis=1) for part in parts)
    overall = means.mean(axis=1)
    for row, (a, b) in zip(products, correlators[0].pairs, strict=True):
        # Linear in each batch's means, so that short batches leave no bias.
        row -= (means[a] * overall[b].conj() + overall[a] * (means[b] - overall[b]).conj())[:, None]
    return products
