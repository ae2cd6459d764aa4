import os
from collections.abc import Mapping
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
import xarray as xr
from scipy import sparse

from stochosc.analyses.direct import analyse
from stochosc.analyses.network.declaration import ANALYSIS
from stochosc.errors import InputError
from stochosc.models.model import Model
from stochosc.models.network.edges import require_size


def network(
    model: Model | xr.Dataset, epsilon: float, *, seed: int = 1, threads: int = 1, **settings: Any
) -> xr.Dataset:
    """A network's summed spectra and onset of synchrony: theory and simulation.

    `model` may be a result of `eigenmodes`, and `settings` are the keys of a sweep's section
    `network`. `graph` may also be an array, a DataFrame or a SciPy sparse matrix, whose row i has
    the weights of unit i's inputs; or a NetworkX graph, whose edge (u, v) is an input of v.
    `table` may be a DataFrame, and a group's model a Model. The result is what the workflow stores
    for this point and seed.
    """
    settings = _with_text_paths(settings)
    if isinstance(table := settings.get("table"), pd.DataFrame):
        names = {} if isinstance(table.index, pd.RangeIndex) else {"unit": list(table.index)}
        settings["table"] = names | table.to_dict("list")
    settings |= _weights(settings)
    others = {}
    for name, group in (
        settings["groups"].items() if isinstance(settings.get("groups"), Mapping) else ()
    ):
        if isinstance(group, dict) and isinstance(group.get("model"), Model | xr.Dataset):
            others[f"model of {name}"], group["model"] = group["model"], f"model of {name}"
    quantities = {"epsilon": epsilon}
    return analyse(
        ANALYSIS, model, settings, seed=seed, threads=threads, quantities=quantities, others=others
    )


def _with_text_paths(value: Any) -> Any:
    """A copy, down to what is not a plain mapping."""
    if isinstance(value, dict):
        return {key: _with_text_paths(item) for key, item in value.items()}
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _weights(settings: Mapping[str, Any]) -> dict[str, Any]:
    """A graph or a matrix as the settings of its edge list."""
    graph, names = settings.get("graph"), None
    if (
        isinstance(graph, Mapping)
        and list(graph) == ["matrix"]
        and not isinstance(graph["matrix"], str | list)
    ):
        graph = graph["matrix"]
    if isinstance(graph, nx.Graph):
        require_size(len(graph))
        is_numbered = set(graph) == set(range(len(graph)))
        nodes = sorted(graph) if is_numbered else list(graph)
        graph, names = nx.to_scipy_sparse_array(graph, nodes).T, None if is_numbered else nodes
    elif isinstance(graph, pd.DataFrame) and {"source", "target"} <= set(graph):
        columns = [name for name in ("source", "target", "weight") if name in graph]
        return {"graph": {"edges": list(graph[columns].itertuples(index=False, name=None))}}
    elif isinstance(graph, pd.DataFrame):
        if len(graph) == graph.shape[1] and list(map(str, graph.index)) != list(map(str, graph)):
            raise InputError(
                "the rows and columns must name the same units in one order.", ("graph",)
            )
        graph, names = graph.to_numpy(), list(graph.index)
    if not (sparse.issparse(graph) or isinstance(graph, np.ndarray)):
        return {}
    return _edge_list(graph, names, settings)


def _edge_list(matrix: Any, names: list[Any] | None, settings: Mapping[str, Any]) -> dict[str, Any]:
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"the matrix is not square: its shape is {matrix.shape}.", ("graph",))
    if matrix.dtype.kind not in "biuf":
        raise InputError(f"weights must be real numbers, but these are {matrix.dtype}.", ("graph",))
    entries, size = sparse.csr_array(matrix, dtype=float).tocoo(), matrix.shape[0]
    entries.sum_duplicates()
    require_size(size, entries.nnz)
    for k in np.flatnonzero(~np.isfinite(entries.data))[:1]:
        place = f"row {entries.row[k]}, column {entries.col[k]}"
        raise InputError(
            f"a weight must be finite, but that in {place} is {entries.data[k]}.", ("graph",)
        )
    if settings.get("size", size) != size:
        raise InputError(f"the graph has {size} units; remove this.", ("size",))
    labels = list(map(str, names or range(size)))
    ends = ([labels[unit] for unit in end] for end in (entries.col, entries.row))
    graph = {"edges": list(zip(*ends, entries.data.tolist(), strict=True))}
    return {"graph": graph | ({"names": labels} if names else {}), "size": size}
