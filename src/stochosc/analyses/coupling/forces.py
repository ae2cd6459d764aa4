"""A pair's forces, from a config's words to expressions."""

from typing import Any

from stochosc.analyses.coupling.settings import CouplingSettings
from stochosc.analyses.directions import read_direction
from stochosc.errors import InputError, at
from stochosc.models import expression as ex
from stochosc.models.model import Model
from stochosc.models.pair import OTHER, Force
from stochosc.models.parser import read_expression


def read_forces(settings: CouplingSettings, model: Model, partner: Model) -> tuple[Force, Force]:
    on_model = _force(settings, model, partner, "")
    if not settings.one_way:
        return on_model, _force(settings, partner, model, "partner_")
    for key in ("partner_function", "partner_direction"):
        if getattr(settings, key) is not None:
            raise InputError(
                "with one_way the partner feels nothing; remove one of the two.", (key,)
            )
    return on_model, (ex.ZERO,) * partner.dimension


def _force(settings: CouplingSettings, own: Model, other: Model, prefix: str) -> Force:
    def read(key: str, reader: Any) -> Any:
        given = prefix + key if getattr(settings, prefix + key) is not None else key
        try:
            with at(given):
                return reader(getattr(settings, given))
        except InputError as error:
            if given != prefix + key:
                error.problem += f" It acts on the partner too, unless '{prefix}{key}' is given."
            raise

    if not own.continuous:
        raise InputError(
            f"the {prefix[:-1] or 'model'} has only counts, and a pair needs a continuous variable "
            "to force. Use 'approximation: langevin', or write both units as one model whose rates "
            "couple them."
        )
    remedy = f"Give a direction along {', '.join(own.continuous)}."
    symbols = (*own.variables, *own.formulas, *(OTHER + v for v in other.variables))
    default = f"{OTHER}{other.variables[0]} - {own.variables[0]}"
    function = read(
        "function", lambda text: read_expression(default if text is None else text, symbols)
    )
    return tuple(
        ex.multiply(part, function)
        for part in read("direction", lambda e: read_direction(e, own, remedy))
    )
