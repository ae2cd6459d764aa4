"""The model as everything outside this folder knows it."""

from collections.abc import Mapping
from typing import Any

from stochosc.models.system import UNBOUNDED, Structure, System

__all__ = ["UNBOUNDED", "Model", "Structure", "build_model"]


class Model(System):
    """A model with its parameter values. Build one with `Model.from_dict`."""

    @classmethod
    def from_dict(cls, mapping: Mapping[str, Any]) -> "Model":
        """Build from one entry of a config's `models`. Raises InputError on a mistake."""
        return build_model(mapping)


def build_model(
    mapping: Mapping[str, Any], others: Mapping[str, Any] | None = None, name: str | None = None
) -> Model:
    """`others` are the entries that `base` may name, and `name` is this one's among them."""
    from stochosc.models.builder import build_system  # pydantic loads only to read an entry

    system = build_system(mapping, others, name)
    return Model(**{key: getattr(system, key) for key in System.__dataclass_fields__})
