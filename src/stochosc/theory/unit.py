"""One oscillator of a pair: its modes, with the generator behind them."""

from functools import cached_property

import numpy as np

from stochosc.eigen.modes import Modes
from stochosc.spectral.factor import Solver
from stochosc.spectral.krylov import Subspace
from stochosc.theory.lines import cross_spectrum, pole


class Unit:
    def __init__(self, modes: Modes) -> None:
        expansion = modes.expansion()
        assert expansion, "the theory of a pair needs a resolvent"
        self.modes, self.expansion, self.operator = modes, expansion, expansion.operator
        self.eigenvalue = complex(modes.eigenvalues[0])

    @cached_property
    def _mass_solver(self) -> Solver:
        return self.operator.pencil.factor(None)

    def moments(self, values: np.ndarray) -> np.ndarray:
        if np.iscomplexobj(values):
            return self.moments(values.real) + 1j * self.moments(values.imag)
        return self.expansion.moments(values)

    def divide_by_mass(self, moments: np.ndarray) -> np.ndarray:
        if np.iscomplexobj(moments):
            return self.divide_by_mass(moments.real) + 1j * self.divide_by_mass(moments.imag)
        return self._mass_solver(moments.T, False).T

    def project(self, functions: list[np.ndarray]) -> np.ndarray:
        """Coefficients of functions that are given at the nodes."""
        return self.divide_by_mass(np.array([self.moments(values) for values in functions]))

    def spectrum_with_mode(self, function: np.ndarray, omega: np.ndarray) -> np.ndarray:
        """The complete cross-spectrum of a function with Q*_1, from the generator's resolvent."""
        modes = self.modes
        coefficients = self.project([function])
        left = self.moments(modes.values[0].conj() * self.expansion.values(self.expansion.density))
        shift = complex(max(np.ptp(omega) / 3, -self.eigenvalue.real), (omega[0] + omega[-1]) / 2)
        subspace = Subspace(self.operator, shift, coefficients)
        later = np.zeros(len(omega), complex)
        for size in range(8, 200 if subspace.size else 0, 8):
            subspace.grow_to(size)
            before, later = later, subspace.resolvent_form(left, coefficients[0], 1j * omega)
            if np.abs(later - before).max() <= 1e-7 * np.abs(later).max():
                break
        return later + (left @ coefficients[0]) * pole(self.eigenvalue, omega).conj()

    def mode_terms(self, function: np.ndarray, omega: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """That spectrum as a term (term, omega) for each mode and conjugate, and their lambda."""
        modes = self.modes
        known = np.isfinite(self.expansion.forward[:, 0])
        paired = known & (modes.eigenvalues.imag != 0)
        eigenvalues, forward, values = (
            np.concatenate([part[known], part[paired].conj()])
            for part in (modes.eigenvalues, self.expansion.forward, modes.values)
        )
        weights = (forward @ self.moments(function)) * modes.mean(values * modes.values[0].conj())
        return cross_spectrum(
            eigenvalues[:, None], self.eigenvalue, weights[:, None], omega
        ), eigenvalues
