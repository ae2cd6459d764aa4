"""The section `coupling` of a sweep."""

from collections.abc import Callable
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, ValidationError, WrapValidator

from stochosc.analyses.fields import WHOLE, Direction
from stochosc.analyses.simulated.settings import SimulationSettings
from stochosc.errors import InputError
from stochosc.models.entry import Count, Expression, Positive, Section


def _one_choice(value: Any, validate: Callable[[Any], Any]) -> Any:
    """A union would complain only that the value is no boolean."""
    try:
        return validate(value)
    except ValidationError:
        raise InputError(f"expected true, false or 'visible', but got {value!r}.") from None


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
    max_basis: Annotated[int, Field(ge=19, le=90), *WHOLE] = Field(
        default=46, description="Functions for each unit in the joint generator, at most."
    )
    error_level: Positive = Field(default=0.1, description="The error that defines `epsilon_max`.")
    simulate: Annotated[bool | Literal["visible"], WrapValidator(_one_choice)] = Field(
        default=True,
        description="False gives the theory's error budget alone; `visible` simulates only where "
        "that error would stand out of the noise.",
    )
    raw: bool = Field(
        default=False, description="Also the cross-spectrum of the two first variables."
    )
    noise: Positive = Field(default=0.02, description="Simulate until `cross_noise` is this low.")
    max_steps: Positive = Field(
        default=4e8, description="The budget: steps, summed over the paths."
    )
