"""All that a network needs to know of one unit, as a sum over poles."""

from dataclasses import dataclass

import numpy as np

from stochosc.eigen.modes import Modes
from stochosc.spectral.krylov import Subspace
from stochosc.theory.unit import Unit

SETTLED = 1e-6  # the relative change at which the Krylov space is large enough
FIRST_STEPS, GROWTH = 6, 1.4  # of that space: for each function, and from one look to the next
HARMONICS = np.arange(0, 3.1, 0.5)  # of |lambda_1| and of omega_1: where it is looked at
CONSTANT = 1e-9  # of its size: a function with a smaller spread does not fluctuate


@dataclass(frozen=True)
class Transfer:
    """For functions f and pushes a: <a . grad (s - L)^-1 f>, and then <f' (s - L)^-1 f>.

    The first is the susceptibility of f, and the second the one-sided transform of its
    correlation with f'. Means are taken out.
    """

    eigenvalue: complex
    means: np.ndarray
    poles: np.ndarray
    rights: np.ndarray  # (pole, function)
    lefts: np.ndarray  # (pole, push and then function)
    error: float  # relative

    def at(self, omega: np.ndarray) -> np.ndarray:
        """(omega, function, push and then function)."""
        weighted = self.rights.T / (1j * omega[:, None, None] - self.poles)
        return weighted @ self.lefts


def transfer(modes: Modes, functions: np.ndarray, pushes: np.ndarray, error: float) -> Transfer:
    """Functions (function, node) are real, and `pushes` (push, variable, node) are forces.

    Both should be in units that make them comparable. `error` is that of the modes.
    """
    unit, means = Unit(modes), modes.mean(functions)
    centred = functions - means[:, None]
    varies = modes.mean(centred**2) > CONSTANT**2 * modes.mean(functions**2)
    centred[~varies] = 0
    coefficients, sigma = unit.project(list(centred)), abs(unit.eigenvalue)
    subspace = Subspace(unit.operator, sigma, coefficients)
    forces = (pushes * modes.probability).reshape(len(pushes), -1)
    weighted = centred * modes.probability
    lefts: list[list[float]] = []
    omega = np.outer(HARMONICS, [sigma, unit.eigenvalue.imag]).ravel()
    size, before = FIRST_STEPS * subspace.size, np.zeros(1)
    while True:
        grew = subspace.grow_to(size)
        for row in subspace.functions[len(lefts) :]:
            gradient = unit.expansion.gradient(row)[: pushes.shape[1]].ravel()
            lefts.append([*forces @ gradient, *weighted @ unit.expansion.values(row)])
        projected, sources = subspace.reduced(coefficients)
        thetas, vectors = np.linalg.eig(projected)
        poles = sigma + 1 / np.where(thetas == 0, -np.finfo(np.float32).tiny, thetas)
        parts = poles, np.linalg.solve(vectors, sources), vectors.T @ np.array(lefts)
        values = Transfer(unit.eigenvalue, means, *parts, 0.0).at(omega)
        change = float(np.abs(values - before).max() / np.abs(values).max())
        if change < SETTLED or not grew or subspace.is_full:
            return Transfer(
                unit.eigenvalue, means, *parts, error + change * (grew or subspace.is_full)
            )
        size, before = round(GROWTH * subspace.size), values
