from typing import Any

import xarray as xr

from stochosc.analyses.direct import analyse
from stochosc.analyses.response.declaration import ANALYSIS
from stochosc.models.model import Model


def response(
    model: Model | xr.Dataset, *, seed: int = 1, threads: int = 1, **settings: Any
) -> xr.Dataset:
    """The susceptibility of Q*_1 from a forced simulation, beside its one-pole formula.

    `model` may be a result of `eigenmodes`, and `settings` are the keys of a sweep's section
    `response`. The result is what the workflow stores for this point and seed.
    """
    return analyse(ANALYSIS, model, settings, seed=seed, threads=threads)
