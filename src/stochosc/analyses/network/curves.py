"""A matrix of spectra: its frequencies, and its place in a dataset."""

from typing import Any

import numpy as np

from stochosc.estimation.errors import Band

OBSERVABLES = ["first_variable", "Q"]
_SPECTRUM = ("observable", "readout", "omega")
_MATRIX = ("observable", "readout", "other_readout", "omega")


def band_of(eigenvalues: np.ndarray, widths: np.ndarray) -> Band:
    """Unlike frequencies widen a group's line."""
    return Band.around(list(eigenvalues - widths))


def coordinates(readouts: list[str], omega: np.ndarray) -> dict[str, Any]:
    others = {"other_readout": readouts} if len(readouts) > 1 else {}
    return {"observable": OBSERVABLES, "readout": readouts, **others, "omega": omega}


def curves(matrix: np.ndarray, suffix: str) -> dict[str, Any]:
    """A standard error has no coherence."""
    spectra = np.einsum("orrw->orw", matrix).real
    variables: dict[str, Any] = {f"summed_spectrum{suffix}": (_SPECTRUM, spectra)}
    if matrix.shape[1] > 1:
        variables[f"summed_cross_spectrum{suffix}"] = (_MATRIX, matrix)
        if suffix != "_se":
            power = np.where(spectra > 0, spectra, np.nan)
            coherence = np.abs(matrix) ** 2 / power[:, :, None] / power[:, None]
            variables[f"coherence{suffix}"] = (_MATRIX, coherence)
    return variables
