"""The one reader of CSV files. What could be read in two ways is refused, with its line."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, zip_longest
from pathlib import Path

from stochosc.errors import InputError
from stochosc.spreadsheets import numerals
from stochosc.spreadsheets.decoding import UNDECODED, decode_table, read_bytes
from stochosc.spreadsheets.headings import header_and_data
from stochosc.spreadsheets.splitting import Row, on_line, split

MAX_BYTES = 100_000_000  # the cells take some twenty times as much memory

_TOTALS = ("total", "totals", "grand total", "sum", "summe", "gesamt")
_USUAL_MARK = {";": ","}  # by separator; otherwise a point
_PLAIN_NUMBERS = re.compile(r"[-+0-9.eE\n]*")
_DECIMAL_COMMA = "may have a decimal comma; separate the cells by ';', or use decimal points."
_SECOND_HALF = re.compile(r"0[0-9]+([eE][-+]?[0-9]+)?")


@dataclass(frozen=True)
class Table:
    """Columns are counted from 0, among those that are not empty."""

    path: Path
    names: list[str]  # "" where a column has none
    header_line: int | None
    lines: list[int]  # of each row; a gap shows where empty rows were left out
    columns: list[list[str]]
    separator: str
    decimal: str | None

    def error(self, row: int, column: int, problem: str) -> InputError:
        name = f"'{self.names[column]}'" if self.names[column] else column + 1
        return InputError(f"{self.path}, line {self.lines[row]}, column {name}: {problem}")

    def has_numbers(self, column: int) -> bool:
        return any(map(numerals.is_numeral, self.columns[column]))

    def texts(self, column: int) -> list[str]:
        for row, cell in enumerate(self.columns[column]):
            if UNDECODED in cell:
                raise self.error(row, column, _undecoded(cell))
        return self.columns[column]

    def numbers(self, column: int, *, allow_missing: bool = False) -> list[float]:
        """Finite, but for NaN in empty cells and those such as NA if `allow_missing`."""
        self._refuse_split_numbers(column)
        if (values := self._plain_numbers(column)) is not None:
            return values
        values = []
        for row, cell in enumerate(self.columns[column]):
            if numerals.is_missing(cell):
                if not allow_missing:
                    raise self.error(row, column, "a value is missing; add it, or remove the row.")
                values.append(math.nan)
                continue
            settled = self._settled if numerals.EITHER_WAY.match(cell) else {}
            try:
                values.append(numerals.read_number(cell, settled, self.decimal))
            except InputError as error:
                raise self.error(row, column, error.problem) from None
        return values

    @cached_property
    def _settled(self) -> dict[str, str]:
        return numerals.settled_marks(chain(*self.columns), _USUAL_MARK.get(self.separator, "."))

    def _plain_numbers(self, column: int) -> list[float] | None:
        """A shortcut for long columns with one decimal mark and nothing else of note."""
        text = "\n".join(self.columns[column])
        mark = self.decimal or ("," if "," in text else ".")
        if mark == "," and "." in text:
            return None
        if (
            not self.decimal
            and numerals.EITHER_WAY.search(text)
            and self._settled.get(mark) != mark
        ):
            return None
        with suppress(ValueError):
            if _PLAIN_NUMBERS.fullmatch(text := text.replace(mark, ".")):
                values = list(map(float, text.split("\n")))
                if len(values) == len(self.lines) and math.isfinite(sum(values)):
                    return values
        return None

    def _refuse_split_numbers(self, column: int) -> None:
        """Between commas, 0,05 is not 0 and 5."""
        if self.separator != "," or len(self.columns) != 2:
            return
        pairs = list(zip(*self.columns, strict=True))
        if all(whole.lstrip("-").isdecimal() and "." not in rest for whole, rest in pairs):
            for row, (whole, rest) in enumerate(pairs):
                if _SECOND_HALF.fullmatch(rest) and not _SECOND_HALF.fullmatch(whole):
                    raise self.error(row, column, f"'{whole},{rest}' {_DECIMAL_COMMA}")


def read_table(
    path: Path,
    *,
    header: bool | None = True,
    is_name: Callable[[str], bool] = lambda cell: False,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Table:
    """Titles, comments and empty rows are left out. With `header=None` a header is optional.

    `is_name` tells the names that are expected, and so the header from a title. `encoding` and
    `decimal` (a point or a comma) are needed only where the file itself does not show them.
    """
    if decimal not in (None, *numerals.MARKS):
        raise InputError(f'the decimal mark is "." or ",", not {decimal!r}.')
    text = decode_table(path, read_bytes(path, MAX_BYTES), encoding)
    text = unicodedata.normalize("NFC", text)  # macOS may store ü as two characters
    if "\0" in text:
        raise InputError(f"{path} is not text; save it as CSV.")
    try:
        separator, rows, comments = split(text, may_have_header=header is not False)
        names, data = header_and_data(rows, comments, header, is_name) if rows else (None, [])
        if names:
            _check_header(names, data, separator)
    except InputError as error:
        raise InputError(f"{path}, {error}") from None
    if not data:
        raise InputError(f"{path} has no rows of values; add some below the column names.")
    everything = [names.cells if names else (), *(row.cells for row in data)]
    columns = [list(column) for column in zip_longest(*everything, fillvalue="") if any(column)]
    return Table(
        path=path,
        names=[column[0] for column in columns],
        header_line=names.line if names else None,
        lines=[row.line for row in data],
        columns=[column[1:] for column in columns],
        separator=separator,
        decimal=decimal,
    )


def is_total(label: str) -> bool:
    return label.lower().rstrip(":") in _TOTALS


def _undecoded(cell: str) -> str:
    return (
        f"some letters of '{cell:.40}' cannot be identified; save the file as CSV UTF-8, or name "
        "its code page, as in encoding: cp1253."
    )


def _check_header(names: Row, data: list[Row], separator: str) -> None:
    for name, count in Counter(filter(None, names.cells)).items():
        if UNDECODED in name:
            raise on_line(names.line, _undecoded(name))
        if count > 1:
            raise on_line(names.line, f"{count} columns are named '{name}'; rename or remove one.")
    for row in (row for row in data if len(row.cells) > len(names.cells)):
        advice = f"A number {_DECIMAL_COMMA}" if separator == "," else "Name every column."
        raise on_line(
            row.line,
            f"{len(row.cells)} cells, but line {names.line} names {len(names.cells)}. {advice}",
        )
