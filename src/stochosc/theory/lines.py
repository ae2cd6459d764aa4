"""The paper's closed forms for a single oscillator."""

import numpy as np


def pole(eigenvalue: complex | np.ndarray, omega: np.ndarray) -> np.ndarray:
    """The one-sided transform of exp(lambda t); the susceptibility is beta times this."""
    return 1 / (1j * omega - eigenvalue)


def cross_spectrum(
    first: complex | np.ndarray,
    second: complex | np.ndarray,
    covariance: complex | np.ndarray,
    omega: np.ndarray,
) -> np.ndarray:
    """Of two modes with these eigenvalues and the covariance <Q*_first conj Q*_second>."""
    return covariance * (pole(first, omega) + pole(second, omega).conj())


def lorentzian(eigenvalue: complex | np.ndarray, omega: np.ndarray) -> np.ndarray:
    return 2 * pole(eigenvalue, omega).real
