"""Angles as the inputs of a fit."""

from collections.abc import Mapping

import numpy as np

Ends = tuple[float, float]


def unrolled(variables: Mapping[str, np.ndarray], angles: Mapping[str, Ends]) -> np.ndarray:
    """(input, point): an angle becomes its cosine and sine."""
    rows = []
    for name, values in variables.items():
        if name in angles:
            low, high = angles[name]
            angle = 2 * np.pi * (values - low) / (high - low)
            rows += [np.cos(angle), np.sin(angle)]
        else:
            rows.append(values)
    return np.array(rows)
