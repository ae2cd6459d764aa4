"""From modes that a lag has shown to clusters of them, and the functions that L likes best."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from stochosc.eigen.sampled.process import Process
from stochosc.estimation.dictionary import Dictionary
from stochosc.estimation.edmd import orthonormal
from stochosc.estimation.samples import thinned
from stochosc.estimation.slowest import MOST_PAIRS

CLOSE = 0.3  # of their rate: a fit mixes modes that are nearer, so they are measured together
PARALLEL = 0.8  # a correlation of two modes from which noise may have split a double eigenvalue
CUTOFF = 1e-12  # lower than a lag allows, since L adds no sampling noise
RIDGE = 1e-14  # of the largest squared residual: an exact eigenfunction would be singular
LAG = 2  # samples, about a tenth of a decay time: the rough errors of a left function fade in it
CORRECTIONS = 3  # of the eigenvalue, each of which squares its error


class Mode(NamedTuple):
    eigenvalue: complex
    left: np.ndarray
    right: np.ndarray
    shape: np.ndarray  # the right function at some states, with mean 0 and norm 1

    def conjugate(self) -> "Mode":
        return Mode(
            self.eigenvalue.conjugate(), self.left.conj(), self.right.conj(), self.shape.conj()
        )

    def is_parallel_to(self, other: "Mode") -> bool:
        return bool(abs(np.vdot(self.shape, other.shape)) > PARALLEL)


@dataclass(frozen=True)
class Cluster:
    """Modes with nearly one eigenvalue; mostly one alone. Coefficients are (mode, function)."""

    centre: complex
    left: np.ndarray
    rights: tuple[np.ndarray, ...]  # fitted at a lag; and with the least residual, if L is known

    @classmethod
    def of(cls, modes: list[Mode]) -> "Cluster":
        values, left, right, _ = map(np.array, zip(*modes, strict=True))
        centre = complex(values.mean())
        is_real = values.imag.min() <= 0
        return cls(complex(centre.real) if is_real else centre, left, (right,))


def clusters(modes: list[Mode]) -> list[list[Mode]]:
    """In the order of the modes, which have Im >= 0. One near the real axis has its conjugate."""
    groups: list[list[Mode]] = []
    for mode in modes:
        near = (g for g in groups if any(_are_close(mode, other) for other in g))
        if (group := next(near, None)) is None:
            groups.append(group := [])
        group.append(mode)
    for group in groups:
        if any(_are_close(mode, mode.conjugate()) for mode in group):
            group += [mode.conjugate() for mode in group if mode.eigenvalue.imag]
    return groups


def counterpart(group: list[Mode], others: list[Mode]) -> list[Mode] | None:
    """As many modes of another fit, if it has them within a decay rate."""
    centre = Cluster.of(group).centre
    others = others + [mode.conjugate() for mode in others if mode.eigenvalue.imag]
    nearest = sorted(others, key=lambda mode: abs(mode.eigenvalue - centre))[: len(group)]
    if len(nearest) < len(group) or abs(nearest[-1].eigenvalue - centre) > -centre.real:
        return None
    return nearest


def _are_close(a: Mode, b: Mode) -> bool:
    share = 1 if a.is_parallel_to(b) else CLOSE
    return abs(a.eigenvalue - b.eigenvalue) < share * -max(a.eigenvalue.real, b.eigenvalue.real)


class Residuals:
    """L q - lambda q on a fit's own paths: its size, and what the slow modes see of it."""

    def __init__(
        self, process: Process, dictionary: Dictionary, modes: list[Mode], paths: np.ndarray
    ) -> None:
        """`paths` are (row, sample, path)."""
        generator = process.generator
        assert generator is not None
        self._modes = modes + [mode.conjugate() for mode in modes if mode.eigenvalue.imag]
        parts = (paths[:, :-LAG], paths[:, LAG:])
        earlier, states = (thinned(p.reshape(len(p), -1), MOST_PAIRS) for p in parts)
        lefts = np.array([mode.left for mode in self._modes])
        w = dictionary.evaluate(lefts, process.inputs.of(earlier))
        sums, seen, done = np.zeros((3, len(dictionary), len(dictionary))), 0.0, 0
        for table, applied in generator.tables(dictionary, states):
            sums += [table.T @ table, table.T @ applied, applied.T @ applied]
            own, done = w[:, done : done + len(table)], done + len(table)
            seen += np.array([own.real @ f + 1j * (own.imag @ f) for f in (table, applied)])
        process.charge(done, len(dictionary), generator.tables_per_state, gram=True)
        self._basis = orthonormal(sums[0] / done, CUTOFF)
        self._applied, self._squared = self._basis.T @ sums[1:] @ self._basis / done
        self._seen = seen @ self._basis / done

    def smoothed(self, cluster: Cluster) -> Cluster:
        """With the functions of least residual, among those whose residual no other mode sees.

        A Galerkin fit of L has false slow modes and a far larger residual. Least squares alone
        would buy a smaller one by mixing in slow modes, which no delay removes.
        """
        is_own = np.array([(mode.left == cluster.left).all(axis=1) for mode in self._modes])
        own, others = self._seen[:, is_own.argmax(axis=0)], self._seen[:, ~is_own.any(axis=1)]
        value, size = cluster.centre, len(cluster.left)
        # What L makes of a cluster's functions within their own span is no residual.
        within = np.zeros((len(self._applied), size))
        for _ in range(CORRECTIONS * size):
            constraints = np.vstack([own[0], others[1] - value * others[0]])
            targets = np.vstack([np.eye(size), others[0] @ within])
            right = self._least_residual(value, within, constraints, targets)
            matrix = own[1] @ right
            corrected = complex(np.trace(matrix)) / size
            if not abs(corrected - cluster.centre) < -cluster.centre.real:
                break
            value = corrected if cluster.centre.imag else complex(corrected.real)
            within = right @ (matrix - corrected * np.eye(size))
        return replace(cluster, rights=(cluster.rights[0], (self._basis @ right).T))

    def _least_residual(
        self, value: complex, within: np.ndarray, constraints: np.ndarray, targets: np.ndarray
    ) -> np.ndarray:
        """The q that minimises |L q - value q - within|, with constraints @ q = targets."""
        crossed = np.conj(value) * self._applied
        form = self._squared - crossed - crossed.conj().T
        form[np.diag_indices_from(form)] += abs(value) ** 2 + RIDGE * np.diag(self._squared).max()
        pull = self._applied.T @ within - np.conj(value) * within
        solved = np.linalg.solve(form, np.hstack([constraints.conj().T, pull]))
        moves, free = np.split(solved, [len(constraints)], axis=1)
        return free + moves @ np.linalg.solve(constraints @ moves, targets - constraints @ free)
