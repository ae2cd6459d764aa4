"""A network's weights as a sparse matrix. Planning never imports this."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import networkx as nx
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from stochosc.models.network.edges import Edges


@dataclass(frozen=True)
class Wiring:
    """W_ij for j != i is `matrix` plus `uniform`, so that all to all needs no entries."""

    matrix: sparse.csr_array
    loops: np.ndarray  # W_ii
    uniform: float = 0.0

    def __matmul__(self, values: np.ndarray) -> np.ndarray:
        """Without the loops, for values (unit, anything)."""
        if self.uniform:
            return self.uniform * (values.sum(axis=0) - values)
        # As real columns, or SciPy would make a complex copy of the matrix.
        return (self.matrix @ np.ascontiguousarray(values).view(float)).view(values.dtype)

    def transposed(self) -> "Wiring":
        return replace(self, matrix=self.matrix.T.tocsr())

    def recurrent(self) -> "Wiring":
        """Only the edges that lie on a cycle, which leaves the eigenvalues as they are."""
        parts = connected_components(self.matrix, connection="strong")[1]
        entries = self.matrix.tocoo()
        entries.data = entries.data * (parts[entries.row] == parts[entries.col])
        return replace(self, matrix=entries.tocsr())


def from_edges(edges: Edges) -> Wiring:
    shape = edges.size, edges.size
    matrix = sparse.csr_array((edges.weights, (edges.targets, edges.sources)), shape, float)
    loops = matrix.diagonal()
    matrix = sparse.csr_array(matrix - sparse.diags_array(loops))
    matrix.eliminate_zeros()
    matrix.sort_indices()
    return Wiring(matrix, loops)


def built_in(
    kind: str, size: int, neighbours: int, rewiring: float, shape: Sequence[int], seed: int
) -> Wiring:
    """No unit acts on itself, and each one's weights sum to 1."""
    if kind == "all_to_all" or (kind != "lattice" and neighbours >= size - 1):
        return Wiring(sparse.csr_array((size, size)), np.zeros(size), 1 / (size - 1))
    if kind == "lattice":
        graph = nx.grid_graph([side for side in reversed(shape) if side > 1], periodic=True)
    elif kind == "random":
        graph = _random_inputs(size, neighbours, seed)
    else:
        graph = nx.watts_strogatz_graph(size, neighbours, rewiring * (kind != "ring"), seed)
    inputs = nx.to_scipy_sparse_array(graph, sorted(graph), dtype=float).T
    return Wiring(
        sparse.csr_array(sparse.diags_array(1 / inputs.sum(axis=1)) @ inputs), np.zeros(size)
    )


def _random_inputs(size: int, neighbours: int, seed: int) -> nx.DiGraph:
    """Erdős and Rényi's directed graph. A unit that it leaves without input is given one."""
    graph = nx.fast_gnp_random_graph(size, neighbours / (size - 1), seed, directed=True)
    lone = [unit for unit, inputs in graph.in_degree if not inputs]
    sources = (lone + np.random.default_rng(seed).integers(1, size, len(lone))) % size
    graph.add_edges_from(zip(sources.tolist(), lone, strict=True))
    return graph
