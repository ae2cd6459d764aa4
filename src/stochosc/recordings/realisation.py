"""The modes of a hidden state, from what one window of a record says about the next ones.

The windows share no sample, so white measurement noise drops out, and the shift of a window along
itself makes no false modes. Plain EDMD on delays has both faults.
"""

from typing import NamedTuple

import numpy as np

from stochosc.estimation.dictionary import Dictionary
from stochosc.estimation.edmd import orthonormal
from stochosc.estimation.samples import BLOCKS, Samples

CUTOFF = 1e-8  # combinations with less of the largest variance are left out
CHANCE = 3.0  # times sqrt(functions/windows): about the largest correlation that chance makes
SPARE = 3  # directions beyond those that stand out, since one too few biases lambda_1
MOST_DIRECTIONS = 16
FOLDS = 5  # parts of the record; each is measured with functions fitted on the others


class Fitted(NamedTuple):
    """Modes with Im >= 0, as coefficients of functions with mean 0."""

    multipliers: np.ndarray
    shown: np.ndarray  # (mode, function): what stands for Q*
    pairs: np.ndarray  # (fold, 2, mode, function): q and w, for each part of the record


def folds_of(blocks: np.ndarray, count: int) -> list[slice]:
    edges = np.searchsorted(blocks, np.arange(count + 1) * BLOCKS // count)
    return list(map(slice, edges[:-1], edges[1:]))


def realise(dictionary: Dictionary, samples: Samples, triples: np.ndarray) -> Fitted:
    """`triples` indexes a window, the next one, and one a lag after that.

    q is a function of the future and w of the past; the forecast of q from the past stands for Q*.
    What a fit learns by chance lasts as long as a window, and would pass for a slow mode on the
    windows that it has seen. Hence the folds.
    """
    parts = folds_of(samples.blocks[triples[0]], FOLDS)
    sums = np.array([_sums(dictionary, samples.states, triples[:, part]) for part in parts])
    total = sums.sum(axis=0)
    white = orthonormal(_covariances(total)[0], CUTOFF)
    _, near, far = white.T @ _covariances(total) @ white
    correlations = np.linalg.svd(near, compute_uv=False)
    clear = (correlations > CHANCE * np.sqrt(len(near) / triples.shape[1])).sum()
    rank = min(clear + SPARE, MOST_DIRECTIONS, (correlations > CUTOFF).sum())
    multipliers, q, w = _modes(near, far, rank)
    upper = multipliers.imag >= 0
    multipliers, q, w = multipliers[upper], q[upper], w[upper]
    pairs = []
    for own in sums:
        _, other_near, other_far = white.T @ _covariances(total - own) @ white
        _, *others = _modes(other_near, other_far, rank)
        pairs.append(_counterparts(q, w, *others))

    def coefficients(functions: np.ndarray) -> np.ndarray:
        weights = functions @ white.T
        constant = -weights @ total[0, 0, 1:] / total[0, 0, 0]
        return np.concatenate([constant[..., None], weights], axis=-1)

    return Fitted(multipliers, coefficients(q @ near.T), coefficients(np.array(pairs)))


def _modes(near: np.ndarray, far: np.ndarray, rank: int) -> tuple[np.ndarray, ...]:
    """Multipliers, and q and w of unit variance (mode, whitened function)."""
    past, correlations, future = np.linalg.svd(near)
    past, future = past[:, :rank], future[:rank].T
    correlations = correlations[:rank, None].clip(min=CUTOFF)
    multipliers, vectors = np.linalg.eig(past.T @ far @ future / correlations)
    q, w = future @ vectors, past @ (np.linalg.inv(vectors).T / correlations)
    return multipliers + 0j, *((f / np.linalg.norm(f, axis=0)).T + 0j for f in (q, w))


def _counterparts(
    q: np.ndarray, w: np.ndarray, other_q: np.ndarray, other_w: np.ndarray
) -> list[np.ndarray]:
    """Of another fit's modes, those that are most like these, and in phase with them."""
    overlaps = np.array([q @ other_q.conj().T, w @ other_w.conj().T])
    best = np.abs(overlaps.prod(axis=0)).argmax(axis=1)
    turns = np.exp(1j * np.angle(overlaps[:, np.arange(len(best)), best]))
    return [turns[0, :, None] * other_q[best], turns[1, :, None] * other_w[best]]


def _sums(dictionary: Dictionary, states: np.ndarray, triples: np.ndarray) -> np.ndarray:
    """Of the products of the first window's functions with those of all three windows."""
    sums = np.zeros((3, len(dictionary), len(dictionary)))
    for chunk in dictionary.chunks(triples.shape[1]):
        used, where = np.unique(triples[:, chunk], return_inverse=True)
        tables = dictionary.table(states[:, used])[where.reshape(3, -1)]
        sums += tables[0].T @ tables
    return sums


def _covariances(sums: np.ndarray) -> np.ndarray:
    moments = sums / max(sums[0, 0, 0], 1)
    means = moments[:, 0, 1:]
    return moments[:, 1:, 1:] - means[0, :, None] * means[:, None, :]
