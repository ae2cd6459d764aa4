"""The checks of a graph's settings, and the defaults of the built-in ones."""

import math
from typing import Any

from stochosc.analyses.network.settings import Graph
from stochosc.analyses.network.sources import WEIGHT_KEYS
from stochosc.errors import InputError
from stochosc.models.network.edges import require_size

NEIGHBOURS = {"ring": 2, "random": 10, "small_world": 4}
_OF_FILES = ("decimal", "encoding")
_KEYS = {
    "all_to_all": (),
    "ring": ("neighbours",),
    "lattice": ("shape",),
    "random": ("neighbours",),
    "small_world": ("neighbours", "rewiring"),
    "matrix": _OF_FILES,
    **dict.fromkeys(("edges", "file"), ("first", "names", "directed", *_OF_FILES)),
}


def check_keys(graph: Graph) -> None:
    given = [key for key in ("kind", *WEIGHT_KEYS) if getattr(graph, key) is not None]
    if len(given) != 1:
        raise InputError(
            f"give one of kind, {', '.join(WEIGHT_KEYS)}; got {' and '.join(given) or 'none'}."
        )
    kind = graph.kind or given[0]
    for key in sorted(graph.model_fields_set - {*given, *_KEYS[kind]}):
        raise InputError(f"it has no effect with {kind}; remove it.", (key,))
    if kind in ("ring", "small_world") and (graph.neighbours or 0) % 2:
        raise InputError("a ring has as many on either side; give an even number.", ("neighbours",))


def completed(graph: Graph, size: int) -> tuple[dict[str, Any], float]:
    """A built-in graph's settings with their defaults, and the edges that it stores."""
    neighbours, shape = graph.neighbours or NEIGHBOURS.get(graph.kind or "", 0), graph.shape
    inputs = neighbours * (neighbours < size - 1)
    if graph.kind == "lattice":
        shape = shape or _squarest(size)
        inputs, sites = 2 * len(shape), math.prod(shape)
        if sites != size:
            problem = f"it has {sites} sites, but the size is {size}; remove one of the two."
            raise InputError(problem, ("shape",))
    require_size(size, size * inputs)
    return graph.model_dump() | {"neighbours": neighbours, "shape": shape}, size * inputs


def _squarest(size: int) -> list[int]:
    side = max(side for side in range(1, math.isqrt(size) + 1) if size % side == 0)
    if side == 1 and size > 2:
        raise InputError(
            f"{size} units form no lattice with two sides; change the size, or use a ring."
        )
    return [size // side, side]
