"""The section `modes` of a sweep."""

from typing import Annotated

from pydantic import Field

from stochosc.analyses.fields import WHOLE
from stochosc.models.entry import Positive, Section

DEFAULT_RTOL = 1e-5


class ModeSettings(Section):
    """How many modes to compute, and with how much memory and work."""

    count: Annotated[int, Field(ge=2, le=30), *WHOLE] = Field(
        default=6, description="Modes with Im >= 0."
    )
    memory_mb: Annotated[int, Field(ge=300), *WHOLE] | None = Field(
        default=None,
        description="Where refinement stops; 800, 2000 or 3500 for one to three variables.",
    )
    max_work: Positive | None = Field(
        default=None,
        description="The budget of a solve, in nominal seconds; 20, 60 or 300 likewise.",
    )
