"""The shape of a config, with its defaults. `config/schema.json` is generated from this."""

from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import BeforeValidator, Field, WithJsonSchema, create_model

from stochosc.analyses.fields import NUMBER_SCHEMA, REAL, WHOLE, one_or_more
from stochosc.analyses.registry import ANALYSES
from stochosc.config.axes import SPACINGS
from stochosc.config.recordings import Entry
from stochosc.config.rows import is_rows
from stochosc.models.entry import Natural, NonNegative, Section, listed

if TYPE_CHECKING:
    AnalysisName = str
else:
    AnalysisName = Literal[tuple(ANALYSES)]

_RANGE = {"type": "array", "items": NUMBER_SCHEMA, "minItems": 3, "maxItems": 3}
_ROWS = {"type": "array", "items": {"type": "object", "additionalProperties": NUMBER_SCHEMA}}
_TABLE = {
    "rows": {"anyOf": [_ROWS, {"type": "string"}]},
    "decimal": {"enum": [".", ","]},
    "encoding": {"type": "string"},
}
_AXIS = {
    "anyOf": [
        NUMBER_SCHEMA,
        {"type": "array", "items": NUMBER_SCHEMA},
        _ROWS,
        {
            "type": "object",
            "properties": dict.fromkeys(SPACINGS, _RANGE) | _TABLE,
            "additionalProperties": False,
        },
    ]
}


def by_axis(grid: Any) -> Any:
    """A grid that is just a list of rows has the one axis `case`."""
    return {"case": grid} if isinstance(grid, list | tuple) and is_rows(grid) else grid


Grid = Annotated[
    dict[str, Any],
    BeforeValidator(by_axis),
    WithJsonSchema({"anyOf": [{"type": "object", "additionalProperties": _AXIS}, _ROWS]}),
]


class PlotSettings(Section):
    """A change here only redraws."""

    format: Literal["png", "pdf", "svg"] = "png"
    dpi: Annotated[int, Field(ge=30, le=1200), *WHOLE] = 130
    colormap: Literal["mako", "rocket", "viridis", "magma", "cividis", "crest", "flare"] = "mako"


class _OwnKeys(Section):
    """Those of a sweep's keys that are no analysis' section."""

    models: Annotated[
        list[str], Field(min_length=1), BeforeValidator(listed), one_or_more({"type": "string"})
    ]
    grid: Grid = Field(
        default={},
        description="Values by parameter or quantity, such as `epsilon`; rows by any name.",
    )
    analyses: Annotated[
        list[AnalysisName],
        BeforeValidator(listed),
        one_or_more({"enum": list(ANALYSES)}),
    ] = ["modes"]
    rtol: Annotated[float, Field(ge=1e-12, le=0.1), *REAL] | None = Field(
        default=None,
        description="The error allowed in lambda_1 over |mu_1|; 1e-5 on a grid, 1e-2 if sampled.",
    )
    quality_threshold: NonNegative = Field(default=1.0, description="Of criterion (ii).")
    plots: PlotSettings = Field(default_factory=PlotSettings)


if TYPE_CHECKING:
    SweepEntry = _OwnKeys
else:
    SweepEntry = create_model(
        "SweepEntry",
        __base__=_OwnKeys,
        __doc__="Models, a grid of parameter values, and what to compute at each point.",
        **{
            name: (analysis.Settings, Field(default_factory=analysis.Settings))
            for name, analysis in ANALYSES.items()
        },
    )


class Config(Section):
    """A stochosc study."""

    seed: Natural = Field(
        default=1, description="With a point's own parameters, it fixes its noise."
    )
    models: dict[str, Entry] = Field(
        default={}, description="Models beside the built-in ones, and recordings."
    )
    sweeps: dict[str, SweepEntry] = Field(min_length=1)
    dask_scheduler: str | None = Field(
        default=None,
        description="The address of a dask.distributed scheduler; default: local processes.",
    )
    paper: bool = Field(
        default=False, description="Draw the paper's figures; see config/paper.yaml."
    )
