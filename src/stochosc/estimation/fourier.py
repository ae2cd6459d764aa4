"""Fourier integrals of sampled functions that have a kink or a jump at lag zero."""

import numpy as np

_STENCIL = 6
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)


def one_sided(
    values: np.ndarray, interval: float, omega: np.ndarray, carrier: float = 0
) -> np.ndarray:
    """The integral of v(t) exp(-i omega t) over t >= 0, from samples along the last axis.

    v exp(-i carrier t) is interpolated by quintics, which are integrated exactly (Filon's
    method). A plain sum would alias the tails that the kink causes.
    """
    count = values.shape[-1]
    shifts, nodes = (omega - carrier) * interval, (_NODES + 1) / 2
    phases = np.exp(-1j * np.outer(shifts, nodes)) * _WEIGHTS / 2
    weights = np.zeros((len(omega), count), complex)
    cells = np.arange(count - 1)
    firsts = np.clip(cells - _STENCIL // 2 + 1, 0, count - _STENCIL)
    for offset in np.unique(cells - firsts):
        points = np.arange(_STENCIL) - offset
        lagrange = np.vander(nodes, _STENCIL) @ np.linalg.inv(np.vander(points))
        factors = (phases @ lagrange) * np.exp(1j * np.outer(shifts, points))
        own = firsts[cells - firsts == offset]
        for k in range(_STENCIL):
            weights[:, own[0] + k : own[-1] + k + 1] += factors[:, k, None]
    weights *= interval * np.exp(-1j * np.outer(omega, interval * np.arange(count)))
    return values @ weights.T


def two_sided(
    values: np.ndarray, interval: float, omega: np.ndarray, carriers: tuple[float, float] = (0, 0)
) -> np.ndarray:
    """Over all lags, with lag zero in the middle; a carrier for positive and for negative lags."""
    middle = values.shape[-1] // 2
    later = one_sided(values[..., middle:], interval, omega, carriers[0])
    return later + one_sided(values[..., middle::-1], interval, -omega, -carriers[1])


def resample(values: np.ndarray, interval: float, times: np.ndarray, carrier: float) -> np.ndarray:
    """The same quintics, evaluated at other times."""
    count = values.shape[-1]
    firsts = np.clip((times / interval).astype(int) - _STENCIL // 2 + 1, 0, count - _STENCIL)
    points = np.arange(_STENCIL)
    offsets = times / interval - firsts
    weights = np.vander(offsets, _STENCIL) @ np.linalg.inv(np.vander(points))
    weights = weights * np.exp(1j * carrier * interval * (offsets[:, None] - points))
    return (values[..., firsts[:, None] + points] * weights).sum(axis=-1)
