"""States at whole multiples of an interval, in blocks that are as good as independent."""

from dataclasses import dataclass

import numpy as np

BLOCKS = 20  # of a jackknife: enough to know an error to a sixth, and still long ones
_APART = 1 << 32  # ticks between two paths, which no lag spans


@dataclass(frozen=True)
class Samples:
    """A gap, a missing value and the break between two paths are all ticks that are left out."""

    states: np.ndarray  # (variable, sample), finite
    ticks: np.ndarray  # increasing integers
    blocks: np.ndarray  # each sample's block, from 0 and never decreasing
    interval: float  # the time of a tick

    @classmethod
    def of_paths(
        cls, paths: list[np.ndarray] | np.ndarray, interval: float, blocks: int = BLOCKS
    ) -> "Samples":
        """From evenly sampled paths, each (variable, time). States with a NaN are left out."""
        states = np.concatenate(list(paths), axis=1)
        ticks = np.concatenate([i * _APART + np.arange(p.shape[1]) for i, p in enumerate(paths)])
        known = np.isfinite(states).all(axis=0)
        count = int(known.sum())
        return cls(states[:, known], ticks[known], np.arange(count) * blocks // count, interval)

    def where(self, kept: np.ndarray) -> "Samples":
        """Those of a mask over the samples, with their blocks numbered anew."""
        blocks = np.unique(self.blocks[kept], return_inverse=True)[1]
        return Samples(self.states[:, kept], self.ticks[kept], blocks, self.interval)

    def spaced(self, *lags: int, most: int | None = None) -> np.ndarray:
        """Indices (1 + lag, tuple): samples, and those that follow them at each of the lags.

        With `most`, no more tuples than that, spread evenly.
        """
        wanted = self.ticks + np.array([0, *lags])[:, None]
        last = len(self.ticks) - 1
        found = (np.arange(last + 1) + np.array([0, *lags])[:, None]).clip(0, last)
        broken = self.ticks[found] != wanted  # only across a gap is a search needed
        found[broken] = np.searchsorted(self.ticks, wanted[broken]).clip(max=last)
        found = found[:, (self.ticks[found] == wanted).all(axis=0)]
        return found if most is None else thinned(found, most)


def thinned(array: np.ndarray, most: int) -> np.ndarray:
    """At most so many entries of the last axis, spread evenly."""
    count = array.shape[-1]
    return array if count <= most else array[..., np.arange(most) * count // most]
