"""Zeros of the drift, and the cloud of states that noise holds around each."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import LinAlgError, matrix_balance

from stochosc.dynamics.fields import Fields
from stochosc.dynamics.tape import Replayed

MAX_EQUILIBRIA = 12
NEWTON_STEPS, NEWTON_ACCURACY = 60, 1e-12
MARGINAL = 1e-9  # a growth rate this small beside the others has no sign
LOST_RATE = 1e-13  # beside the fastest: rounding then hides a drift, and makes false roots
_COFACTOR_SIGNS = np.array([[1.0, -1.0], [-1.0, 1.0]])[:, :, None]


@dataclass
class Equilibrium:
    state: np.ndarray
    rates: np.ndarray  # eigenvalues of the Jacobian
    spread: np.ndarray  # a square root of the covariance of the linearised fluctuations

    @property
    def stable(self) -> bool:
        return bool(self.rates.real.max() < -MARGINAL * np.abs(self.rates.imag).max())


def times(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """Products of shapes (d, k, n) and (k, n)."""
    return np.add.reduce(matrices * vectors, 1)


def invert_each(matrices: np.ndarray) -> np.ndarray:
    """Of shape (d, d, n). A singular one gives NaN, not an error."""
    if len(matrices) == 1:
        return 1 / matrices
    if len(matrices) == 2:
        determinant = matrices[0, 0] * matrices[1, 1] - matrices[0, 1] * matrices[1, 0]
        return matrices[::-1, ::-1].swapaxes(0, 1) * (_COFACTOR_SIGNS / determinant)
    stacked = matrices.transpose(2, 0, 1).copy()
    singular = ~(np.abs(np.linalg.det(stacked)) > 0)
    stacked[singular] = np.eye(len(matrices))
    return np.where(singular, np.nan, np.linalg.inv(stacked).transpose(1, 2, 0))


def solve_each(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    return times(invert_each(matrices), vectors)


def find_equilibria(
    fields: Fields, starts: np.ndarray, per_capita: np.ndarray | bool = False
) -> list[Equilibrium]:
    """Newton's method from every start at once; it does not care for units.

    From the starts marked `per_capita` it solves f/x = 0, and so is not drawn to a root at 0.
    Where there are more than MAX_EQUILIBRIA, these are the nearest ones and then the farthest.
    """
    x, roots, divided = starts, [starts[:, :0]], np.resize(per_capita, starts.shape[1]) * 1.0
    for iteration in range(NEWTON_STEPS):
        x, change = _newton_step(x, *fields.together(x)[:2], divided)
        x = fields.confine(x)
        if not (going := change > NEWTON_ACCURACY).all():
            roots.append(x[:, change <= NEWTON_ACCURACY])
            x, divided = x.compress(going, axis=1), divided[going]
        if x.shape[1] < (1 if iteration < 25 else starts.shape[1] // 2):
            break
    candidates = np.concatenate(roots, axis=1)
    candidates = candidates[:, np.isfinite(candidates).all(axis=0)]
    candidates = candidates[:, np.argsort(np.abs(candidates).sum(axis=0))]
    found: list[Equilibrium] = []
    for _ in range(3 * MAX_EQUILIBRIA):
        if not candidates.size or len(found) > MAX_EQUILIBRIA:
            break
        state = candidates[:, 0 if len(found) < MAX_EQUILIBRIA else -1]
        radius = 1e-8 * np.abs(state) + 1e-11 * np.abs(state).max() + 1e-25
        if equilibrium := _linearise(fields, state):
            found.append(equilibrium)
            radius = radius + 1e-3 * np.linalg.norm(equilibrium.spread, axis=1)
        candidates = candidates[:, (np.abs(candidates.T - state) > radius).any(axis=1)]
    return found


@Replayed
def _newton_step(
    x: np.ndarray, drift: np.ndarray, jacobian: np.ndarray, divided: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The next states, and their relative change; that is NaN where they are not finite."""
    quotients = np.eye(len(x))[:, :, None] * np.where(divided, drift / x, 0)
    step = solve_each(jacobian - quotients, drift)
    # A component may converge to 0, so it is judged against the others as well.
    size = np.abs(x := x - step)
    return x, np.maximum.reduce(np.abs(step) / (size + 1e-4 * np.maximum.reduce(size) + 1e-30))


def _linearise(fields: Fields, state: np.ndarray) -> Equilibrium | None:
    jacobian, diffusion = fields.jacobian(state), fields.diffusion(state)
    if not (np.isfinite(jacobian).all() and np.isfinite(diffusion).all()):
        return None
    jacobian, (units, _) = matrix_balance(jacobian, permute=False, separate=True)
    rates = np.linalg.eigvals(jacobian)
    if np.abs(rates).min() < LOST_RATE * np.abs(rates).max():
        return None
    identity = np.eye(len(state))
    # An unstable point has no covariance; mirroring its growth gives the scale of escape.
    growth = rates.real.max()
    marginal = abs(growth) < MARGINAL * np.abs(rates).max()
    damped = jacobian - (1e-2 * np.abs(rates).max() if marginal else max(2 * growth, 0)) * identity
    try:
        lyapunov = np.kron(damped, identity) + np.kron(identity, damped)
        source = -2 * diffusion / np.outer(units, units)
        covariance = np.linalg.solve(lyapunov, source.ravel()).reshape(identity.shape)
        scales = np.sqrt(np.abs(np.diag(covariance))) + 1e-150
        variances, axes = np.linalg.eigh(covariance / np.outer(scales, scales))
    except LinAlgError:
        return None
    spread = (units * scales)[:, None] * axes * np.sqrt(np.abs(variances))
    return Equilibrium(state, rates, spread) if np.isfinite(spread).all() else None
