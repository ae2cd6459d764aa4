"""An axis whose steps are rows: parameters that change together, inline or from a CSV file."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from pydantic import Field

from stochosc.analyses.analysis import rounded
from stochosc.config.axes import MAX_POINTS, Axis
from stochosc.errors import InputError, at
from stochosc.models.entry import Section, to_constant, validate
from stochosc.models.spelling import misspelt
from stochosc.spreadsheets.table import Table, is_total, read_table

_NAMES_OF_LABELS = ("label", "name", "id", "case")  # these may hold numbers, too
_STARTS_LIKE_A_NUMBER = re.compile(r"[-+−(]?[.,]?\d")

Failure = Callable[[int, str], InputError]  # from a row's index and a problem


class RowsEntry(Section):
    """Parameters that change together."""

    rows: Any = Field(description="A list of mappings, or the path of a CSV file.")
    decimal: str | None = Field(default=None, description="The file's decimal mark, if unclear.")
    encoding: str | None = Field(default=None, description="The file's code page, if unclear.")


def is_rows(entry: Any) -> bool:
    if isinstance(entry, Mapping):
        return "rows" in entry
    return isinstance(entry, list | tuple) and any(isinstance(row, Mapping) for row in entry)


def read_rows(
    axis: str, entry: Any, is_quantity: Callable[[str], bool], parameters: Collection[str]
) -> Axis:
    """Columns that are no quantity, and hold words, label the rows."""

    def is_label(name: str, cells: Sequence[Any]) -> bool:
        if is_quantity(name):
            return False
        if name == "model":
            raise InputError("a row cannot choose the model; list those under 'models'.")
        if name.lower() in (axis.lower(), *_NAMES_OF_LABELS):
            return True
        # A misspelt parameter must not pass as a label, or its default would stay in force.
        filled = [cell for cell in cells if cell not in (None, "")]
        is_numeric = bool(filled) and 2 * sum(map(_is_like_a_number, filled)) > len(filled)
        return not (is_numeric or misspelt(name, parameters))

    if not isinstance(entry, Mapping):
        return _inline(axis, entry, is_label)
    given = validate(RowsEntry, entry)
    with at("rows"):
        if isinstance(given.rows, str | Path):
            table = read_table(
                Path(given.rows),
                is_name=is_quantity,
                encoding=given.encoding,
                decimal=given.decimal,
            )
            return _from_table(axis, table, is_label)
        return _inline(axis, given.rows, is_label)


def _is_like_a_number(cell: Any) -> bool:
    with suppress(InputError):
        to_constant(cell)
        return True
    return bool(_STARTS_LIKE_A_NUMBER.match(str(cell)))


def _inline(axis: str, rows: Any, is_label: Callable[[str, Sequence[Any]], bool]) -> Axis:
    is_list = isinstance(rows, list | tuple) and rows
    if not (is_list and all(isinstance(row, Mapping) for row in rows)):
        raise InputError(
            "expected rows, as in [{mu: 0.5, D: 0.02}, {mu: 1, D: 0.05}], or a CSV file's path, "
            f"but got {rows!r:.80}."
        )
    columns, labels = {}, {}
    for name in dict.fromkeys(key for row in rows for key in row):
        cells = [row.get(name) for row in rows]
        if is_label(name, cells):
            labels[name] = ["" if cell is None else str(cell) for cell in cells]
        else:
            columns[name] = [_inline_number(cell, k, name) for k, cell in enumerate(cells)]
    return _checked(axis, Axis(columns, labels), lambda row, problem: InputError(problem, (row,)))


def _inline_number(cell: Any, row: int, name: str) -> float:
    with at(row, name):
        if cell is None:
            raise InputError(f"this row has no {name}; give every row the same parameters.")
        return rounded(to_constant(cell))


def _from_table(axis: str, table: Table, is_label: Callable[[str, Sequence[Any]], bool]) -> Axis:
    count, source = len(table.lines), f"{table.path}, line {table.header_line}: "
    if count > MAX_POINTS:
        raise InputError(f"{table.path} has {count:,} rows; the limit is {MAX_POINTS:,}.")
    columns, labels = {}, {}
    for index, (name, cells) in enumerate(zip(table.names, table.columns, strict=True)):
        if not name and _counts_rows(cells):
            continue  # as pandas and R write it
        if not name and (index or table.has_numbers(index)):
            raise InputError(f"{source}column {index + 1} has no name; name it, or remove it.")
        if is_label(name, cells):
            labels[name or "label"] = table.texts(index)
        else:
            columns[name] = list(map(rounded, table.numbers(index)))

    def failure(row: int, problem: str) -> InputError:
        return InputError(f"{table.path}, line {table.lines[row]}: {problem}")

    if any(is_total(words[-1]) for words in labels.values()):
        raise failure(count - 1, "this looks like a row of totals; remove it, or rename it.")
    return _checked(axis, Axis(columns, labels, source), failure)


def _counts_rows(cells: list[str]) -> bool:
    return any(cells == [str(first + k) for k in range(len(cells))] for first in (0, 1))


def _checked(name: str, axis: Axis, failure: Failure) -> Axis:
    if not axis.columns:
        found = ", ".join(axis.labels or ())
        raise InputError(
            f"{axis.source}no column is a parameter of the model; found: {found:.200}."
        )
    labels = axis.labels or {}
    # A column of the axis' own name becomes its index, so it must tell the rows apart alone.
    keys = labels.get(name) or zip(*axis.columns.values(), *labels.values(), strict=True)
    seen = set()
    for row, key in enumerate(keys):
        if key in seen:
            what = f"the {name} '{key}'" if name in labels else "this row"
            raise failure(row, f"{what} is repeated; give each once.")
        seen.add(key)
    return axis
