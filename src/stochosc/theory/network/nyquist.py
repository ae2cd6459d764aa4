"""Where an eigenvalue of chi(omega) W crosses the positive real axis furthest out."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

EXHAUSTED = 1e-9  # what is left of a vector in an invariant Krylov space
NILPOTENT = 1e-4  # of the norm: rounding gives a one-way chain of four such eigenvalues
FINE = 3e-3  # of a crossing's value: over so short a way its eigenvalue moves in a straight line
SLIGHT = 1e-3  # of the largest eigenvalue: smaller ones cross in rounding error, or never matter
MOST_BISECTIONS = 80


class Crossing(NamedTuple):
    value: float  # 0 if there is none
    omega: float
    radius: float  # the largest eigenvalue's size, at any frequency


def ritz_values(
    apply: Callable[[np.ndarray], np.ndarray], start: np.ndarray, steps: int
) -> np.ndarray:
    """By Arnoldi's method. They trace the spectrum's rim, and move smoothly with the matrix."""
    basis = np.empty((steps + 1, start.size), complex)
    basis[0] = start.ravel() / np.linalg.norm(start)
    projected = np.zeros((steps + 1, steps), complex)
    for step in range(steps):
        vector = apply(basis[step].reshape(start.shape)).ravel()
        for _ in range(2):
            overlaps = (basis[: step + 1] @ vector.conj()).conj()
            vector = vector - overlaps @ basis[: step + 1]
            projected[: step + 1, step] += overlaps
        projected[step + 1, step] = length = np.linalg.norm(vector)
        if length <= EXHAUSTED * np.abs(projected).max():
            break
        basis[step + 1] = vector / length
    values = np.linalg.eigvals(projected[: step + 1, : step + 1])
    return values * (np.abs(values) > NILPOTENT * np.abs(projected).max())


def furthest_crossing(
    eigenvalues: Callable[[float], np.ndarray], intervals: Sequence[tuple[float, float]]
) -> Crossing:
    """The intervals of omega must be so short that eigenvalues can be told apart across them."""
    radius = max(np.abs(eigenvalues(end)).max() for interval in intervals for end in interval)
    found = [
        candidate for ends in intervals for candidate in _candidates(eigenvalues, ends, radius)
    ]
    for _ in range(MOST_BISECTIONS):
        if not found:
            return Crossing(0.0, np.nan, radius)
        best = max(found, key=lambda candidate: candidate.value + candidate.way)
        if best.way < FINE * best.value:
            break
        low, high = best.ends
        found = [candidate for candidate in found if candidate.ends != best.ends]
        for half in ((low, (low + high) / 2), ((low + high) / 2, high)):
            found += _candidates(eigenvalues, half, radius)
    return Crossing(best.value, best.omega if best.ends[0] > 0 else 0.0, radius)


class _Candidate(NamedTuple):
    value: float
    omega: float
    way: float  # that its eigenvalue goes within the interval
    ends: tuple[float, float]


def _candidates(
    eigenvalues: Callable[[float], np.ndarray], ends: tuple[float, float], radius: float
) -> list[_Candidate]:
    before, after = map(eigenvalues, ends)
    rows, columns = linear_sum_assignment(np.abs(before[:, None] - after) ** 2)
    found = []
    for a, b in zip(before[rows], after[columns], strict=True):
        if a.imag * b.imag <= 0 and a.imag != b.imag:
            share = a.imag / (a.imag - b.imag)
            value, omega = a.real + share * (b - a).real, ends[0] + share * (ends[1] - ends[0])
            found.append(_Candidate(float(value), float(omega), float(abs(b - a)), ends))
    return [candidate for candidate in found if candidate.value > SLIGHT * radius]
