"""What sampled modes put in a dataset: the fitted functions, and their values on the samples."""

import numpy as np
import xarray as xr

from stochosc.dynamics.chart import Chart
from stochosc.eigen.modes import Spectrum, Stored, stored_at_nodes
from stochosc.eigen.sampled.inputs import Inputs
from stochosc.eigen.sampled.modes import SampledModes
from stochosc.estimation.dictionary import Dictionary

MARK = "dictionary_chart"


def stored(modes: SampledModes, isostable: np.ndarray, taken: set[str]) -> Stored:
    variables = {
        **stored_at_nodes(modes, isostable),
        **modes.dictionary.stored(modes.coefficients),
        MARK: (("stretch", "chart_column"), np.array(modes.inputs.chart)),
        "dictionary_rows": ("stretch", list(modes.inputs.stretched)),
        "gradient_offset": ("state_row", modes.offset),
        "Q_error": modes.function_error,
    }
    return Stored(variables, {"input": modes.inputs.names}, {})


def restored(dataset: xr.Dataset, spectrum: Spectrum) -> SampledModes:
    rows = tuple(dataset["dictionary_rows"].values.tolist())
    inputs = Inputs(spectrum[0], Chart.from_table(dataset[MARK].values), rows)
    return SampledModes(
        *spectrum,
        inputs,
        *Dictionary.from_stored(dataset),
        dataset["sample_state"].values,
        dataset["gradient_offset"].values,
        function_error=float(dataset["Q_error"]),
        gradient_error=float(dataset["beta_error"]),
    )
