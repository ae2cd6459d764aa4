"""The keys that every simulation has, and the variable that it adds to a summary."""

from typing import Annotated

from pydantic import Field

from stochosc.analyses.fields import WHOLE
from stochosc.analyses.tasks import Summarised
from stochosc.models.entry import NonNegative, Positive, Section

STEP_BIAS = Summarised("step_bias", "shared")


class SimulationSettings(Section):
    noise: Positive = Field(default=0.005, description="Simulate until the noise is this low.")
    max_steps: Positive = Field(
        default=3e9, description="The budget: steps, summed over the paths."
    )
    duration: Positive | None = Field(default=None, description="Total time; overrides those two.")
    dt: Positive | None = Field(default=None, description="The time step.")
    burn_in: NonNegative | None = Field(
        default=None, description="Time that each path runs unrecorded."
    )
    max_lag: Positive | None = Field(default=None, description="The longest lag that is measured.")
    paths: Annotated[int, Field(ge=1, le=65536), *WHOLE] | None = Field(
        default=None, description="Rounded up to a multiple of 64."
    )
