"""Compiled: the arithmetic of an elimination by fronts; see dissection.py.

A front [[P, R], [B, U]] is stored as three blocks, each with a row for each of its own unknowns:
P^-1, -P^-1 R and B^T. Its update, U - B P^-1 R, is added to its parent.
"""

import numpy as np

PANEL = 32_000  # numbers that stay in the cache while the right-hand sides take turns with them
FIRST, BORDER, BLOCKS = range(3)  # a front's row in the table: where these begin


def gather(entries: np.ndarray, values: np.ndarray, blocks: np.ndarray) -> None:
    """`entries` are pairs of an index in `values` and one in a front's `blocks`."""
    for index in range(len(blocks)):
        blocks[index] = 0
    for entry in range(len(entries)):  # unsigned indices spare the test for negative ones
        blocks[np.uint32(entries[entry, 1])] += values[np.uint32(entries[entry, 0])]


def add_update(
    source: np.ndarray, places: np.ndarray, count: int, width: int, outer: bool, target: np.ndarray
) -> None:
    """Add a child's update to a front's P, R and B; or, with `outer`, to its U."""
    size, split = len(places), 0
    while split < size and places[split] < count:
        split += 1
    for i in range(split if outer else 0, size if outer else split):
        row, line = places[i], source[i * size : (i + 1) * size]
        start = (row - count) * width if outer else count * count + row * width
        for j in range(np.uint32(split), np.uint32(size)):
            target[np.uint64(start + places[j] - count)] += line[j]
        if not outer:
            for k in range(split):
                target[np.uint64(row * count + places[k])] += line[k]
            for k in range(split, size):
                column = np.uint64(start + count * width + places[k] - count)
                target[column] += source[np.uint64(k * size + i)]


def substitute(
    table: np.ndarray,
    border: np.ndarray,
    blocks: np.ndarray,
    x: np.ndarray,
    transposed: bool,
    scratch: np.ndarray,
) -> None:
    """Solve in place for each row of x, whose unknowns are in the order of their ranks."""
    fronts, sides = len(table) - 1, len(x)
    for step in range(2 * fronts):
        upward = step < fronts
        front = step if upward else 2 * fronts - 1 - step
        first, count = table[front, FIRST], table[front + 1, FIRST] - table[front, FIRST]
        later = border[table[front, BORDER] : table[front + 1, BORDER]]
        width, start = len(later), table[front, BLOCKS]
        pivots = blocks[start : start + count * count].reshape(count, count)
        with_inverse = upward != transposed  # and so with B, which has the other sign
        start += count * (count + width * with_inverse)
        sign, rows = 1 - 2 * with_inverse, PANEL // (width + 1) + 1
        wide, narrow = scratch[sides, :width], scratch[sides, :count]
        for turn in range(2 if count else 0):
            if (turn == 0) == upward:
                for side in range(sides * with_inverse):
                    own = x[side, first : first + count]
                    if transposed:
                        np.dot(own, pivots, narrow)
                    else:
                        np.dot(pivots, own, narrow)
                    for i in range(count):
                        own[i] = narrow[i]
                continue
            for side in range(sides):
                for j in range(width):
                    scratch[side, j] = 0 if upward else x[side, np.uint32(later[j])]
            for top in range(0, count if width else 0, rows):
                height = min(rows, count - top)
                panel = blocks[start + top * width :][: height * width].reshape(height, width)
                for side in range(sides):
                    own = x[side, first + top : first + top + height]
                    if upward:
                        np.dot(own, panel, wide)
                        for j in range(width):
                            scratch[side, j] += wide[j]
                    else:
                        np.dot(panel, scratch[side, :width], narrow[:height])
                        for i in range(height):
                            own[i] += sign * narrow[i]
            for side in range(sides * upward):
                for j in range(width):
                    x[side, np.uint32(later[j])] += sign * scratch[side, j]
