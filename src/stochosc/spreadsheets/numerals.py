"""Numbers in cells, with a decimal point or comma and with separators of thousands."""

import math
import re
from collections.abc import Iterable

from stochosc.errors import InputError

MARKS = (".", ",")
_OTHER_MARK = {".": ",", ",": "."}
_SIGNS = str.maketrans("−–’\u00a0\u202f\u2009", "--'   ")
_NUMERAL = {
    mark: re.compile(
        rf"[-+]?(?:(?P<whole>[0-9]+|[1-9][0-9]{{0,2}}(?P<group>[ '{other}])[0-9]{{3}}"
        rf"(?:(?P=group)[0-9]{{3}})*)(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:[eE][-+]?[0-9]+)?"
    )
    for mark, other in _OTHER_MARK.items()
}
EITHER_WAY = re.compile(r"^[-+−–]?[1-9][0-9]{0,2}[.,][0-9]{3}$", re.MULTILINE)
_ALIKE_DIGITS = str.maketrans("23456789", "11111111")
_MISSING = {
    "",
    *"na n/a n.a. nan -nan nan(ind) -nan(ind) nat null none missing - -- --- . ?".split(),
    *"#n/a #nv #value! #div/0! #num!".split(),
}


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def marks_of(cell: str) -> list[str]:
    """The decimal marks with which the cell is a number."""
    cell = cell.translate(_SIGNS)
    return [mark for mark in MARKS if _NUMERAL[mark].fullmatch(cell)]


def is_numeral(cell: str) -> bool:
    return bool(marks_of(cell))


def value(cell: str, mark: str) -> float:
    return float(re.sub(f"[ '{_OTHER_MARK[mark]}]", "", cell.translate(_SIGNS)).replace(",", "."))


def settled_marks(cells: Iterable[str], usual: str) -> dict[str, str]:
    """For '.' and ',', the decimal mark with which to read 1.234 and 1,234, where that is clear.

    A sign is decimal if other cells use it so, and groups thousands only if they use it so.
    """
    shown, grouping = set(), set()
    for cell in set("\n".join(cells).translate(_ALIKE_DIGITS).split("\n")):  # far fewer
        if len(marks := marks_of(cell)) == 1:
            shown.add(marks[0])
            grouping |= {_OTHER_MARK[marks[0]]} & set(cell)
    if len(shown) > 1:
        return {}
    (mark,) = shown or {usual}
    return {mark: mark} | dict.fromkeys(grouping, mark)


def read_number(cell: str, settled: dict[str, str], decimal: str | None) -> float:
    marks = marks_of(cell)
    if decimal and marks and decimal not in marks:
        raise InputError(f"'{cell}' is no number with the decimal mark '{decimal}'; correct it.")
    if not marks:
        advice = "without the %, as the number that is meant" if "%" in cell else "as in 1.5e-3"
        raise InputError(f"'{cell:.40}' is not a finite number; write it {advice}.")
    if not math.isfinite(value(cell, marks[0])):
        raise InputError(f"'{cell:.40}' is too large; use other units.")
    if decimal or not EITHER_WAY.match(cell):
        return value(cell, decimal or marks[0])
    if (sign := cell[-4]) not in settled:
        raise InputError(
            f"'{cell}' may be {value(cell, sign):g} or {value(cell, _OTHER_MARK[sign]):g}; "
            'name the decimal mark, as in decimal: ",".'
        )
    return value(cell, settled[sign])
