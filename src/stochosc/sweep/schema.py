"""The shape of a config, with its defaults. `config/schema.json` is generated from this."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, WithJsonSchema

from stochosc.models.entry import (
    Count,
    Expression,
    ModelEntry,
    Natural,
    NonNegative,
    Positive,
    Section,
    listed,
    to_constant,
    to_integer,
)

_NUMBER = {"type": ["number", "string"]}
_RANGE = {"type": "array", "items": _NUMBER, "minItems": 3, "maxItems": 3}
_DIRECTION = {"type": ["string", "object"], "additionalProperties": _NUMBER}
ANALYSES = ("modes", "spectrum", "response", "coupling")


def _one_or_more(item: dict[str, Any]) -> WithJsonSchema:
    return WithJsonSchema({"anyOf": [item, {"type": "array", "items": item}]})


Axis = Annotated[
    Any,
    WithJsonSchema(
        {
            "anyOf": [
                _NUMBER,
                {"type": "array", "items": _NUMBER},
                {
                    "type": "object",
                    "properties": {"linspace": _RANGE, "geomspace": _RANGE},
                    "additionalProperties": False,
                },
            ]
        }
    ),
]
Direction = Annotated[Any, WithJsonSchema(_DIRECTION)]
_Whole = (BeforeValidator(to_integer), WithJsonSchema(_NUMBER))


class ModeSettings(Section):
    """How many modes to compute, and with how much memory."""

    count: Annotated[int, Field(ge=2, le=30), *_Whole] = Field(
        default=6, description="Modes with Im >= 0."
    )
    memory_mb: Annotated[int, Field(ge=300), *_Whole] | None = Field(
        default=None,
        description="Where refinement stops; 800, 2000 or 3500 for one to three variables.",
    )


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
    paths: Annotated[int, Field(ge=1, le=65536), *_Whole] | None = Field(
        default=None, description="Rounded up to a multiple of 64."
    )


class SpectrumSettings(SimulationSettings):
    """The simulation behind `spectrum`."""

    detail: Annotated[
        float, Field(gt=0, le=1), BeforeValidator(to_constant), WithJsonSchema(_NUMBER)
    ] = Field(
        default=0.02,
        description="Extra time, as a share, for the raw variables and the higher modes.",
    )


class ResponseSettings(SimulationSettings):
    """The forced simulation behind `response`."""

    noise: Positive = Field(default=0.015, description="Simulate until the noise is this low.")
    directions: Annotated[list[Any], BeforeValidator(listed), _one_or_more(_DIRECTION)] = Field(
        default=[],
        description="`all`, or each a variable or expressions by variable; default: `forced`.",
    )
    amplitude: Positive | None = Field(default=None, description="The area of the force pulse.")


class Partner(Section):
    """The second oscillator; by default a copy of the first."""

    model: str | None = Field(default=None, description="Another model.")
    parameters: dict[str, Expression] = Field(
        default={}, description="Numbers, or formulas of the first oscillator's parameters."
    )


class CouplingSettings(SimulationSettings):
    """The pair, its theory and its simulation."""

    partner: Annotated[
        Partner,
        BeforeValidator(
            lambda value: {"model": value} if isinstance(value, str) else value,
            json_schema_input_type=Partner | str,
        ),
    ] = Field(default_factory=Partner)
    function: Expression = Field(
        default=None, description="H on the model; `other.x` is the partner's x."
    )
    direction: Direction = Field(default=None, description="Where H acts on the model.")
    partner_function: Expression = Field(
        default=None, description="H on the partner; default: `function`."
    )
    partner_direction: Direction = Field(default=None, description="Default: `direction`.")
    one_way: bool = Field(default=False, description="Only the model feels the partner.")
    self_terms: Literal["perturbation", "lumped"] = Field(
        default="perturbation",
        description="Whether H's terms in a unit's own state join its drift.",
    )
    modes: Count = Field(default=5, description="Terms in the mode sum; a conjugate counts as one.")
    max_basis: Annotated[int, Field(ge=19, le=90), *_Whole] = Field(
        default=46, description="Functions for each unit in the joint generator, at most."
    )
    error_level: Positive = Field(default=0.1, description="The error that defines `epsilon_max`.")
    simulate: bool = Field(default=True, description="False gives the theory's error budget alone.")
    raw: bool = Field(
        default=False, description="Also the cross-spectrum of the two first variables."
    )
    noise: Positive = Field(default=0.02, description="Simulate until `cross_noise` is this low.")
    max_steps: Positive = Field(
        default=4e8, description="The budget: steps, summed over the paths."
    )


class PlotSettings(Section):
    """A change here only redraws."""

    format: Literal["png", "pdf", "svg"] = "png"
    dpi: Annotated[int, Field(ge=30, le=1200), *_Whole] = 130
    colormap: Literal["mako", "rocket", "viridis", "magma", "cividis", "crest", "flare"] = "mako"


class SweepEntry(Section):
    """Models, a grid of parameter values, and what to compute at each point."""

    models: Annotated[
        list[str], Field(min_length=1), BeforeValidator(listed), _one_or_more({"type": "string"})
    ]
    grid: dict[str, Axis] = Field(
        default={}, description="By parameter, `epsilon` or `partner.<parameter>`: its values."
    )
    analyses: Annotated[
        list[Literal["modes", "spectrum", "response", "coupling"]],
        BeforeValidator(listed),
        _one_or_more({"enum": list(ANALYSES)}),
    ] = ["modes"]
    rtol: Annotated[
        float, Field(ge=1e-12, le=0.1), BeforeValidator(to_constant), WithJsonSchema(_NUMBER)
    ] = Field(default=1e-5, description="The error allowed in lambda_1, relative to |mu_1|.")
    quality_threshold: NonNegative = Field(default=1.0, description="Of criterion (ii).")
    modes: ModeSettings = Field(default_factory=ModeSettings)
    spectrum: SpectrumSettings = Field(default_factory=SpectrumSettings)
    response: ResponseSettings = Field(default_factory=ResponseSettings)
    coupling: CouplingSettings = Field(default_factory=CouplingSettings)
    plots: PlotSettings = Field(default_factory=PlotSettings)


class Config(Section):
    """A stochosc study."""

    seed: Natural = Field(
        default=1, description="With a point's own parameters, it fixes its noise."
    )
    models: dict[str, ModelEntry] = Field(
        default={}, description="Models beside the built-in ones."
    )
    sweeps: dict[str, SweepEntry] = Field(min_length=1)
    dask_scheduler: str | None = Field(
        default=None,
        description="The address of a dask.distributed scheduler; default: local processes.",
    )
    paper: bool = Field(
        default=False, description="Draw the paper's figures; see config/paper.yaml."
    )
