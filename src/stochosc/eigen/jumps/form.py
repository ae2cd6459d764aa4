"""A sparse matrix as a sum of integrals that factor along the lines of a mesh."""

from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array, csr_array, diags_array

from stochosc.eigen.jumps.mesh import Mesh, along

NEGLIGIBLE = 2e-9  # of a row's size: far below what three lines can resolve


class Term(NamedTuple):
    """The sum over sites and points of weight x test function x trial function."""

    weights: np.ndarray  # (site, point, point, ...)
    tests: Sequence[csr_array]  # for each line (point, function), with equally long rows
    trials: Sequence[csr_array]


def matrix_of(mesh: Mesh, terms: Sequence[Term], targets: np.ndarray | None = None) -> csr_array:
    """(test, trial). The trial functions of each site are those of its target, or else its own."""
    terms = [term for term in terms if term.weights.any()]
    if not terms:
        return csr_array((mesh.size, mesh.size))
    sites = np.arange(mesh.shape[0])
    rows, columns, tables = [sites], [sites if targets is None else targets.clip(0)], []
    for i, line in enumerate(mesh.lines):
        pairs, sums = _products([(term.tests[i], term.trials[i]) for term in terms])
        rows.append(pairs // line.size)
        columns.append(pairs % line.size)
        tables.append(sums)
    entries = sum(along(term.weights, [t[k] for t in tables]) for k, term in enumerate(terms))
    row, column = (_flat(parts, mesh.shape) for parts in (rows, columns))
    matrix = coo_array((np.ravel(entries), (row, column)), (mesh.size, mesh.size)).tocsr()
    matrix.eliminate_zeros()
    return matrix


def pruned(matrix: csr_array) -> csr_array:
    """With the same row sums, but without the negligible entries: half of all, on three lines."""
    scales = np.sqrt(abs(matrix).sum(axis=1))
    kept = matrix.copy()
    floors = NEGLIGIBLE * np.repeat(scales, np.diff(matrix.indptr)) * scales[matrix.indices]
    kept.data[np.abs(matrix.data) < floors] = 0
    kept.eliminate_zeros()
    return csr_array(kept + diags_array(matrix.sum(axis=1) - kept.sum(axis=1)))


def _flat(indices: list[np.ndarray], shape: tuple[int, ...]) -> np.ndarray:
    strides = np.cumprod([1, *shape[:0:-1]])[::-1]
    parts = [
        (part * stride).astype(np.int32) for part, stride in zip(indices, strides, strict=True)
    ]
    return np.ravel(reduce(np.add.outer, parts))


def _products(tables: list[tuple[csr_array, csr_array]]) -> tuple[np.ndarray, list[csr_array]]:
    """The pairs of functions that meet, and for each term (pair, point) their products."""
    keys, values, points = [], [], []
    for test, trial in tables:
        count = test.shape[0]
        point = np.repeat(np.arange(count), np.diff(trial.indptr))
        own = test.indices.reshape(count, -1)[point]
        keys.append((own.astype(np.int64) * trial.shape[1] + trial.indices[:, None]).ravel())
        values.append((test.data.reshape(count, -1)[point] * trial.data[:, None]).ravel())
        points.append(np.repeat(point, own.shape[1]))
    pairs = np.unique(np.concatenate(keys))
    return pairs, [
        csr_array((value, (np.searchsorted(pairs, key), point)), (len(pairs), test.shape[0]))
        for key, value, point, (test, _) in zip(keys, values, points, tables, strict=True)
    ]
