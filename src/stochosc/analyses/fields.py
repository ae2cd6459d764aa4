"""Field types for the sections of a sweep, beside those of a model's entry."""

from typing import Annotated, Any

from pydantic import BeforeValidator, WithJsonSchema

from stochosc.models.entry import to_constant, to_integer

NUMBER_SCHEMA = {"type": ["number", "string"]}
DIRECTION_SCHEMA = {"type": ["string", "object"], "additionalProperties": NUMBER_SCHEMA}

WHOLE = (BeforeValidator(to_integer), WithJsonSchema(NUMBER_SCHEMA))
REAL = (BeforeValidator(to_constant), WithJsonSchema(NUMBER_SCHEMA))
Direction = Annotated[Any, WithJsonSchema(DIRECTION_SCHEMA)]

OR_WORD = "?"  # ends the keys of a path in whose place a plain word may stand


def looks_like_path(value: Any) -> bool:
    return isinstance(value, str) and any(sign in value for sign in "./\\")


def one_or_more(item: dict[str, Any]) -> WithJsonSchema:
    return WithJsonSchema({"anyOf": [item, {"type": "array", "items": item}]})
