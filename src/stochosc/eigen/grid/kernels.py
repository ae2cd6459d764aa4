"""Compiled loops over the cells. Each works on one axis at a time, and its sizes are constants,
so that the compiler unrolls it."""

from functools import cache
from typing import Any

from stochosc.cache import compiled


@cache
def contraction(axes: int, order: int) -> Any:
    """Applies to `local` (cell, index, part), in place, the tables (place, old, new) that
    `places` (cell, axis) pick."""
    size, rest = order**axes, order ** (axes - 1)
    source = f"""
import numpy as np
def kernel(local, tables, places):
    before = np.empty({size})
    for cell in range(len(local)):
        for part in range(local.shape[2]):
            for axis in range({axes}):
                for k in range({size}):
                    before[k] = local[cell, k, part]
                place = places[cell, axis]
                for rest in range({rest}):
                    for new in range({order}):
                        total = 0.0
                        for old in range({order}):
                            total += before[old * {rest} + rest] * tables[place, old, new]
                        local[cell, rest * {order} + new, part] = total
"""
    return compiled(source, "(f8[:, :, ::1], f8[:, :, ::1], i8[:, ::1])")


@cache
def integration(axes: int, order: int) -> Any:
    """Adds one form's element matrices to `stencils` (function, neighbour).

    A term is `integrands` (term, cell, node) times a product of a test and a trial function along
    each axis: `tables` (kind, place, node, pair), of the `kinds` (term, axis). For each entry of
    an element matrix, `targets` has its test function in the cell and its neighbour.
    """
    pairs, sums = order**2, ""
    for axis in range(axes):
        rest = order ** (axes - 1 - axis) * pairs**axis
        before = "integrands[term, cell, {}]" if axis == 0 else f"partial[{axis - 1}, {{}}]"
        nodes = range(order)
        factors = [before.format(f"{node * rest} + rest") for node in nodes]
        products = " + ".join(f"at{n} * tables[kind, place, {n}, pair]" for n in nodes)
        sums += f"""
            kind, place = kinds[term, {axis}], places[cell, {axis}]
            for rest in range({rest}):
                {", ".join(f"at{node}" for node in nodes)} = {", ".join(factors)}
                for pair in range(tables.shape[3]):  # a constant would not be vectorised
                    partial[{axis}, rest * {pairs} + pair] {"+" * (axis == axes - 1)}= {products}"""
    source = f"""
import numpy as np
def kernel(integrands, kinds, tables, places, functions, targets, stencils):
    partial = np.zeros(({axes}, {pairs**axes}))
    for cell in range(len(places)):
        for term in range(len(kinds)):{sums}
        for entry in range({pairs**axes}):
            row = np.uint32(functions[cell, targets[entry, 0]])
            stencils[row, targets[entry, 1]] += partial[{axes - 1}, entry]
            partial[{axes - 1}, entry] = 0
"""
    arrays = "f8[:, :, ::1], i8[:, ::1], f8[:, :, :, ::1], i8[:, ::1], i4[:, ::1], u4[:, ::1]"
    return compiled(source, f"({arrays}, f8[:, ::1])")
