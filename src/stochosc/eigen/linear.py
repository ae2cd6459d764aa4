"""Linear models in closed form: a Gaussian density, and Hermite polynomials as modes.

With dx = (A x + b) dt + g dW, and the left eigenvectors w_i of A, each z_i = w_i . (x - mean) is
a mode. So is every Wick product of them, with the sum of their eigenvalues. The forward modes
are derivatives of the Gaussian along the right eigenvectors.
"""

import math
from functools import partial

import numpy as np
from scipy.linalg import matrix_balance, solve_continuous_lyapunov

from stochosc.dynamics.chart import Chart
from stochosc.dynamics.fields import Fields
from stochosc.eigen.gaussian import GaussianModes, Powers, is_driven, wick
from stochosc.eigen.grid.modes import GridModes
from stochosc.eigen.grid.normalise import normalised
from stochosc.eigen.grid.space import Frame, Space
from stochosc.eigen.grid.splines import DEGREE, Axis
from stochosc.eigen.limits import MAX_VARIABLES
from stochosc.eigen.modes import Modes, Solution, Spectrum
from stochosc.errors import Status
from stochosc.models import expression as ex
from stochosc.models.model import Model
from stochosc.spectral.search import is_real

# The functions are stored as splines like any others: on a ball of this many standard deviations,
# which leaves out a probability of 1e-10, 1e-10 and 1e-6, with this many cells across.
RADIUS = {1: 6.5, 2: 6.8, 3: 5.6}
CELLS = {1: 64, 2: 40, 3: 22}
ROUNDING = 4 * np.finfo(float).eps  # of each entry of A, as typed and as computed from parameters
PERTURBATIONS = 8
DEGENERATE = 1e-12  # a variance this far below the largest, in any direction, is none
TIED = 1e-6  # rates that differ by less are equal
DEFECTIVE = 1e6  # a condition of the eigenvectors from which forward modes are meaningless


def solve_linear(model: Model, rtol: float, count: int) -> Solution | None:
    """None unless the model is linear, free and stable, and its noise reaches all directions."""
    if not _is_linear(model):
        return None
    fields, origin = Fields(model), np.zeros(model.dimension)
    matrix, diffusion, offset = (
        fields.jacobian(origin),
        fields.diffusion(origin),
        fields.drift(origin),
    )
    if not np.isfinite([*matrix, *diffusion, offset]).all():
        return None
    many = model.dimension > MAX_VARIABLES
    rates, vectors = np.linalg.eig(matrix.T if many else matrix)
    rate_errors = _rounding_errors(matrix, rates)
    if not (rates.real < -rate_errors).all() or (root := _spread(matrix, diffusion, many)) is None:
        return None
    rates = np.where(rates.imag <= rate_errors, rates.real, rates) + 1j * np.where(
        rates.imag < -rate_errors, rates.imag, 0
    )
    mean, powers = -np.linalg.solve(matrix, offset), _slowest_products(rates, count)
    values, errors = np.array(powers) @ rates, np.array(powers) @ rate_errors
    spectrum = model, np.where(is_real(values), values.real, values), errors, count
    if not many:
        modes: Modes = _as_splines(spectrum, Frame(mean, root), vectors, powers)
    elif is_driven(vectors.T, diffusion):
        modes = GaussianModes.build(spectrum, mean, root, vectors.T, np.array(powers))
    else:
        return None
    flag = Status.GOOD, ""
    if (relative := errors[0] / -values[0].real) > rtol:
        flag = (
            Status.NOT_CONVERGED,
            (
                f"Rounding the coefficients moves lambda_1 by {relative:.1e} |mu_1|, more than "
                f"rtol = {rtol:g}. Raise rtol."
            ),
        )
    negative = float(-modes.probability[modes.probability < 0].sum())
    return Solution(modes, flag, relative, negative, "closed form")


