"""Numbers and names as people type or paste them."""

import math
import re
import unicodedata
from collections.abc import Collection
from numbers import Real

from stochosc.errors import InputError

MAX_NAME_LENGTH = 64
MAX_LISTED = 30  # names in a message
SHORTEST_MISSPELT = 4  # in a shorter name every letter has a meaning: gK, gL

_SIGNS = str.maketrans(
    dict.fromkeys("−–—‐‑", "-")
    | dict.fromkeys("×·⋅∙∗", "*")
    | dict.fromkeys("÷∕", "/")
    | dict.fromkeys("\u200b\u200e\u200f\u2060\ufeff", "")
    | dict.fromkeys("′’", "'")
    | {"≤": "<=", "≥": ">=", "≠": "!="}
)
_SUPERSCRIPTS = re.compile("[⁺⁻]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+")
NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"


def normalise(text: str) -> str:
    # Superscripts go first: NFKC alone would turn x² into the name x2.
    text = _SUPERSCRIPTS.sub(lambda match: f"^({match[0]})", text)
    return unicodedata.normalize("NFKC", text).translate(_SIGNS).strip()


def is_word(token: str) -> bool:
    return bool(re.match(r"[^\W\d]", token))


def is_number(token: str) -> bool:
    return bool(re.fullmatch(NUMBER, token))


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


def known_name(text: object, known: Collection[str], kind: str) -> str:
    """The variable or parameter that `text` names."""
    if (symbol := resolve(to_symbol(text), known)) not in known:
        raise InputError(f"the model has no {kind} '{symbol}'. {suggest_symbol(symbol, known)}")
    return symbol


_GREEK_NAMES = {spell_out(chr(code)) for code in range(ord("α"), ord("ω") + 1)}


def suggest_symbol(typed: str, known: Collection[str]) -> str:
    """A sentence with the symbol that `typed` misspells, or else with all of them.

    Similar symbols mostly differ in meaning (tau_m and tau_h, beta and eta), so only slips count.
    """
    if meant := misspelt(typed, known):
        return f"Did you mean '{meant}'?"
    listed = ", ".join(list(known)[:MAX_LISTED]) + ", ..." * (len(known) > MAX_LISTED)
    return f"Choose from: {listed}." if known else "None is defined."


def misspelt(typed: str, known: Collection[str]) -> str | None:
    """The known name that `typed` is a slip for."""
    return next((other for other in known if _is_slip(typed, other)), None)


def _is_slip(typed: str, meant: str) -> bool:
    """Whether they differ in case or underscores alone, or by a letter inside a long name."""
    a, b = (spell_out(text).lower().replace("_", "") for text in (typed, meant))
    if a == b:
        return True
    shorter, longer = sorted((a, b), key=len)
    if len(longer) < SHORTEST_MISSPELT or a in _GREEK_NAMES:
        return False
    if b in _GREEK_NAMES and a == b[:-1]:
        return True
    # The first letter, and a subscript at the end, tell related symbols apart.
    stem = re.split(r"[_\d]", max(map(spell_out, (typed, meant)), key=len))[0]
    swaps = [b[:k] + b[k + 1] + b[k] + b[k + 2 :] for k in range(1, min(len(stem), len(b)) - 1)]
    drops = [longer[:k] + longer[k + 1 :] for k in range(1, len(stem) - 1)]
    return (a in swaps and not meant[1:].isupper()) or shorter in drops
