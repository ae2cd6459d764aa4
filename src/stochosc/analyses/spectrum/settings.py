"""The section `spectrum` of a sweep."""

from typing import Annotated

from pydantic import Field

from stochosc.analyses.fields import REAL
from stochosc.analyses.simulated.settings import SimulationSettings


class SpectrumSettings(SimulationSettings):
    """The simulation behind `spectrum`."""

    detail: Annotated[float, Field(gt=0, le=1), *REAL] = Field(
        default=0.02,
        description="Extra time, as a share, for the raw variables and the higher modes.",
    )
