"""The section `modes` of a sweep."""

from typing import Annotated

from pydantic import Field

from stochosc.analyses.fields import WHOLE
from stochosc.eigen.limits import Method, Store
from stochosc.models.entry import Natural, Positive, Section


class ModeSettings(Section):
    """How many modes to compute, by which method, with what means, and what to keep of them."""

    count: Annotated[int, Field(ge=2, le=30), *WHOLE] = Field(
        default=6, description="Modes with Im >= 0."
    )
    memory_mb: Annotated[int, Field(ge=300), *WHOLE] | None = Field(
        default=None,
        description="Where a grid stops; 800, 2800 or 3500 for one to three variables.",
    )
    max_work: Positive | None = Field(
        default=None,
        description="The budget of a solve, in nominal seconds; by default 20 to 400.",
    )
    method: Method = Field(
        default="auto", description="auto samples above three variables, and where a grid fails."
    )
    seed: Natural = Field(default=1, description="It fixes the noise of sampled modes.")
    store: Store = Field(
        default="full",
        description="summary keeps the scalars; the rest is computed on demand.",
    )
