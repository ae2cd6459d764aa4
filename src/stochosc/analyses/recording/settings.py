"""An entry of `models` that names a recording."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field, WithJsonSchema

from stochosc.analyses.fields import one_or_more
from stochosc.errors import InputError
from stochosc.models.entry import Number, Positive, Section, listed
from stochosc.recordings.layout import Layout

_NAME_OR_POSITION = {"type": ["string", "integer"]}


def _to_column(value: object) -> object:
    if isinstance(value, bool) or not isinstance(value, str | int):
        raise InputError(
            f"expected a column's name, or its position from 0, but got {value!r:.80}."
        )
    return value


Column = Annotated[Any, BeforeValidator(_to_column), WithJsonSchema(_NAME_OR_POSITION)]


class LayoutEntry(Section):
    """What a file does not say of itself."""

    dt: Positive | None = Field(default=None, description="The time between two samples.")
    time: Column | None = Field(default=None, description="The column of times.")
    columns: Annotated[
        list[Column], Field(min_length=1), BeforeValidator(listed), one_or_more(_NAME_OR_POSITION)
    ] = Field(default=[], description="The variables; default: all other columns of numbers.")
    trial: Column | None = Field(default=None, description="The column that tells trials apart.")
    periodic: dict[str, tuple[Number, Number]] = Field(
        default={}, description="The ends of an angle, if it is not recognised."
    )
    decimal: str | None = Field(default=None, description="The file's decimal mark, if unclear.")
    encoding: str | None = Field(default=None, description="The file's code page, if unclear.")

    def layout(self) -> Layout:
        for name, (low, high) in self.periodic.items():
            if not low < high:
                raise InputError(
                    f"expected [low, high], but got [{low}, {high}].", ("periodic", name)
                )
        return Layout(**self.model_dump(include=set(LayoutEntry.model_fields)))


class RecordingEntry(LayoutEntry):
    """A measured record in place of a model."""

    recording: str = Field(min_length=1, description="A CSV, netCDF or .npy file.")
    description: str = Field(default="", description="Free text.")
