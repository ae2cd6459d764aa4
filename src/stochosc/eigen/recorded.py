"""The Q* that was fitted to a recording, at other states."""

import json

import numpy as np
import xarray as xr

from stochosc.errors import InputError
from stochosc.estimation.angles import unrolled
from stochosc.estimation.dictionary import Dictionary

REACH = 2.0  # widths of a Gaussian: further from them all, the record has not been


class RecordedMode:
    def __init__(self, dataset: xr.Dataset) -> None:
        if "dictionary_coefficients" not in dataset:
            raise InputError(
                "this recording's Q* is no function of one state: it needs delayed values, or the "
                "record is flagged. Its values along the record are the result's Q."
            )
        self._dictionary, self._coefficients = Dictionary.from_stored(dataset)
        self._angles = json.loads(dataset.attrs["periodic"])
        self.variables = tuple(map(str, dataset["variable"].values))
        self.eigenvalues = dataset["eigenvalue"].values[:1]

    def evaluate(self, states: np.ndarray, mode: int) -> np.ndarray:
        inputs = unrolled(dict(zip(self.variables, states, strict=True)), self._angles)
        return self._dictionary.evaluate(self._coefficients, inputs, REACH)
