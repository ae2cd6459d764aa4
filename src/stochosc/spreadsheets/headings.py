"""Which row names the columns, and where the data start. No row of data is ever passed over."""

import re
from collections import Counter
from collections.abc import Callable

from stochosc.spreadsheets.numerals import is_missing, is_numeral
from stochosc.spreadsheets.splitting import SAMPLE_LINES, Row, on_line

_UNIT = re.compile(r"[(\[](?![-+.,\d]+[)\]]).*[)\]]|-|")
_VALUE = re.compile(r"[-+−]?(\d.*|inf|infinity)|#[A-Z].*", re.IGNORECASE)  # a date, or #DIV/0!


def header_and_data(
    rows: list[Row], comments: list[Row], header: bool | None, is_name: Callable[[str], bool]
) -> tuple[Row | None, list[Row]]:
    top = rows[: 2 * SAMPLE_LINES]
    start, width = _first_data(top)
    if header is not False:
        index = _named_row(top, is_name)
        if index is None:
            index = _row_above_data(top, start, width, header)
        if index is None:  # what looked like data may be a preamble, such as "Rate,1000"
            full = (k for k, row in enumerate(top) if _filled(row) >= width and _has_number(row))
            index = _row_above_data(top, next(full, start), width, header)
        if index is None and start and _may_be_too_short(top[start - 1], top[start], header):
            index = start - 1
        if index is not None:
            if header or not any(map(is_name, rows[index].cells)):
                _refuse_numbers_above(rows, index, width)
            return rows[index], _below(rows, index)
    # Only titles are left out. A faulty first row stays, to be refused when it is read.
    first = next(k for k, row in enumerate(top) if k == start or _filled(row) >= width)
    names = None if header is False else _header_in_comment(comments, rows[first])
    if header and not names:
        raise on_line(rows[first].line, "the columns have no names; add a row of them above.")
    return names, rows[first:]


def _has_number(row: Row) -> bool:
    return any(map(is_numeral, row.cells))


def _has_value(row: Row) -> bool:
    return any(cell and (is_missing(cell) or _VALUE.fullmatch(cell)) for cell in row.cells)


def _is_units(row: Row) -> bool:
    return all(map(_UNIT.fullmatch, row.cells)) and bool(set(row.cells) - {"-", ""})


def _filled(row: Row) -> int:
    return sum(map(bool, row.cells))


def _may_be_too_short(above: Row, first: Row, header: bool | None) -> bool:
    """Whether this is the header after all, over rows that decimal commas have made longer."""
    is_words = not (_has_number(above) or _has_value(above))
    return is_words and above.line + 1 == first.line and (bool(header) or _filled(above) > 1)


def _first_data(rows: list[Row]) -> tuple[int, int]:
    """The first row that has numbers where most rows do, and the usual number of cells."""
    # Later rows count more, so that a title cannot outvote a short table.
    shapes: Counter[tuple[int, tuple[int, ...]]] = Counter()
    for weight, row in enumerate(list(filter(_has_number, rows)) or rows, 1):
        places = tuple(k for k, cell in enumerate(row.cells) if is_numeral(cell))
        shapes[_filled(row), places] += weight
    (width, numeric), _ = shapes.most_common(1)[0]

    def is_data(row: Row) -> bool:
        if not numeric:
            return _filled(row) >= width
        cells = [row.cells[k] if k < len(row.cells) else "" for k in numeric]
        is_plain = all(is_numeral(cell) or is_missing(cell) for cell in cells)
        return is_plain and any(map(is_numeral, cells))

    return next(k for k, row in enumerate(rows) if is_data(row)), width


def _named_row(rows: list[Row], is_name: Callable[[str], bool]) -> int | None:
    """The row with the most expected names, before any numbers follow one that has some."""
    ranks: dict[int, tuple[int, int]] = {}
    for k, row in enumerate(rows):
        if _has_number(row):
            if ranks:
                break
        elif count := sum(map(is_name, row.cells)):
            ranks[k] = count, _filled(row)
    return max(ranks, key=ranks.__getitem__, default=None)


def _row_above_data(rows: list[Row], start: int, width: int, header: bool | None) -> int | None:
    if not _has_number(rows[start]):  # a table of words alone
        if header is None:
            raise on_line(rows[start].line, "cannot tell whether this row names the columns.")
        return start
    worded = [k for k in range(start) if not (_has_number(rows[k]) or _is_units(rows[k]))]
    full = [k for k in worded if _filled(rows[k]) >= width]
    # The first column may be an index, without a name.
    full = full or [k for k in worded if len(rows[k].cells) >= width and not rows[k].cells[0]]
    candidates = [k for k in full if not _has_value(rows[k])] or (full[:1] if header else [])
    if not candidates:
        return None
    *earlier, last = candidates
    if earlier and rows[earlier[-1]].line + 1 == rows[last].line:  # no empty row sets a title off
        raise on_line(
            rows[earlier[-1]].line,
            f"either this or line {rows[last].line} may name the columns; remove the other, or "
            "start it with '# '.",
        )
    return last


def _refuse_numbers_above(rows: list[Row], header: int, width: int) -> None:
    """They may be data, unless the file is an instrument's, whose preamble holds its settings."""
    for row in rows[:header]:
        if sum(map(is_numeral, row.cells)) >= max(width, 2):
            problem = f"these numbers are above the header on line {rows[header].line}; move them."
            raise on_line(row.line, problem)


def _below(rows: list[Row], header: int) -> list[Row]:
    data = rows[header + 1 :]
    return data[1:] if data and _is_units(data[0]) else data


def _header_in_comment(comments: list[Row], first: Row) -> Row | None:
    """As numpy.savetxt writes it."""
    above = (row for row in comments if row.line + 1 == first.line and not _has_number(row))
    return next((row for row in above if len(row.cells) == len(first.cells)), None)
