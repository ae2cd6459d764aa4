"""The keys of a model's entry, which may be left-hand sides: dx/dt, x' or minf(v)."""

import re

from stochosc.errors import InputError
from stochosc.models import hints
from stochosc.models.entry import ModelEntry
from stochosc.models.spelling import normalise, to_symbol

_NAME = r"([^\W\d_]\w*)"
_OF_TIME = r"(?:\(t\)|\[t\])?"
_FIRST_DERIVATIVES = (
    rf"d{_NAME}{_OF_TIME}/dt",
    rf"d\({_NAME}\)/dt",
    rf"d/dt{_NAME}",
    rf"d/dt\({_NAME}\)",
    rf"{_NAME}'{_OF_TIME}",
)
_HIGHER_DERIVATIVE = r".*''.*|d\^?\(?[2-9].*/d.*"


def _compact(key: str) -> str:
    """Without the spaces around signs, and those after a lone d or dt."""
    return re.sub(r"\s*([/()\[\]',])\s*|(?:(?<=\bd)|(?<=\bdt))\s+", r"\1", normalise(key))


def _differentiated(key: str) -> str | None:
    matches = (re.fullmatch(pattern, _compact(key)) for pattern in _FIRST_DERIVATIVES)
    return next((match[1] for match in matches if match), None)


def derivative_of(key: str) -> str:
    """The variable of a key such as x, x' or dx/dt."""
    if variable := _differentiated(key):
        return to_symbol(variable)
    if re.fullmatch(_HIGHER_DERIVATIVE, text := _compact(key)):
        raise InputError(
            "equations are of first order; give the velocity a variable of its own, as in "
            '{x: v, v: "-x"}.'
        )
    if "\\" in text or "{" in text:
        raise InputError("this is LaTeX; write the key as x, x' or dx/dt.")
    if "/d" in text or "'" in text:
        raise InputError(
            "write the key as x, x' or dx/dt alone; divide the right-hand side by any factor."
        )
    if re.fullmatch(_NAME + r"[(\[]t[)\]]", text):
        raise InputError("write the key as x, x' or dx/dt, without the t in brackets.")
    return to_symbol(key)


def symbol_key(key: str) -> str:
    if re.fullmatch(_NAME + r"\(.*\)", _compact(key)):
        raise InputError("only 'definitions' can have arguments; move it there.")
    return to_symbol(key)


def signature(key: str) -> tuple[str, tuple[str, ...]]:
    """The name and the arguments of a key such as minf or minf(v)."""
    if (text := _compact(key)).count("(") > text.count(")"):
        raise InputError('a key with a comma needs quotes around it, as in "f(x, y)".')
    if not (match := re.fullmatch(_NAME + r"\((.+)\)", text)):
        return to_symbol(key), ()
    arguments = tuple(map(to_symbol, match[2].split(",")))
    if len(set(arguments)) < len(arguments):
        raise InputError("an argument is named twice; rename one.")
    return to_symbol(match[1]), arguments


def refuse_constant_time(entry: ModelEntry) -> None:
    """Beside a key dx/dt, t is the time. Giving it a value would freeze a force in silence."""
    derivative = next((k for k in entry.drift if "/" in k and _differentiated(k)), None)
    if derivative and "t" in entry.parameters:
        raise InputError(
            f"t is the time in '{derivative}', and {hints.TIME} If this t is a constant, "
            "rename it.",
            ("parameters", "t"),
        )
