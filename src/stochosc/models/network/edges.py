"""A user's weights: an edge list or a matrix, inline or from a CSV file."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from stochosc.errors import InputError, at
from stochosc.models.spelling import to_number
from stochosc.spreadsheets.numerals import is_numeral
from stochosc.spreadsheets.table import Table, read_table

MAX_UNITS = 50_000  # whose simulation holds about 1 GB of states
MAX_EDGES = 2_000_000  # likewise, while they are read

COLUMNS = {
    "source": ("source", "from", "pre", "src", "sender"),
    "target": ("target", "to", "post", "dst", "receiver"),
    "weight": ("weight", "weights", "w", "strength", "value"),
}
_COLUMN_OF = {word: column for column, words in COLUMNS.items() for word in words}

Failure = Callable[[int, str], InputError]  # from an edge's index and a problem


@dataclass(frozen=True)
class Edges:
    """Each source acts on its target with W[target, source] = weight."""

    sources: list[int]
    targets: list[int]
    weights: list[float]
    size: int
    names: list[str] | None = None  # of the units

    def both_ways(self) -> "Edges":
        given = dict(zip(zip(self.sources, self.targets, strict=True), self.weights, strict=True))
        for (source, target), weight in given.items():
            if given.get((target, source), weight) != weight:
                raise InputError("an edge is given both ways with two weights; remove 'directed'.")
        given |= {(target, source): weight for (source, target), weight in given.items()}
        sources, targets = ([pair[end] for pair in given] for end in (0, 1))
        return Edges(sources, targets, list(given.values()), self.size, self.names)


@dataclass(frozen=True)
class Listing:
    """An edge list as it was written."""

    sources: list[str]
    targets: list[str]
    weights: list[float]
    failure: Failure

    def numbered(self, size: int | None, first: int, names: list[str] | None) -> Edges:
        """`size` and `names` are what the other settings say of the units."""
        ends = [end for pair in zip(self.sources, self.targets, strict=True) for end in pair]
        if names is None and not all(
            end.lstrip("-").removesuffix(".0").isdecimal() for end in ends
        ):
            names = list(dict.fromkeys(ends))
        if names is None:
            numbers = [int(end.removesuffix(".0")) - first for end in ends]
            size = size or _size_shown(numbers, first)
            known = f"they are numbered from {first} to {size + first - 1}. Check size and first"
        else:
            index, size = {name: number for number, name in enumerate(names)}, len(names)
            numbers, known = (
                [index.get(end, -1) for end in ends],
                "add it to the names or the table of units",
            )
        for place, (end, number) in enumerate(zip(ends, numbers, strict=True)):
            if not 0 <= number < size:
                raise self.failure(place // 2, f"there is no unit {end}; {known}.")
        edges = Edges(numbers[::2], numbers[1::2], self.weights, size, names)
        seen: set[tuple[int, int]] = set()
        for place, pair in enumerate(zip(edges.sources, edges.targets, strict=True)):
            if pair in seen:
                raise self.failure(place, "this edge is repeated; give it once, with the sum.")
            seen.add(pair)
        return edges


def require_size(units: int, edges: float = 0) -> None:
    if units < 2:
        raise InputError(f"a network needs at least 2 units, but this has {units}.")
    for count, limit, word in ((units, MAX_UNITS, "units"), (edges, MAX_EDGES, "edges")):
        if count > limit:
            raise InputError(f"{count:,.0f} {word} are past the limit of {limit:,}; use fewer.")


def _size_shown(numbers: list[int], first: int) -> int:
    """Only if no unit is left out: a list that counts from 1 would gain a lone unit 0."""
    size, used = max(numbers, default=0) + 1, set(numbers)
    if missing := [n for n in range(min(size, len(used) + 1)) if n not in used]:
        counted = "add first: 1 if the units are numbered from 1, or else " * (missing[0] == -first)
        raise InputError(f"no edge has the unit {missing[0] + first}; {counted}give the size.")
    return size


def read_weights(kind: str | None, given: Any, **options: Any) -> Edges | Listing:
    """`kind` is edges or matrix; a file whose header names a source and a target needs none."""
    if not isinstance(given, str):
        return _inline_edges(given) if kind == "edges" else _inline_matrix(given)
    is_name = (lambda cell: cell.lower() in _COLUMN_OF) if kind != "matrix" else (lambda _: False)
    table = read_table(Path(given), header=None, is_name=is_name, **options)
    named = {"source", "target"} <= {_COLUMN_OF.get(name.lower()) for name in table.names}
    if kind is None and not named and len(table.columns) <= len(COLUMNS):
        raise InputError(
            f"{given} could be an edge list or a matrix; write {{edges: file}} or {{matrix: file}}."
        )
    return _listed_edges(table, named) if kind == "edges" or named else _tabled_matrix(table)


def _listed_edges(table: Table, named: bool) -> Listing:
    meanings = [_COLUMN_OF.get(name.lower()) for name in table.names] if named else list(COLUMNS)
    places = {meaning: index for index, meaning in enumerate(meanings[: len(table.columns)])}
    unknown = [n for n, meaning in zip(table.names, meanings, strict=False) if n and not meaning]
    ambiguous = "weight" not in places and any(
        table.has_numbers(table.names.index(n)) for n in unknown
    )
    if ambiguous or not (
        named or (2 <= len(table.columns) <= len(COLUMNS) and not any(table.names))
    ):
        found = ", ".join(filter(None, table.names)) or f"{len(table.columns)} without names"
        raise InputError(
            f"{table.path}: name the columns source, target and, unless all are 1, weight; "
            f"found {found}."
        )
    require_size(2, len(table.lines))
    ends = [table.texts(places[end]) for end in ("source", "target")]
    for end, cells in zip(("source", "target"), ends, strict=True):
        if "" in cells:
            raise table.error(cells.index(""), places[end], "the unit is missing; add it.")
    weights = table.numbers(places["weight"]) if "weight" in places else [1.0] * len(table.lines)

    def failure(row: int, problem: str) -> InputError:
        return InputError(f"{table.path}, line {table.lines[row]}: {problem}")

    return Listing(ends[0], ends[1], weights, failure)


def _tabled_matrix(table: Table) -> Edges:
    """The first row and column may name the units, or number them as pandas does."""
    cells, names = table.columns, table.names if table.header_line else None
    first_row = [column[0] for column in cells]
    if names is None and first_row[0] == "" and first_row[1:] == cells[0][1:]:
        names, skipped = first_row, 1
    else:
        skipped = 0
    labels = cells[0][skipped:]
    labelled = not any(map(is_numeral, labels)) or (names is not None and names[1:] == labels)
    if names is not None and labelled and names[1:] != labels and len(names) == len(labels) + 1:
        raise InputError(
            f"{table.path}: the rows and columns must name the same units in one order."
        )
    columns = [table.numbers(index)[skipped:] for index in range(labelled, len(cells))]
    with at(str(table.path)):
        edges = _from_rows([list(row) for row in zip(*columns, strict=True)])
    units = labels if labelled else names
    words = units if units and not all(map(is_numeral, units)) else None
    return Edges(edges.sources, edges.targets, edges.weights, edges.size, words)


def _rows_of(given: Any, example: str) -> list[Sequence[Any]]:
    if not (isinstance(given, list | tuple) and all(isinstance(r, list | tuple) for r in given)):
        raise InputError(f"expected a CSV file, or rows as in {example}, but got {given!r:.60}.")
    return list(given)


def _weight(value: Any, *place: int) -> float:
    with at(*place):
        if not math.isfinite(weight := value if isinstance(value, float) else to_number(value)):
            raise InputError(f"a weight must be finite, but this is {weight}. Use 0 for no edge.")
    return weight


def _inline_edges(given: Any) -> Listing:
    rows = _rows_of(given, "[[0, 1, 0.5], [1, 0, 2]]")
    require_size(2, len(rows))
    for index, row in enumerate(rows):
        if len(row) not in (2, 3):
            raise InputError("an edge is [source, target] or [source, target, weight].", (index,))
    weights = [_weight(row[2], index) if row[2:] else 1.0 for index, row in enumerate(rows)]
    sources, targets = ([str(row[end]) for row in rows] for end in (0, 1))
    return Listing(sources, targets, weights, lambda row, problem: InputError(problem, (row,)))


def _inline_matrix(given: Any) -> Edges:
    rows = enumerate(_rows_of(given, "[[0, 1], [0.5, 0]]"))
    return _from_rows([[_weight(w, i, j) for j, w in enumerate(row)] for i, row in rows])


def _from_rows(rows: list[list[float]]) -> Edges:
    for row in (row for row in rows if len(row) != len(rows)):
        raise InputError(
            f"the matrix is not square: it has {len(rows)} rows, and {len(row)} columns. "
            "Give a row and a column for each unit."
        )
    places = [(i, j) for i, row in enumerate(rows) for j, weight in enumerate(row) if weight]
    require_size(len(rows), len(places))
    targets, sources = ([place[axis] for place in places] for axis in (0, 1))
    return Edges(sources, targets, [rows[i][j] for i, j in places], len(rows))
