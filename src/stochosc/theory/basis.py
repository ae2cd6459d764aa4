"""A few dozen functions of one unit, on whose products the pair's generator is projected."""

from dataclasses import dataclass

import numpy as np

from stochosc.theory.separation import Product
from stochosc.theory.unit import Unit

PER_GENERATION = 6
LEADING_PRODUCTS = 4  # of a force, that steer the choice of functions


@dataclass
class Reduced:
    """Operators and functions in the basis, whose first member is the constant 1."""

    generator: np.ndarray
    felt: list[np.ndarray]  # a d/dx for each product of the force on this unit
    exerted: list[np.ndarray]  # multiplication by b for each product of the force on the other
    observables: np.ndarray  # (observable, function)
    conjugates: np.ndarray  # multiplication by each observable's conjugate


class Basis:
    """Grows from Q*_1 and the coupling functions, by what the coupling and the dynamics make
    of the functions so far. It is orthonormal under P0, and its leading members never change."""

    def __init__(
        self, unit: Unit, felt: list[Product], exerted: list[Product], observables: list[np.ndarray]
    ) -> None:
        self.unit, self.felt, self.exerted, self.observables = unit, felt, exerted, observables
        size = unit.operator.pencil.size
        self._positive = np.abs(unit.modes.probability)
        self._coefficients = np.empty((0, size))
        self._values = np.empty((0, self._positive.size))
        self._waiting = np.empty((0, size))
        self._expanded = self._generation = 0
        self._reduced: dict[int, Reduced] = {}
        mode = unit.modes.values[0]
        self._take(np.ones((1, size)))
        self._take(_real_parts(unit.expansion.backward[:1]))
        factors = [p.other for p in exerted[:LEADING_PRODUCTS]] + [
            p.own for p in felt[:LEADING_PRODUCTS]
        ]
        self._take(unit.project([mode.real, *observables[1:], *factors]))
        self._take(_real_parts(unit.project([np.abs(mode) ** 2, mode**2])))

    def _at_nodes(self, rows: np.ndarray) -> np.ndarray:
        return np.array([self.unit.expansion.values(row) for row in rows])

    def _take(
        self, candidates: np.ndarray, most: int = 99, weights: np.ndarray | None = None
    ) -> np.ndarray:
        """Add the candidates that bring most that is new. Returns what is left of the others."""
        values = self._at_nodes(candidates)
        sizes = np.sqrt(values**2 @ self._positive) + 1e-300
        scales = (1 / sizes if weights is None else weights)[:, None]
        candidates, values, floor = (
            candidates * scales,
            values * scales,
            1e-5 * sizes * scales[:, 0],
        )
        for _ in range(2):
            overlaps = (values * self._positive) @ self._values.T
            candidates, values = (
                candidates - overlaps @ self._coefficients,
                values - overlaps @ self._values,
            )
        for _ in range(most):
            left = np.sqrt(values**2 @ self._positive)
            if not (left > floor).any():
                return candidates[:0]
            best = np.argmax(left * (left > floor))
            new, new_values = candidates[best] / left[best], values[best] / left[best]
            self._coefficients = np.vstack([self._coefficients, new])
            self._values = np.vstack([self._values, new_values])
            overlaps = (values @ (new_values * self._positive))[:, None]
            candidates, values = candidates - overlaps * new, values - overlaps * new_values
        return candidates[np.argsort(-(values**2 @ self._positive))[: 3 * PER_GENERATION]]

    def _grow(self) -> None:
        unit = self.unit
        self._generation += 1
        modes = unit.expansion.backward[self._generation : self._generation + 1]
        if len(modes):
            self._take(_real_parts(modes))
        fresh = range(max(1, self._expanded), len(self._values))
        self._expanded = len(self._values)
        sources: list[np.ndarray] = []
        weights: list[float] = []
        for k in fresh:
            values, gradient = self._values[k], unit.expansion.gradient(self._coefficients[k])
            sources += [
                values,
                values * unit.modes.values[0].real,
                values * unit.modes.values[0].imag,
            ]
            sources += [p.own * gradient[p.variable] for p in self.felt[:LEADING_PRODUCTS]]
            sources += [p.other * values for p in self.exerted[:LEADING_PRODUCTS]]
            weights += [1 / (k + 2) ** 2] * (len(sources) - len(weights))
        candidates = self._waiting
        if sources:
            # The resolvent keeps what lives long enough to matter, and smooths away the rest.
            solver = unit.operator.solver(2 * abs(unit.eigenvalue))
            smoothed = solver(np.array([unit.moments(source) for source in sources]).T, False).T
            sizes = np.sqrt([source**2 @ self._positive for source in sources]) + 1e-300
            candidates = np.vstack([candidates, smoothed * (np.array(weights) / sizes)[:, None]])
        if len(candidates):
            self._waiting = self._take(candidates, PER_GENERATION, np.ones(len(candidates)))

    def reduced(self, size: int) -> Reduced:
        """With `size` functions, or all that there are."""
        while len(self._values) < size and self._generation < size:
            self._grow()
        if size not in self._reduced:
            self._reduced[size] = self._project(self._coefficients[:size], self._values[:size])
        return self._reduced[size]

    def _project(self, coefficients: np.ndarray, values: np.ndarray) -> Reduced:
        unit = self.unit
        # The signed density is the more accurate, as long as its ripple leaves a norm.
        tests = values * unit.modes.probability
        if np.linalg.eigvalsh(tests @ values.T)[0] < 0.3:
            tests = values * self._positive
        tests = np.linalg.solve(tests @ values.T, tests)
        changes = unit.divide_by_mass((unit.operator.matrix @ coefficients.T).T)
        gradients = np.array([unit.expansion.gradient(row) for row in coefficients])

        def times(function: np.ndarray) -> np.ndarray:
            if np.iscomplexobj(function):
                return times(function.real) + 1j * times(function.imag)
            return (tests * function) @ values.T

        conjugates = np.array([times(function.conj()) for function in self.observables])
        return Reduced(
            generator=tests @ self._at_nodes(changes).T,
            felt=[(tests * p.own) @ gradients[:, p.variable].T for p in self.felt],
            exerted=[times(p.other) for p in self.exerted],
            observables=conjugates[:, :, 0].conj() / values[0, 0],
            conjugates=conjugates,
        )


def _real_parts(rows: np.ndarray) -> np.ndarray:
    parts = np.vstack([rows.real, rows.imag])
    return parts[np.abs(parts).max(axis=1) > 1e-12 * np.abs(parts).max()]
