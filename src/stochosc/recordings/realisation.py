"""The modes of a hidden state, from what one window of a record says about the next ones.

The windows share no sample, so white measurement noise drops out, and the shift of a window along
itself makes no false modes. Plain EDMD on delays has both faults.
"""

import numpy as np

from stochosc.estimation.dictionary import Dictionary
from stochosc.estimation.edmd import orthonormal

CUTOFF = 1e-8  # combinations with less of the largest variance are left out
CHANCE = 3.0  # times sqrt(functions/windows): about the largest correlation that chance makes
SPARE = 3  # directions beyond those that stand out, since one too few biases lambda_1
MOST_DIRECTIONS = 16


def realise(
    dictionary: Dictionary, states: np.ndarray, triples: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Multipliers with Im >= 0, and three sets of functions (mode, function) with mean 0.

    `triples` indexes a window, the next one, and one a lag after that. The functions are q of
    the future, w of the past, and the forecast of q from the past, which stands for Q*.
    """
    gram, near, far, later_means = _moments(dictionary, states, triples)
    white = orthonormal(gram, CUTOFF)
    past, correlations, future = np.linalg.svd(white.T @ near @ white)
    clear = (correlations > CHANCE * np.sqrt(white.shape[1] / triples.shape[1])).sum()
    rank = min(clear + SPARE, MOST_DIRECTIONS, (correlations > CUTOFF).sum())
    past, future = white @ past[:, :rank], white @ future[:rank].T
    correlations = correlations[:rank, None]
    multipliers, vectors = np.linalg.eig(past.T @ far @ future / correlations)
    q, w = future @ vectors, past @ (np.linalg.inv(vectors).T / correlations)
    forecast = past @ (correlations * vectors)
    upper = multipliers.imag >= 0
    q, w, forecast = (np.c_[-later_means @ f, f.T][upper].astype(complex) for f in (q, w, forecast))
    return multipliers[upper].astype(complex), q, w, forecast


def _moments(
    dictionary: Dictionary, states: np.ndarray, triples: np.ndarray
) -> tuple[np.ndarray, ...]:
    """Covariances of the first window's functions with all three windows', and the means."""
    sums = np.zeros((3, len(dictionary), len(dictionary)))
    for chunk in dictionary.chunks(triples.shape[1]):
        used, where = np.unique(triples[:, chunk], return_inverse=True)
        tables = dictionary.table(states[:, used])[where.reshape(3, -1)]
        sums += tables[0].T @ tables
    sums /= triples.shape[1]
    means = sums[:, 0, 1:]
    return *(sums[:, 1:, 1:] - means[0, :, None] * means[:, None, :]), means[0]
