"""The direction of a force, from a config's words to expressions."""

from collections.abc import Mapping
from typing import Any

from stochosc.errors import InputError, at
from stochosc.models import expression as ex
from stochosc.models.model import Model
from stochosc.models.pair import Force
from stochosc.models.parser import read_expression
from stochosc.models.spelling import known_name


def read_direction(entry: Any, model: Model) -> Force:
    """A variable's name, or a mapping of variables to expressions; None is the model's default."""
    if entry is None or isinstance(entry, str):
        entry = {entry or model.forced: 1}
    if not isinstance(entry, Mapping):
        example = f"{{{model.variables[0]}: 1}}"
        raise InputError(f"expected a variable, or a mapping such as {example}, but got {entry!r}.")
    components = dict.fromkeys(model.variables, ex.ZERO)
    for key, text in entry.items():
        with at(key):
            variable = known_name(key, model.variables, "variable")
            components[variable] = read_expression(text, (*model.variables, *model.formulas))
    if set(components.values()) == {ex.ZERO}:
        raise InputError("the direction is zero; give at least one component.")
    return tuple(components.values())
