"""A coupled pair's cross-spectrum three ways: mode sum, complete first order, and all orders."""

import numpy as np

from stochosc.dynamics.fields import observed
from stochosc.eigen.modes import Modes
from stochosc.models.pair import Force
from stochosc.theory.basis import Basis
from stochosc.theory.first_order import FirstOrder, first_order
from stochosc.theory.joint import Joint, solve_joint
from stochosc.theory.separation import separate
from stochosc.theory.unit import Unit

BASIS_SIZES = (12, 19, 27, 36, 46, 58, 72, 90)


class PairTheory:
    """Holds all that does not depend on epsilon, for use at many coupling strengths."""

    def __init__(
        self,
        modes: tuple[Modes, Modes],
        forces: tuple[Force, ...],
        omega: np.ndarray,
        weights: np.ndarray,
        terms: int,
        raw: bool,
    ) -> None:
        """With `raw`, the joint solution also has the cross-spectrum of the first variables."""
        self.omega, self.weights = omega, weights
        twins = modes[0] is modes[1]
        first = Unit(modes[0])
        self.units = [first, first if twins else Unit(modes[1])]
        separated = [separate(forces[side], modes[side], modes[1 - side]) for side in (0, 1)]
        products = [found for found, _ in separated]
        self.remainder = max(remainder for _, remainder in separated)
        self.first_order: FirstOrder = first_order(self.units, products, omega, weights, terms)
        self._bases: list[Basis] = []
        for side, unit in enumerate(self.units):
            observables = [unit.modes.values[0]]
            if raw:
                observables.append(observed(unit.modes.model, unit.modes.nodes)[0])
            symmetric = side == 1 and twins and forces[0] == forces[1]
            self._bases.append(
                self._bases[0]
                if symmetric
                else Basis(unit, products[side], products[1 - side], observables)
            )

    def all_orders(self, epsilon: float, max_basis: int) -> tuple[Joint, float, int]:
        """The joint solution, its relative change from the last basis but one, and the size.

        The basis grows until that change is small beside the error of the first order.
        """
        decay = max(-unit.eigenvalue.real for unit in self.units)
        sizes = [size for size in BASIS_SIZES if size < 0.85 * max_basis] + [max_basis]
        previous, change = None, np.inf
        for size in sizes:
            first, second = (basis.reduced(size) for basis in self._bases)
            joint = solve_joint(first, second, epsilon, self.omega, decay)
            spectrum = joint.cross_spectra[0]
            if previous is not None:
                norm = self._norm(spectrum) + 1e-9 * self._norm(np.ones(1) / decay)
                change = self._norm(spectrum - previous) / norm
                error = self._norm(spectrum - epsilon * self.first_order.complete) / norm
                if change <= max(2e-5, min(0.03 * error, 2e-3)):
                    break
            previous = spectrum
        return joint, change, max(len(first.generator), len(second.generator))

    def _norm(self, values: np.ndarray) -> float:
        return float(np.sqrt((np.abs(values) ** 2 * self.weights).sum()))
