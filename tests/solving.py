"""Ways to solve a model and to judge the answer, and exact answers to judge it by."""

import warnings

import numpy as np
from threadpoolctl import threadpool_limits

import stochosc
from stochosc.eigen.dataset import to_dataset
from stochosc.eigen.grid import solve as grid
from stochosc.eigen.solver import Request, pose
from stochosc.spectral.work import Meter

HALF_LINE, CIRCLE = [0, ".inf"], [0, "2*pi"]


def solve(entry, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", stochosc.UntrustedResultWarning)
        return stochosc.eigenmodes(stochosc.Model.from_dict(entry), **options)


def solve_on_grid(entry, rtol=1e-5):
    """By the general solver, also where there is a closed form."""
    with threadpool_limits(1), np.errstate(all="ignore"):
        problem = pose(stochosc.Model.from_dict(entry), Request(rtol, 6), Meter())
        return to_dataset(grid.solve(problem), 1.0)


def eigenvalue(modes):
    return complex(modes.mu1, modes.omega1)


def assert_right(modes, exact, rtol=1e-5, accuracy=0.0):
    assert modes.status == 0, modes.message.item()
    error = abs(eigenvalue(modes) - exact)
    assert error <= rtol * -exact.real + accuracy
    assert error <= 3 * modes.eigenvalue_error + accuracy


def one_variable(drift, noise, **more):
    return {"drift": {"x": drift}, "noise": {"x": noise}, **more}


def ring_spectrum(drift, diffusion, waves):
    """Of f u' + D u'' on [0, 2 pi] by Fourier series: those with Im >= 0, slowest first."""
    k = np.arange(-waves, waves + 1)
    x = 2 * np.pi * np.arange(8 * waves) / (8 * waves)
    f, d = (np.fft.fft(field(x))[k[:, None] - k] / len(x) for field in (drift, diffusion))
    generator = (f * 1j * k - d * k**2)[np.ix_(k != 0, k != 0)]  # without the constant
    values = np.linalg.eigvals(generator)
    values = values[values.imag > -1e-9]
    return values[np.argsort(-values.real)]
