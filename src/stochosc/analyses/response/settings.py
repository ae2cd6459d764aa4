"""The section `response` of a sweep."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from stochosc.analyses.fields import DIRECTION_SCHEMA, one_or_more
from stochosc.analyses.simulated.settings import SimulationSettings
from stochosc.models.entry import Positive, listed


class ResponseSettings(SimulationSettings):
    """The forced simulation behind `response`."""

    noise: Positive = Field(default=0.015, description="Simulate until the noise is this low.")
    directions: Annotated[list[Any], BeforeValidator(listed), one_or_more(DIRECTION_SCHEMA)] = (
        Field(
            default=[],
            description="`all`, or each a variable, expressions by variable, {parameter: name} "
            "or {jump: index}; default: `forced`.",
        )
    )
    amplitude: Positive | None = Field(default=None, description="The area of the force pulse.")
