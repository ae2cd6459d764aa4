"""Bottlenecks where two equilibria have just annihilated. Paths linger there as at a saddle.

Along its slow direction a ghost is ds = (a + b s^2) dt + sqrt(2 D) dW. Its mode decays at least
as fast as a^2/4D, where the drift decides, plus about (b^2 D)^(1/3), where the noise does.
"""

import numpy as np

from stochosc.dynamics.equilibria import solve_each, times
from stochosc.dynamics.fields import Fields
from stochosc.dynamics.repellers import Repeller
from stochosc.dynamics.tape import Replayed

DESCENT_STEPS = 30
BOLDER, MORE_CAREFUL = 0.3, 5.0  # factors of the damping after a step that gains, or does not
SINGULAR = 0.1  # at a bottleneck the slope along the slow direction is this far below the scale's
FASTER = 1.05  # the least rise of the speed on both sides, where a parabola gives 1.25
NUDGE = 0.01  # spreads
SAME = 0.3  # spreads, within which two descents have found one place
MAX_PLACES = 16  # that are looked at, slowest first; equilibria are among them


def find_ghosts(fields: Fields, starts: np.ndarray, units: np.ndarray) -> list[Repeller]:
    x, speeds = _slowest_places(fields, starts, units)
    x, ghosts = x[:, np.argsort(speeds)], []
    for _ in range(MAX_PLACES):
        if not x.size:
            break
        if ghost := _ghost(fields, x[:, 0], units):
            ghosts.append(ghost)
        x = x[:, (np.abs(fields.difference(x, x[:, 0]).T) > SAME * units).any(axis=1)]
    return ghosts


def _slowest_places(
    fields: Fields, x: np.ndarray, units: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Local minima of the speed, by Levenberg and Marquardt from every start at once."""
    scale, damping = units[:, None] * np.ones(x.shape), np.ones(x.shape[1])
    here = fields.together(x)[:2]
    for _ in range(DESCENT_STEPS):
        trial = fields.confine(_descended(x, *here, scale, damping)[0])
        x, damping, *here = _kept(x, *here, trial, *fields.together(trial)[:2], scale, damping)
    speeds = np.linalg.norm(here[0] / scale, axis=0)
    usable = np.isfinite(speeds) & fields.holds(x)
    return x[:, usable], speeds[usable]


@Replayed
def _descended(
    x: np.ndarray, drift: np.ndarray, jacobian: np.ndarray, scale: np.ndarray, damping: np.ndarray
) -> tuple[np.ndarray]:
    velocity, transposed = drift / scale, (jacobian * scale / scale[:, None]).swapaxes(0, 1)
    normal = np.add.reduce(transposed[:, None] * transposed, 2)
    normal = normal + damping * np.add.reduce(velocity * velocity) * np.eye(len(x))[:, :, None]
    return (x - solve_each(normal, times(transposed, velocity)) * scale,)


@Replayed
def _kept(*arrays: np.ndarray) -> tuple[np.ndarray, ...]:
    """From x, f and the Jacobian here and at the trial, the scale, and the damping."""
    here, there, (scale, damping) = arrays[:3], arrays[3:6], arrays[6:]
    before, after = (np.add.reduce(f * f) for f in (here[1] / scale, there[1] / scale))
    x, *fields = (np.where(after < before, *pair) for pair in zip(there, here, strict=True))
    return x, damping * np.where(after < before, BOLDER, MORE_CAREFUL), *fields


def _ghost(fields: Fields, state: np.ndarray, units: np.ndarray) -> Repeller | None:
    jacobian = fields.jacobian(state) * units / units[:, None]
    if not np.isfinite(jacobian).all():
        return None
    rates, right = np.linalg.eig(jacobian)
    slow = np.argmin(np.abs(rates))
    along, across = right[:, slow].real * units, np.linalg.pinv(right)[slow].real / units
    behind, here, ahead = (across @ fields.drift(state + k * NUDGE * along) for k in (-1, 0, 1))
    curvature = (behind - 2 * here + ahead) / (2 * NUDGE**2)
    diffusion = across @ fields.diffusion(state) @ across
    if rates[slow].imag or not (
        diffusion > 0 and rates[slow].real ** 2 < SINGULAR * here * curvature
    ):
        return None
    # On a plateau, rounding passes for curvature. Here the speed should be up by a quarter.
    sides = np.sqrt(here / curvature) / 2 * np.outer(along, [-1, 1])
    if not (across @ fields.drift(state[:, None] + sides) / here > FASTER).all():
        return None
    rate = here**2 / (4 * diffusion) + (curvature**2 * diffusion) ** (1 / 3)
    width = (diffusion / abs(curvature)) ** (1 / 3)
    return Repeller(state, float(rate), np.diag(np.abs(along) * width + NUDGE * units))
