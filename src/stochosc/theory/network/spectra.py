"""The spectral matrix (1 - epsilon chi W)^-1 S0 (1 - epsilon chi W)^-H, and its first order."""

from functools import partial

import numpy as np

from stochosc.models.network.wiring import Wiring
from stochosc.theory.network.mean_field import MeanField, State, solve_feedback

# The first variable and Q*_1, from a Population's last three functions.
OBSERVED = np.array([[1, 0, 0], [0, 1, 1j]])


def spectral_matrices(
    field: MeanField, state: State, readouts: np.ndarray, omega: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Resummed and to first order, each (observable, readout, other readout, omega).

    `readouts` (readout, unit) are the weights of sums over units. Each sum is written as one over
    the units' own, independent fluctuations, which takes one sparse solve and no matrix.
    """
    count, inputs, backward = field.signals, state.inputs.shape[1], field.wiring.transposed()
    direct = np.einsum("ru,of->ufor", readouts, OBSERVED)
    resummed, first_order = [], []
    for frequency in omega:
        transfer = field.transfer(state, frequency)
        chi, correlation = state.epsilon * transfer[..., :count], transfer[..., inputs:]
        own = correlation + correlation.conj().swapaxes(1, 2)
        once = _through(backward, chi[:, count:], direct)
        always = solve_feedback(partial(_through, backward, chi[:, :count]), once)
        weights = np.concatenate([always, direct], axis=1)
        resummed.append(_form(weights, own, weights))
        across = _form(once, own[:, :count, count:], direct)
        alone = _form(direct, own[:, count:, count:], direct)
        first_order.append(alone + across + across.conj().swapaxes(1, 2))
    return np.stack(resummed, axis=-1), np.stack(first_order, axis=-1)


def _through(backward: Wiring, chi: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """From weights of the units' functions to those of the signals that drive them."""
    on_inputs = np.einsum("ufk,ufor->ukor", chi, weights)
    return (backward @ on_inputs.reshape(len(chi), -1)).reshape(on_inputs.shape)


def _form(left: np.ndarray, spectra: np.ndarray, right: np.ndarray) -> np.ndarray:
    return np.einsum("ugor,ugos->ors", np.einsum("ufor,ufg->ugor", left, spectra), right.conj())
