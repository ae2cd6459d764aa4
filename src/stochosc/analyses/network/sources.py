"""The user's own data on a network: its weights, and its table of units."""

from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from stochosc.errors import InputError, at
from stochosc.models.network.edges import Edges, Listing, read_weights
from stochosc.models.network.table import UnitTable, read_units

WEIGHT_KEYS = ("edges", "matrix", "file")


class Sources(NamedTuple):
    edges: Edges | None
    table: UnitTable | None

    @property
    def names(self) -> list[str] | None:
        return (self.edges and self.edges.names) or (self.table and self.table.names) or None


def with_files(entry: Any, change: Callable[[Path], Path]) -> Any:
    """A graph's or a table's entry, with the path in it changed."""
    if not isinstance(entry, Mapping):
        return entry
    paths = {key: entry[key] for key in WEIGHT_KEYS if isinstance(entry.get(key), str)}
    return {**entry, **{key: change(Path(path)).as_posix() for key, path in paths.items()}}


def read_sources(
    graph: Mapping[str, Any], table: Any, parameters: Collection[str], size: int | None
) -> Sources:
    """`size` is what the other settings say, which an edge list needs."""
    units = None
    if table is not None:
        with at("table"):
            if isinstance(table, Mapping) and isinstance(table.get("file"), str):
                units = read_units(table["file"], parameters, **_options(table))
            else:
                units = read_units(table, parameters)
    key = next((key for key in WEIGHT_KEYS if graph[key] is not None), None)
    if key is None:
        return Sources(None, units)
    with at("graph", *[key] * (key != "file")):
        edges = read_weights(None if key == "file" else key, graph[key], **_options(graph))
        if isinstance(edges, Listing):
            names = graph["names"] or (units.names if units else None)
            edges = edges.numbered(units.size if units else size, graph["first"], names)
        if not graph["directed"]:
            edges = edges.both_ways()
    with at("table"):
        return Sources(edges, units and _in_order(units, edges))


def _options(entry: Mapping[str, Any]) -> dict[str, Any]:
    return {key: entry.get(key) for key in ("decimal", "encoding")}


def _in_order(units: UnitTable, edges: Edges) -> UnitTable:
    if units.size != edges.size:
        raise InputError(
            f"it has {units.size} rows, but the graph {edges.size} units; give one each."
        )
    if not (units.names and edges.names):
        return units
    rows = {name: row for row, name in enumerate(units.names)}
    for name in (name for name in edges.names if name not in rows):
        raise InputError(f"it has no row for the graph's unit '{name}'; add one.")
    columns = {
        key: [values[rows[name]] for name in edges.names] for key, values in units.columns.items()
    }
    return UnitTable(columns, edges.names)
