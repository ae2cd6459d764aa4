"""Ways to solve a model and to judge the answer, and exact answers to judge it by."""

import warnings

import numpy as np
from scipy.integrate import cumulative_simpson
from scipy.linalg import eigh_tridiagonal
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


def line_rates(drift, diffusion, low, high, count=3):
    """Of f u' + D u'' between walls, from finite volumes that are extrapolated to zero width.

    The rates are squared singular values of a bidiagonal matrix, and so good even where tiny.
    """
    rates = []
    for cells in (1500, 3000):
        x = np.linspace(low, high, 2 * cells + 1)  # faces and centres in turn
        exponent = cumulative_simpson(drift(x) / diffusion(x), x=x, initial=0)
        centre, face = exponent[1::2] - np.log(diffusion(x[1::2])), exponent[2:-1:2]
        sides = np.exp((face - [centre[:-1], centre[1:]]) / 2).T.ravel() * cells / (high - low)
        singular = eigh_tridiagonal(
            np.zeros(len(sides) + 1),
            sides,
            eigvals_only=True,
            select="i",
            select_range=(cells, cells + count - 1),
            tol=1e-300,
        )
        rates.append(singular**2)
    return (4 * rates[1] - rates[0]) / 3, np.abs(rates[1] - rates[0]) ** 2 / rates[1] * 30


def radial_spectrum(growth, turning, diffusion, radius, points, harmonics=range(4)):
    """Of dz = (G + iW) z dt + noise, with G and W functions of s = |z|^2. Slowest first.

    Q* = z^m u(s) leaves an equation for u, which is solved by Chebyshev collocation.
    """
    nodes = np.cos(np.pi * np.arange(points + 1) / points)
    signs = np.r_[2, np.ones(points - 1), 2] * (-1) ** np.arange(points + 1)
    slope = np.outer(signs, 1 / signs) / (nodes[:, None] - nodes + np.eye(points + 1))
    slope = (slope - np.diag(slope.sum(axis=1))) * 2 / radius**2
    s, values = (nodes + 1) / 2 * radius**2, []
    for m in harmonics:
        operator = 4 * diffusion * s[:, None] * (slope @ slope)
        operator += (4 * diffusion * (m + 1) + 2 * s * growth(s))[:, None] * slope
        operator = operator + np.diag(m * (growth(s) + 1j * turning(s)))
        wall = slope[0] + m / (2 * s[0]) * np.eye(points + 1)[0]  # no flux at the radius
        found = np.linalg.eigvals(operator[1:, 1:] - np.outer(operator[1:, 0], wall[1:] / wall[0]))
        found = found[np.argsort(-found.real)][m == 0 :]
        values += list(found.real[:3] + 1j * np.abs(found.imag[:3]))
    return np.array(sorted(values, key=lambda value: -value.real))