def _as_splines(
    spectrum: Spectrum, frame: Frame, right: np.ndarray, powers: list[Powers]
) -> GridModes:
    model = spectrum[0]
    right = frame.inverse @ right  # in grid coordinates the covariance is the identity
    right = right / np.linalg.norm(right, axis=0)
    left = np.linalg.inv(right)
    space, y = _ball(frame, model.dimension)
    gaussian = np.exp(-(y**2).sum(axis=0) / 2) / (2 * np.pi) ** (len(y) / 2)
    backward = [space.project(wick(np.tensordot(left, y, 1), left @ left.T, n)) for n in powers]
    forward = [
        space.project(gaussian * wick(np.tensordot(right.T, y, 1), right.T @ right, n))
        / math.prod(map(math.factorial, n))
        for n in powers
    ]
    density = space.project(gaussian)
    moments = space.moments(space.values(density))
    density, moments = density / moments.sum(), moments / moments.sum()
    backward = [mode - mode @ moments for mode in backward]  # the ball leaves a trace of a mean
    known = np.linalg.cond(right) < DEFECTIVE
    modes = GridModes(
        *(*spectrum, Chart.plain(model.limits), space, np.array(backward, complex)),
        forward=np.array(forward, complex) * (1 if known else np.nan),
        density=density,
        absorbing=False,
    )
    return normalised(modes)


def _is_linear(model: Model) -> bool:
    """Also free: walls, a box or a resolution call for the general solver."""
    degree = partial(ex.degree, variables=model.variables)
    return not (
        model.bounds
        or model.periodic
        or model.box
        or model.resolution
        or max(map(degree, model.drift)) > 1
        or any(map(degree, sum(model.noise, ())))
    )


def _rounding_errors(matrix: np.ndarray, rates: np.ndarray) -> np.ndarray:
    """By trial, which also holds for a multiple eigenvalue, where condition numbers do not."""
    signs = np.random.default_rng(0).choice([-1, 1], (PERTURBATIONS, *matrix.shape))
    others = np.linalg.eigvals(matrix * (1 + ROUNDING * signs))
    moves = np.abs(others[:, :, None] - rates).min(axis=1).max(axis=0)
    return moves + ROUNDING * np.abs(rates)


def _spread(matrix: np.ndarray, diffusion: np.ndarray, thin: bool) -> np.ndarray | None:
    """A square root of the stationary covariance; None if singular, unless it may be `thin`."""
    balanced, (units, _) = matrix_balance(matrix, permute=False, separate=True)
    covariance = solve_continuous_lyapunov(balanced, -2 * diffusion / np.outer(units, units))
    scales = np.sqrt(np.diag(covariance))
    if not (scales > 0).all():
        return None
    variances, axes = np.linalg.eigh(covariance / np.outer(scales, scales))
    if not thin and variances[0] < DEGENERATE * variances[-1]:
        return None
    return (units * scales)[:, None] * (axes * np.sqrt(variances.clip(0)) @ axes.T)


def _slowest_products(rates: np.ndarray, count: int) -> list[Powers]:
    """The `count` slowest with Im >= 0, and then the slowest real one if it is not among them."""
    decays, products = -rates.real, []
    last: list[tuple[int, ...]] = [()]
    bound = count * decays.min()  # the powers of the slowest are enough modes already
    for _ in range(count):
        longer = ((*p, i) for p in last for i in range(p[-1] if p else 0, len(rates)))
        last = [p for p in longer if decays[list(p)].sum() <= (1 + TIED) * bound]
        products += last
        sums = np.array([rates[list(p)].sum() for p in products])
        if len(upper := np.sort(-sums.real[sums.imag >= 0])) >= count:
            bound = max(upper[count - 1], 2 * decays.min())  # |z|^2 is a real mode
    powers = np.array([np.bincount(factors, minlength=len(rates)) for factors in products])
    values = powers @ rates
    # Of equally slow ones the real comes first, then by frequency.
    order = np.lexsort((values.imag, -values.real.astype(np.float32)))
    order = order[(values.imag[order] > 0) | is_real(values[order])]
    chosen = dict.fromkeys([*order[:count], order[is_real(values[order])][0]])
    return [tuple(powers[k].tolist()) for k in chosen]


def _ball(frame: Frame, dimension: int) -> tuple[Space, np.ndarray]:
    """The space, and the grid coordinates of the Gauss nodes of its whole box."""
    radius = RADIUS[dimension]
    axis = Axis(np.linspace(-radius, radius, CELLS[dimension] + 1), DEGREE[dimension], False)
    centres, y = (
        np.array(np.meshgrid(*[p] * dimension, indexing="ij")) for p in (axis.centres, axis.nodes)
    )
    return Space(frame, [axis] * dimension, np.linalg.norm(centres, axis=0) < radius), y
