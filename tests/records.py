"""Records whose lambda_1 is known exactly, since no time step enters them."""

import numpy as np
from scipy.signal import lfilter

EIGENVALUE = -0.05 + 1j
DT = 2 * np.pi / 20


def linear(rng, count, eigenvalue=EIGENVALUE, dt=DT):
    """A stationary Ornstein-Uhlenbeck process; complex if its eigenvalue is."""
    factor = np.exp(eigenvalue * dt)
    kicks = rng.standard_normal(count)
    if np.iscomplex(eigenvalue):
        kicks = kicks + 1j * rng.standard_normal(count)
    kicks[1:] *= np.sqrt(1 - abs(factor) ** 2)
    return lfilter([1], [1, -factor], kicks)


def phase(rng, count, eigenvalue=EIGENVALUE, dt=DT):
    """A diffusing phase, unwrapped."""
    noise = np.sqrt(-2 * eigenvalue.real * dt) * rng.standard_normal(count)
    return rng.uniform(0, 2 * np.pi) + np.cumsum(eigenvalue.imag * dt + noise)


def plane(z):
    return np.c_[z.real, z.imag]


def noisy(rng, values, level=0.2):
    return values + level * values.std(axis=0) * rng.standard_normal(values.shape)


def eigenvalue_of(result):
    return complex(result["mu1"], result["omega1"])
