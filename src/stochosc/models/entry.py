"""The shape of one entry of `models`, and the lenient field types that configs share."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Literal, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, WithJsonSchema
from pydantic import model_validator as validator

from stochosc.errors import InputError, at, suggest
from stochosc.models.expression import value_of
from stochosc.models.parser import read_expression
from stochosc.models.spelling import to_number

_NUMBER_OR_TEXT = WithJsonSchema({"type": ["number", "string"]})
_SIGNS_OF_ARITHMETIC = ("*", "/", "^", "(", "pi", "π", "np.", "math.", ";")


def to_constant(value: object) -> float:
    """A finite number, or arithmetic such as 2*pi."""
    if isinstance(value, str) and any(sign in value for sign in _SIGNS_OF_ARITHMETIC):
        return value_of(read_expression(value, ()), {})
    if not math.isfinite(result := to_number(value)):
        raise InputError(f"expected a finite number, but got {value!r}.")
    return result


def to_integer(value: object) -> int:
    if isinstance(value, int | str) and str(value).strip().isdecimal():
        return int(value)  # exact, also beyond 2^53
    if not (result := to_constant(value)).is_integer():
        raise InputError(f"expected a whole number, but got {value!r}.")
    return int(result)


def listed(value: object) -> object:
    return value if isinstance(value, list | tuple) else [value]


Number = Annotated[float, BeforeValidator(to_constant), _NUMBER_OR_TEXT]
Positive = Annotated[float, Field(gt=0), BeforeValidator(to_constant), _NUMBER_OR_TEXT]
NonNegative = Annotated[float, Field(ge=0), BeforeValidator(to_constant), _NUMBER_OR_TEXT]
Natural = Annotated[int, Field(ge=0), BeforeValidator(to_integer), _NUMBER_OR_TEXT]
Count = Annotated[int, Field(ge=1), BeforeValidator(to_integer), _NUMBER_OR_TEXT]
Expression = Annotated[Any, _NUMBER_OR_TEXT]
NoiseRow = Annotated[Any, WithJsonSchema({"type": ["number", "string", "array"]})]
Ends = dict[str, tuple[Expression, Expression]]


class Section(BaseModel):
    """A mapping in a config. Unknown keys are refused, and an empty value means the default."""

    model_config = ConfigDict(extra="forbid", defer_build=True)

    @validator(mode="before")
    @classmethod
    def _check_keys(cls, data: Any) -> Any:
        if not isinstance(data, Mapping):
            return data
        for key in data:
            if key not in cls.model_fields:
                raise InputError(f"unknown key. {suggest(str(key), cls.model_fields)}", (key,))
        return {key: value for key, value in data.items() if value is not None}


SectionType = TypeVar("SectionType", bound=Section)

_PLAIN_WORDS = {
    "missing": "a value is required here; add it",
    "dict_type": "expected 'key: value' pairs",
    "model_type": "expected 'key: value' pairs",
    "tuple_type": "expected two values, as in [a, b]",
}


def validate(section: type[SectionType], data: object) -> SectionType:
    """Like `model_validate`, but raises an InputError for the first mistake."""
    try:
        return section.model_validate(data)
    except ValidationError as failure:
        error = failure.errors()[0]
    context = error.get("ctx", {})
    with at(*error["loc"]):
        if isinstance(context.get("error"), InputError):
            raise context["error"]
        problem = _PLAIN_WORDS.get(error["type"], error["msg"].replace("Input", "the value"))
        received = "" if error["type"] == "missing" else f", but got {error['input']!r:.80}"
        advice = ""
        if error["type"] == "literal_error":
            advice = " " + suggest(str(error["input"]), context["expected"].split("'")[1::2])
        raise InputError(f"{problem}{received}.{advice}")


class MatchEntry(Section):
    eigenvalue: tuple[Number, Number] = Field(description="The target lambda_1, as [mu, omega].")
    vary: tuple[str, str] = Field(description="The two parameters to solve for.")


class JumpEntry(Section):
    rate: Expression = Field(default=None, description="The whole propensity.")
    when: Expression = Field(default=None, description="In its place a threshold: 'v >= 1'.")
    add: dict[str, Expression] = Field(
        default={},
        description="Steps, which may hold geometric(mean), exponential(mean) or normal(mean, sd).",
    )
    set: dict[str, Expression] = Field(default={}, description="New values, likewise.")
    refractory: Expression = Field(
        default=None, description="For how long a threshold's jump holds what it sets."
    )


class ModelEntry(Section):
    """A model: equations, or a base with changes."""

    base: str | None = Field(
        default=None, description="A built-in model, or another of this config."
    )
    description: str = Field(default="", description="Free text.")
    drift: dict[str, Expression] = Field(
        default={}, description="f, by variable; fixes their order."
    )
    noise: dict[str, NoiseRow] = Field(
        default={},
        description="g: an expression for an independent source, a list for shared sources.",
    )
    counts: dict[str, Expression] = Field(
        default={}, description="Whole-number variables, with their starting values."
    )
    jumps: Annotated[list[JumpEntry], BeforeValidator(listed)] = Field(
        default=[], description="Reactions, kicks and resets. They replace those of a base."
    )
    parameters: dict[str, Expression] = Field(
        default={}, description="Numbers, or formulas of other parameters."
    )
    definitions: dict[str, Expression] = Field(
        default={}, description="Named parts of expressions, with or without arguments."
    )
    calculus: Literal["ito", "stratonovich"] = Field(
        default="ito", description="How the noise is read."
    )
    bounds: Ends = Field(default={}, description="Reflecting walls; one end may be .inf.")
    periodic: Ends = Field(default={}, description="The ends of a periodic variable.")
    forced: str | None = Field(
        default=None,
        description="The variable that default forcing and coupling act on; else the first.",
    )
    box: Ends = Field(default={}, description="Overrides the domain of the eigenproblem.")
    resolution: Annotated[Any, WithJsonSchema({"type": ["integer", "string", "object"]})] = Field(
        default=None,
        description="Overrides the cells along each variable: one count, or one for each.",
    )
    initial: dict[str, Expression] = Field(
        default={}, description="A state from which to look for the attractor."
    )
    match: MatchEntry | None = Field(default=None, description="Solve for a given lambda_1.")

    @property
    def variables(self) -> tuple[str, ...]:
        return (*self.drift, *self.counts)
