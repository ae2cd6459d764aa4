"""Numbers and names as people type or paste them."""

import math
import re
import unicodedata
from collections.abc import Collection
from numbers import Real

from stochosc.errors import InputError

MAX_NAME_LENGTH = 64

_SIGNS = str.maketrans(
    dict.fromkeys("−–—‐‑", "-")
    | dict.fromkeys("×·⋅∙∗", "*")
    | dict.fromkeys("÷∕", "/")
    | dict.fromkeys("\u200b\u200e\u200f\u2060\ufeff", "")
)
_SUPERSCRIPTS = re.compile("[⁺⁻]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+")
NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"


def normalise(text: str) -> str:
    # Superscripts go first: NFKC alone would turn x² into the name x2.
    text = _SUPERSCRIPTS.sub(lambda match: f"^({match[0]})", text)
    return unicodedata.normalize("NFKC", text).translate(_SIGNS).strip()


def refuse_decimal_comma(text: str) -> None:
    if match := re.search(r"(\d+),(\d+)", text):
        raise InputError(
            f"'{match[0]}' has a decimal comma; write {match[1]}.{match[2]} "
            "(and no thousands separator)."
        )


def to_number(value: object) -> float:
    """A float from a number or its text. Infinities pass; NaN does not."""
    if isinstance(value, Real) and not isinstance(value, bool) and not math.isnan(value):
        return float(value)
    if isinstance(value, str):
        text = normalise(value)
        if re.fullmatch(f"[-+]?{NUMBER}", text):
            return float(text)
        if match := re.fullmatch(r"([-+]?)(\.?inf(inity)?|∞)", text, re.IGNORECASE):
            return float(match[1] + "inf")
        refuse_decimal_comma(text)
    raise InputError(f"expected a number, such as 0.05 or 1e-3, but got {value!r}.")


def to_symbol(value: object) -> str:
    text = normalise(str(value))
    if not re.fullmatch(r"[^\W\d_]\w*", text) or len(text) > MAX_NAME_LENGTH:
        raise InputError(
            f"{value!r} cannot name a symbol; use a letter followed by letters, digits or '_', "
            f"{MAX_NAME_LENGTH} characters at most."
        )
    return text


def spell_out(text: str) -> str:
    """Greek letters by their names: ω0 becomes omega0."""

    def letter(character: str) -> str:
        words = unicodedata.name(character, "").replace("LAMDA", "LAMBDA").split()
        if words[:1] != ["GREEK"]:
            return character
        return words[-1].capitalize() if "CAPITAL" in words else words[-1].lower()

    return "".join(map(letter, text))


def resolve(text: str, known: Collection[str]) -> str:
    """The known name that `text` is, or else spells in the other alphabet; else `text`."""
    if text in known:
        return text
    return next((other for other in known if spell_out(other) == spell_out(text)), text)
