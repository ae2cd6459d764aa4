"""From text to rows of cells, with the separator that the text itself shows."""

import csv
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from stochosc.errors import InputError
from stochosc.spreadsheets.numerals import is_numeral

# A comma may be decimal and a space may be in a label, so they count last.
SEPARATORS = ("\t", ";", "|", ",", " ")
SAMPLE_LINES = 200  # from each end, to tell a file's layout; a preamble must be shorter

_COMMENT = re.compile(r"\s*#(\s|#|$)")
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u2060\x1a]")
_FILLED = re.compile(r"[^\s,;|\"]")
_UNSPLIT = re.compile(r"[-+0-9.,eE]*[0-9][ ;|\t]+[-+0-9.,eE ;|\t]+")  # numbers, still joined

Cells = tuple[str, ...]


class Row(NamedTuple):
    line: int
    cells: Cells  # without the empty ones at the end


class Split(NamedTuple):
    separator: str
    rows: list[Row]
    comments: list[Row]


def on_line(line: int, problem: str) -> InputError:
    return InputError(f"line {line}: {problem}")


def split(text: str, may_have_header: bool) -> Split:
    """Empty rows are left out."""
    lines = _INVISIBLE.sub("", text).replace("\r\n", "\n").replace("\r", "\n").split("\n")
    declared = re.fullmatch(r'"?sep=(.)"?[,;\t]*', lines[0], re.IGNORECASE)
    commented = [line.lstrip("# ") if _COMMENT.match(line) else "" for line in lines[:SAMPLE_LINES]]
    lines = ["" if "#" in line and _COMMENT.match(line) else line for line in lines]
    if declared:
        lines[0] = ""
    separator = (
        declared[1]
        if declared
        else _separator(list(filter(_FILLED.search, lines)), may_have_header)
    )
    comments = [
        Row(number, _cells(line, separator)) for number, line in enumerate(commented, 1) if line
    ]
    return Split(separator, list(_rows(lines, separator)), comments)


def _reader(lines: list[str], separator: str, strict: bool = False) -> Any:
    return csv.reader(
        (f"{line.strip() if separator == ' ' else line}\n" for line in lines),
        delimiter=separator,
        skipinitialspace=True,
        strict=strict,
    )


def _trimmed(cells: list[str]) -> Cells:
    while cells and not cells[-1].strip():
        cells.pop()
    return tuple(map(str.strip, cells))


def _cells(line: str, separator: str) -> Cells:
    return _trimmed(next(_reader([line[: csv.field_size_limit() - 1]], separator)))


def _rows(lines: list[str], separator: str) -> Iterator[Row]:
    reader, first = _reader(lines, separator), 1
    try:
        for cells in reader:
            if reader.line_num > first:  # a quote that is left open would swallow the rows below
                next(_reader(lines[first - 1 : reader.line_num], separator, strict=True))
            if trimmed := _trimmed(cells):
                yield Row(first, trimmed)
            first = reader.line_num + 1
    except csv.Error:
        raise on_line(first, "a quote is not closed, or this is not a CSV file.") from None


def _separator(lines: list[str], may_have_header: bool) -> str:
    """A single column counts as separated by tabs."""
    sample = lines[:SAMPLE_LINES] + lines[SAMPLE_LINES:][-SAMPLE_LINES:]
    tables = {mark: [_cells(line, mark) for line in sample] for mark in SEPARATORS}
    # Rows with numbers tell the most; a table of words alone has only its shape.
    for is_fit in (_has_clean_numbers, lambda cells: len(cells) > 1):
        # Later rows count more, so that a title cannot outvote a short table.
        scores = {
            mark: sum(weight for weight, cells in enumerate(rows, 1) if is_fit(cells))
            for mark, rows in tables.items()
        }
        for mark in (mark for mark in SEPARATORS if 2 * scores[mark] > max(scores.values())):
            is_one_column = mark == "\t" and all(
                len(row) < 2 for row in tables[mark] if is_fit(row)
            )
            return "," if is_one_column and _commas_separate(sample, may_have_header) else mark
    return "\t"


def _has_clean_numbers(cells: Cells) -> bool:
    numbers = [" " not in cell and is_numeral(cell) for cell in cells]
    return any(numbers) and not any(
        _UNSPLIT.fullmatch(cell) and not is_numeral(cell) for cell in cells
    )


def _commas_separate(lines: list[str], may_have_header: bool) -> bool:
    """Whether lines such as 0,5 are two cells. Under a single name they are one."""
    first = next(k for k, line in enumerate(lines) if _has_clean_numbers(_cells(line, "\t")))
    if first and may_have_header:
        return "," in lines[first - 1] and any("," in line for line in lines[first:])
    return all("," in line for line in lines[first:])
