from collections.abc import Mapping
from typing import Any

import xarray as xr

from stochosc.analyses.coupling.declaration import ANALYSIS
from stochosc.analyses.direct import analyse
from stochosc.models.model import Model


def coupling(
    model: Model | xr.Dataset, epsilon: float, *, seed: int = 1, threads: int = 1, **settings: Any
) -> xr.Dataset:
    """A pair's cross-spectrum at one coupling strength: theory, error budget and simulation.

    `model` may be a result of `eigenmodes`, and `settings` are the keys of a sweep's section
    `coupling`. The partner may be a Model or such a result, too. The result is what the
    workflow stores for this point and seed.
    """
    partner = settings.get("partner")
    is_section = isinstance(partner, Mapping) and not isinstance(partner, xr.Dataset)
    section: dict[str, Any] = (
        {**partner} if partner is not None and is_section else {"model": partner}
    )
    others = {}
    if isinstance(section.get("model"), Model | xr.Dataset):
        others["partner"], settings["partner"] = section["model"], section | {"model": "partner"}
    return analyse(
        ANALYSIS,
        model,
        settings,
        seed=seed,
        threads=threads,
        quantities={"epsilon": epsilon},
        others=others,
    )
