"""The mean phase response: the gradient of arg Q*_1, averaged over P0 on each isochron.

In the plane of Q*_1 an isochron is a ray. Along it the gradient's 1/|Q*_1| cancels against the
area element, so both it and the phase's density are integrals with no singularity. A ray meets
no node, so each node is blurred by a Gaussian, and the result extrapolated to no blur.
"""

from functools import cache

import numpy as np
from scipy import fft
from scipy.sparse import csc_array
from scipy.special import ndtr

from stochosc.eigen.gaussian import GaussianModes
from stochosc.eigen.modes import Modes

ISOCHRONS = 64
PHASES = np.linspace(-np.pi, np.pi, ISOCHRONS, endpoint=False)

# Of the blur, from what a fine grid resolves to what a few thousand samples need.
WIDTHS = 0.02 * 2 ** (np.arange(9) / 2)
EXTRAPOLATION = np.array([8, -6, 1]) / 3  # from three successive widths, with an error of width^6
# Nodes are gathered on angles and on radii CORE sinh(k STEP), finer than the least blur.
ANGLES, RADII, CORE, STEP = 4 * ISOCHRONS, 72, 0.1, 0.1
NEGLIGIBLE = 1e-7  # the probability of all the nodes that are left out, at most
RARE = 1e-4  # of the uniform density: a phase that is rarer is not resolved
UNRESOLVED = 0.2  # of a curve's root mean square: a value with a larger error is withheld
NO_SHIFT = 1e-4  # radians for a kick of one standard deviation: so a zero curve is resolved too
SAFETY = 3  # on the change to the next width, which shares much of the quadrature's error
BATCHES = 8  # of samples, for their standard error


def mean_phase_response(modes: Modes, gradient: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """At PHASES, from the gradient (direction, node) of Q*_1; and the error of the averaging."""
    if isinstance(modes, GaussianModes):
        curves = _of_gaussian(gradient[:, 0], modes.covariances(conjugate=False)[0, 0])
        return curves, np.zeros_like(curves)
    q, weights = modes.values[0], modes.probability
    estimates, density = _estimates(q, gradient, weights)
    estimates, errors = estimates[:-1], SAFETY * np.abs(np.diff(estimates, axis=0))
    # Two estimates also agree where they happen to cross.
    errors = np.max([np.roll(errors, step, axis=-1) for step in (-1, 0, 1)], axis=0)
    if np.ptp(weights) == 0:  # samples, whose noise the widths share
        parts = np.array_split(np.arange(len(q)), BATCHES)
        batches = [_estimates(q[k], gradient[:, k], weights[k])[0][:-1] for k in parts]
        errors += 2 * np.std(batches, axis=0, ddof=1) / np.sqrt(BATCHES)
    known = density > RARE * density.mean()
    typical = np.nan_to_num(errors[..., known], nan=np.inf).mean(axis=-1)
    best = typical.argmin(axis=0), np.arange(len(gradient))
    curves, errors = estimates[best], errors[best]
    size = np.sqrt(np.nansum(curves**2 * known * density, axis=1, keepdims=True) / density.sum())
    errors += modes.gradient_error * size
    states = modes.nodes[: len(gradient)]
    spread = np.sqrt(np.abs(modes.mean((states - modes.mean(states)[:, None]) ** 2)))[:, None]
    known = known & ((errors <= UNRESOLVED * size) | (errors * spread < NO_SHIFT))
    # Where most phases fail, the rest pass only because the failures have swollen the size.
    known &= known.mean(axis=1, keepdims=True) > 0.5
    return np.where(known, curves, np.nan), np.where(known, errors, np.nan)


def _of_gaussian(gradient: np.ndarray, pseudo_variance: complex) -> np.ndarray:
    """On each ray |Q*_1| has a Rayleigh distribution."""
    turn = np.exp(-1j * PHASES)
    precision = 2 * (1 - (pseudo_variance * turn**2).real) / (1 - abs(pseudo_variance) ** 2)
    return np.outer(gradient, turn).imag * np.sqrt(np.pi / 2 * precision)


def _estimates(
    q: np.ndarray, gradient: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """(least width, direction, phase), and the phase's density but for a factor."""
    kept = np.flatnonzero(np.abs(weights) > NEGLIGIBLE / len(weights))
    q, weights = q[kept], weights[kept]
    radius = np.abs(q)
    scaled = gradient[:, kept] / np.sqrt(radius**2 + CORE**2)  # as the kernel falls off
    columns = np.vstack([np.ones(len(q)), scaled.real, scaled.imag]).T
    gathered = (_gathering(radius, np.angle(q), weights) @ columns).reshape(ANGLES, RADII, -1)
    harmonics = fft.rfft(gathered, axis=0).view(float)
    for_density, for_gradient = _kernels()
    blurred = np.concatenate(
        [for_density @ harmonics[..., :2], for_gradient @ harmonics[..., 2:]], axis=-1
    )
    on_rays = fft.irfft(blurred.view(complex), axis=0)[:: ANGLES // ISOCHRONS].transpose(1, 2, 0)
    density, real, imaginary = np.split(on_rays, [1, 1 + len(gradient)], axis=1)
    with np.errstate(divide="ignore", invalid="ignore"):
        curves = (imaginary * np.cos(PHASES) - real * np.sin(PHASES)) / density
    triples = np.lib.stride_tricks.sliding_window_view(curves, len(EXTRAPOLATION), axis=0)
    return triples @ EXTRAPOLATION, density[0, 0]


def _gathering(radius: np.ndarray, angle: np.ndarray, weights: np.ndarray) -> csc_array:
    """(angle and radius, node): each weight, shared linearly among four neighbours."""
    across = np.fmin(np.arcsinh(radius / CORE) / STEP, RADII - 1)
    around = (angle + np.pi) * (ANGLES / (2 * np.pi))
    i, j = around.astype(np.int32), np.minimum(across.astype(np.int32), RADII - 2)
    ahead, outward = (around - i) * weights, across - j
    rows = [(i + step) % ANGLES * RADII + j for step in (0, 1)]
    rows = [row + step for row in rows for step in (0, 1)]
    shares = [a * b for a in (weights - ahead, ahead) for b in (1 - outward, outward)]
    starts = np.arange(0, 4 * len(i) + 1, 4, dtype=np.int32)
    entries = np.stack(shares, axis=1).ravel(), np.stack(rows, axis=1).ravel(), starts
    return csc_array(entries, (ANGLES * RADII, len(i)))


@cache
def _kernels() -> tuple[np.ndarray, np.ndarray]:
    """(harmonic, width, radius): a blurred node's integral along a ray, with and without the
    area element."""
    radii, angles = CORE * np.sinh(STEP * np.arange(RADII)), 2 * np.pi * np.arange(ANGLES) / ANGLES
    widths = np.outer(WIDTHS, np.hypot(1, radii))  # far out, nodes are sparse
    along, across = (f(angles)[:, None, None] * radii / widths for f in (np.cos, np.sin))
    near, ahead = np.exp(-(across**2) / 2), ndtr(along)
    for_density = near * (along * ahead + np.exp(-(along**2) / 2) / np.sqrt(2 * np.pi))
    for_gradient = near * ahead / widths * np.hypot(radii, CORE)
    sharing = np.sinc(fft.rfftfreq(ANGLES))[:, None, None] ** 2  # the blur of gathering, undone
    first, second = (fft.rfft(k, axis=0).real / sharing for k in (for_density, for_gradient))
    return first, second
