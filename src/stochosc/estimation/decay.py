"""An eigenvalue from the decay of C(t) = <w(0) q(t)>, with its error from a jackknife.

If q is an eigenfunction, C is exp(lambda t) for any w, and the other way round. So errors of q and
w enter as their product, and they fade with the lag.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from stochosc.estimation.samples import Samples

CONFIDENCE = 0.95
_ANGLES = (np.arange(64) + 0.5) * np.pi / 128


class Measured(NamedTuple):
    """A number, and what it becomes when each block in turn is left out."""

    value: complex
    replicas: np.ndarray

    @classmethod
    def jackknife(cls, sums: np.ndarray, statistic: Callable[..., np.ndarray]) -> "Measured":
        """`sums` is (term, block); `statistic` takes each term's total, and works on arrays."""
        totals = sums.sum(axis=1, keepdims=True)
        with np.errstate(all="ignore"):
            return cls(complex(statistic(*totals)[0]), statistic(*(totals - sums)))

    @property
    def covariance(self) -> np.ndarray:
        """Of the real and imaginary parts."""
        parts = [self.replicas.real, self.replicas.imag]
        return np.cov(parts, bias=True) * (len(self.replicas) - 1)

    @property
    def radius(self) -> float:
        """Of the disc that holds the truth with 95% confidence; infinite if it is unknown."""
        if len(self.replicas) < 2 or not np.isfinite([self.value, *self.replicas]).all():
            return np.inf
        return radius(self.covariance, len(self.replicas) - 1)

    def half_width(self, statistic: Callable[[np.ndarray], np.ndarray] = np.real) -> float:
        """Of the 95% interval of a real function of the number."""
        freedom = len(self.replicas) - 1
        quantile = special.stdtrit(freedom, (1 + CONFIDENCE) / 2)
        return float(quantile * np.sqrt(freedom * np.var(statistic(self.replicas))))


def radius(covariance: np.ndarray, freedom: int) -> float:
    """Of the disc that holds 95% of a bivariate Student distribution."""
    small, large = np.linalg.eigvalsh(covariance).clip(min=0)
    if large == 0:
        return 0.0
    variances = np.cos(_ANGLES) ** 2 + small / large * np.sin(_ANGLES) ** 2

    def excess(r: float) -> float:
        return np.mean((1 + r**2 / (freedom * variances)) ** (-freedom / 2)) - (1 - CONFIDENCE)

    return float(np.sqrt(large) * optimize.brentq(excess, 1, 100))


def block_sums(values: np.ndarray, blocks: np.ndarray) -> np.ndarray:
    """(..., block), over the blocks that occur; `blocks` never decreases."""
    return np.add.reduceat(values, np.flatnonzero(np.diff(blocks, prepend=-1)), axis=-1)


def log_ratio(sums: np.ndarray, time: float, frequency: float) -> Measured:
    """log[C(t + time)/C(t)]/time from sums (2, block), on the branch nearest to `frequency`."""
    earlier, later = sums.sum(axis=1)
    frequency += np.angle(later * np.conj(earlier) * np.exp(-1j * frequency * time)) / time
    turn = np.exp(-1j * frequency * time)
    return Measured.jackknife(sums, lambda a, b: np.log(b / a * turn) / time + 1j * frequency)


def measure(
    samples: Samples, q: np.ndarray, w: np.ndarray, lags: tuple[int, int], frequency: float
) -> Measured:
    """The eigenvalue from C at two lags, for q and w given at the samples."""
    start, *later = samples.spaced(*lags)
    if not len(start):
        return Measured(complex(np.nan), np.array([]))
    products = (w[start] - w[start].mean()) * (q[later] - q.mean())
    sums = block_sums(products, samples.blocks[start])
    return log_ratio(sums, (lags[1] - lags[0]) * samples.interval, frequency)


def winding(samples: Samples, q: np.ndarray, lag: int, frequency: float = 0.0) -> float:
    """The frequency of q over a lag, followed up from one tick so that no turn is lost.

    `frequency` settles the turns within one tick.
    """
    q = q - q.mean()
    for ticks in sorted({-(-lag >> halvings) for halvings in range(lag.bit_length() + 1)}):
        before, after = q[samples.spaced(ticks)]
        time = ticks * samples.interval
        frequency += np.angle(np.vdot(before, after) * np.exp(-1j * frequency * time)) / time
    return float(frequency)
