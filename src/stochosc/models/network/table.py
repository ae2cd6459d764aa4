"""A table with a row for each unit: its parameters, and perhaps its name."""

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from stochosc.errors import InputError, at
from stochosc.models.entry import to_constant
from stochosc.models.spelling import known_name, normalise, resolve
from stochosc.spreadsheets.table import is_total, read_table

NAME_COLUMNS = ("unit", "name", "label", "id", "region", "node")


class UnitTable(NamedTuple):
    columns: dict[str, list[float]]  # by parameter
    names: list[str] | None

    @property
    def size(self) -> int:
        return len(next(iter(self.columns.values()), self.names or ()))


def read_units(given: Any, parameters: Collection[str], **options: Any) -> UnitTable:
    """`given` is a CSV file, or a list of values for each column."""

    def is_parameter(name: str) -> bool:
        return resolve(normalise(name), parameters) in parameters

    def names_units(name: str) -> bool:
        return not is_parameter(name) and name.lower() in ("", *NAME_COLUMNS)

    cells: dict[str, list[Any]]
    if isinstance(given, str):
        file = read_table(Path(given), is_name=is_parameter, **options)
        cells = {
            name: file.numbers(index) if is_parameter(name) else file.texts(index)
            for index, name in enumerate(file.names)
            if is_parameter(name) or names_units(name) or file.has_numbers(index)  # not remarks
        }
    elif isinstance(given, Mapping) and all(isinstance(v, list | tuple) for v in given.values()):
        cells = {str(name): list(values) for name, values in given.items()}
    else:
        raise InputError("expected a CSV file, or a list by parameter, as in {omega: [1, 1.1]}.")
    columns, names = {}, None
    for name, values in cells.items():
        with at(name):
            if len(values) != len(next(iter(cells.values()))):
                raise InputError("the columns differ in length; give a value for each unit.")
            if not names_units(name):
                columns[known_name(name, parameters, "parameter")] = list(map(to_constant, values))
            elif len(set(names := list(map(str, values)))) < len(values):
                raise InputError("two units have the same name; rename one.")
    if names and is_total(names[-1]):
        raise InputError("its last row looks like a row of totals; remove it, or rename it.")
    if names and all(name.isdecimal() for name in names):
        order = sorted(range(len(names)), key=list(map(int, names)).__getitem__)
        columns = {key: [values[row] for row in order] for key, values in columns.items()}
        names = sorted(names, key=int)
    if names == list(map(str, range(len(names or ())))):
        names = None  # mere numbers, as pandas writes them
    if not (columns or names):
        raise InputError("the table has no column that is a parameter or names the units.")
    return UnitTable(columns, names)
