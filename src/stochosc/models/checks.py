"""Mistakes that show only once the parameters have values."""

import math

from stochosc.errors import InputError
from stochosc.models import expression as ex
from stochosc.models.expression import Node
from stochosc.models.jump_checks import check_jumps
from stochosc.models.system import System


def check_values(model: System) -> None:
    for key, value in model.parameters.items():
        if not math.isfinite(value):
            raise InputError("its formula has no finite value.", ("parameters", key))
    for key in ("bounds", "periodic", "box"):
        intervals = getattr(model, key)
        for variable, (low, high) in zip(model.variables, model.numeric(intervals), strict=True):
            if variable not in intervals:
                continue
            if not low < high:
                problem = f"expected [low, high] with low < high, but got [{low:g}, {high:g}]."
                raise InputError(problem, (key, variable))
            if key != "bounds" and not math.isfinite(high - low):
                raise InputError("both ends must be finite.", (key, variable))
    initial = model.initial_state or []
    for variable, value, (low, high) in zip(model.variables, initial, model.limits, strict=False):
        if variable not in model.periodic and not low <= value <= high:
            raise InputError(f"{value:g} lies outside the bounds.", ("initial", variable))
    for variable, (low, high), walls in zip(
        model.variables, model.numeric(model.box), model.limits, strict=True
    ):
        if max(low, walls[0]) >= min(high, walls[1]):
            raise InputError("the box lies outside the bounds.", ("box", variable))
    _refuse_negative_noise(model)
    check_jumps(model)


def _refuse_negative_noise(model: System) -> None:
    for variable, row in zip(model.variables, model.noise, strict=True):
        for source, entry in enumerate(row):
            if entry == ex.ZERO:
                continue
            # In a shared source a sign sets a correlation; on its own it can only be a slip.
            alone = sum(other[source] != ex.ZERO for other in model.noise) == 1 and (
                sum(item != ex.ZERO for item in row) == 1
            )
            behind = model.parameters_behind([entry])
            negative = {
                key: value for key in sorted(behind) if (value := model.parameters[key]) < 0
            }
            if negative and (_nowhere_real(model, entry) or alone and entry.op == "name"):
                values = ", ".join(f"{key} = {value:g}" for key, value in negative.items())
                raise InputError(
                    f"negative noise: '{ex.to_text(entry)}' with {values}. Use a positive value.",
                    ("noise", variable),
                )


def _nowhere_real(model: System, node: Node) -> bool:
    for offset in (0.37, -0.61, 2.3, -4.7, 43.0, -57.0, 1e3, -1e3, 1e6, 1e-3):
        state = {
            variable: _inside(low, high, offset)
            for variable, (low, high) in zip(model.variables, model.limits, strict=True)
        }
        if math.isfinite(ex.value_of(node, model.parameters | state)):
            return False
    return True


def _inside(low: float, high: float, offset: float) -> float:
    if math.isfinite(high - low):
        return low + (high - low) * abs(offset) / (1 + abs(offset))
    if math.isfinite(low):
        return low + abs(offset)
    return high - abs(offset) if math.isfinite(high) else offset
