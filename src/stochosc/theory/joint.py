"""The pair to all orders in epsilon: its joint generator on products of the units' functions."""

from dataclasses import dataclass

import numpy as np

from stochosc.theory.basis import Reduced
from stochosc.theory.kronecker import ShiftedSolver

MAX_KRYLOV = 160


@dataclass
class Joint:
    cross_spectra: np.ndarray  # (observable, omega), of the partner's with the model's
    eigenvalues: np.ndarray  # the two that continue the units' lambda_1, by rising frequency
    unstable: bool  # whether a growing mode shows in either Q*_1


def solve_joint(
    first: Reduced, second: Reduced, epsilon: float, omega: np.ndarray, decay: float
) -> Joint:
    """Only linear solves touch the joint matrix: near epsilon = 0 its eigenvalues coincide."""
    n, m = len(first.generator), len(second.generator)
    terms = [(first.generator, np.eye(m)), (np.eye(n), second.generator)]
    terms += [(epsilon * a, b) for a, b in zip(first.felt, second.exerted, strict=True)]
    terms += [(epsilon * b, a) for b, a in zip(first.exerted, second.felt, strict=True)]
    lefts, rights = (np.array(side) for side in zip(*terms, strict=True))

    # The constant is the first function, so dropping it leaves the dynamics of fluctuations.
    drift_of_means = (lefts[:, 0].T @ rights[:, 0]).reshape(-1, 1)[1:]
    mean = np.append(1, ShiftedSolver(lefts.mT, rights.mT, 0)(-drift_of_means).real).reshape(n, m)
    starts, probes = [], []
    for k in range(len(first.observables)):
        functions = np.zeros((2, n, m), complex)
        functions[0, :, 0], functions[1, 0, :] = first.observables[k], second.observables[k]
        weighted = np.array([first.conjugates[k].T @ mean, mean @ second.conjugates[k]])
        starts += list(functions.reshape(2, -1)[:, 1:])
        probes += list((weighted - weighted[:, :1, :1] * mean).reshape(2, -1)[:, 1:])

    shift = complex(max(3 * decay, np.ptp(omega) / 4), (omega[0] + omega[-1]) / 2)
    solve = ShiftedSolver(lefts, rights, shift)
    sources, block = np.array(starts).T, np.array(starts).T
    basis = images = np.empty((n * m - 1, 0), complex)
    spectra = np.zeros((len(starts) // 2, len(omega)), complex)
    for step in range(1, MAX_KRYLOV // len(starts)):
        block = _new_directions(block, basis)
        basis = np.hstack([basis, block])
        block = solve(block)
        images = np.hstack([images, block])
        if step % 4 and block.size:
            continue
        projected = basis.conj().T @ images
        systems = (1j * omega - shift)[:, None, None] * projected - np.eye(len(projected))
        # forms[omega, i, j] = <conj(observable i) (i omega - L)^-1 observable j>
        forms = (
            np.array(probes)
            @ basis
            @ np.linalg.solve(systems, projected @ basis.conj().T @ sources)
        )
        even, odd = np.arange(0, len(starts), 2), np.arange(1, len(starts), 2)
        before, spectra = spectra, (forms[:, even, odd] + forms[:, odd, even].conj()).T
        if (
            not block.size
            or np.abs(spectra - before).max() <= 1e-7 * np.abs(spectra).max() + 1e-12 / decay
        ):
            break
    return Joint(
        spectra,
        *_leading(projected, shift, basis.conj().T @ sources[:, :2], np.array(probes[:2]) @ basis),
    )


def _new_directions(block: np.ndarray, basis: np.ndarray) -> np.ndarray:
    block = block / np.linalg.norm(block, axis=0)
    directions, sizes, _ = np.linalg.svd(
        block - basis @ (basis.conj().T @ block), full_matrices=False
    )
    directions = directions[:, sizes > 1e-11]
    return np.linalg.qr(directions - basis @ (basis.conj().T @ directions))[0]


def _leading(
    projected: np.ndarray, shift: complex, sources: np.ndarray, probes: np.ndarray
) -> tuple[np.ndarray, bool]:
    """The two poles that carry most of the two Q*_1's variance, and whether any such pole grows."""
    thetas, vectors = np.linalg.eig(projected)
    values = shift + 1 / thetas
    residues = np.abs(((probes @ vectors).T * np.linalg.solve(vectors, sources)).sum(axis=1))
    strongest = np.argsort(-residues)[:2]
    pair = values[strongest]
    return pair[np.argsort(pair.imag)], bool(
        (values.real[residues > 0.01 * residues.max()] >= 0).any()
    )
