"""Compiled: the order of an elimination, and where each number goes in it.

A front is a set of unknowns that are eliminated together. Its border is the later ones that they
touch. Fronts are numbered with children first, and unknowns by `rank`, front after front.
"""

import numpy as np

HALF_SEPARATOR = 1.5  # positions: a cubic spline's, so that the two halves come out equal
HUB_SHARE = 0.2  # of a part: with a larger separator, the one from the other side is tried
LONGEST_FRONT = 400  # a larger separator is a chain of fronts: inverting it whole triples its cost


def dissect(
    starts: np.ndarray, columns: np.ndarray, positions: np.ndarray, leaf_size: int
) -> tuple[np.ndarray, np.ndarray]:
    """Halve along the longest axis; what joins the two halves is eliminated last.

    From a CSR pattern to the unknowns in order, and each front's first rank and depth. The fronts
    come last first.
    """
    axes, size = positions.shape
    reach = np.zeros((axes, size))  # how far each row extends; most are too far from a cut
    for axis in range(axes):
        for row in range(size):
            for entry in range(starts[row], starts[row + 1]):
                distance = abs(positions[axis, columns[entry]] - positions[axis, row])
                reach[axis, row] = max(reach[axis, row], distance)
    order, moved = np.empty(size, np.int32), np.empty(size, np.int32)
    for row in range(size):
        order[row] = row
    # 0 outside the part in hand; 1 and 2 in its halves; 3 and 4 where they touch the other.
    side, counts, ends = np.zeros(size, np.uint8), np.zeros(5, np.int64), np.zeros(5, np.int64)
    fronts, waiting = np.empty((2 * size, 2), np.int64), np.zeros((size + 1, 3), np.int64)
    waiting[0, 1], found, pending = size, 0, 1
    while pending:
        pending -= 1
        first, stop, depth = waiting[pending, 0], waiting[pending, 1], waiting[pending, 2]
        fronts[found, 0], fronts[found, 1] = first, depth
        found += 1
        if stop - first <= leaf_size:
            continue
        part, longest, extent, cut = order[first:stop], 0, -1.0, 0.0
        for axis in range(axes):
            low, high, total = np.inf, -np.inf, 0.0
            for row in part:
                at = positions[axis, row]
                low, high, total = min(low, at), max(high, at), total + at
            if high - low > extent:
                longest, extent = axis, high - low
                cut = max(total / len(part) - HALF_SEPARATOR, low + 1)
        for row in part:
            side[row] = 1 if positions[longest, row] < cut else 2
        for row in part:
            if abs(positions[longest, row] - cut) <= reach[longest, row]:
                for entry in range(starts[row], starts[row + 1]):
                    other = columns[entry]
                    if side[other] and side[other] % 2 != side[row] % 2:
                        side[row], side[other] = 4 - side[row] % 2, 4 - side[other] % 2
        for kind in range(5):
            counts[kind] = 0
        for row in part:
            counts[side[row]] += 1
        # A few unknowns may touch all others, as a reset does; then those are the joint.
        hub = counts[4] > HUB_SHARE * len(part) and counts[1] > 0 and 2 * counts[3] < counts[4]
        joint = 3 if hub else 4
        lower = counts[1] + (0 if hub else counts[3])
        upper = len(part) - lower - counts[joint]
        ends[0], ends[1], ends[2] = 0, lower, lower + upper
        for row in part:
            group = 2 if side[row] == joint else 1 - side[row] % 2
            moved[ends[group]], side[row] = row, 0
            ends[group] += 1
        if lower and upper:
            for index in range(len(part)):
                part[index] = moved[index]
            pieces = (counts[joint] - 1) // LONGEST_FRONT + 1 if counts[joint] else 1
            for piece in range(pieces):
                fronts[found - 1 + piece, 0] = stop - counts[joint] * (piece + 1) // pieces
                fronts[found - 1 + piece, 1] = depth + piece
            found += pieces - 1
            for count in (lower, upper):
                waiting[pending, 0], waiting[pending, 1] = first, first + count
                waiting[pending, 2] = depth + pieces
                first, pending = first + count, pending + 1
    return order, fronts[:found]


def lay_out(
    starts: np.ndarray,
    columns: np.ndarray,
    rank: np.ndarray,
    owners: np.ndarray,
    firsts: np.ndarray,
    parents: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """`owners` gives each rank's front, and `parents` each front's parent, or -1.

    Returns the borders: their ranks, their places in the parent's front, and where each begins.
    Then the entries: for each, its index in the matrix and its place in a front's blocks, and
    where each front's begin.
    """
    size, fronts = len(rank), len(parents)
    entry_starts = np.zeros(fronts + 2, np.int64)
    for row in range(size):
        for entry in range(starts[row], starts[row + 1]):
            entry_starts[owners[min(rank[row], rank[columns[entry]])] + 2] += 1
    for front in range(fronts):
        entry_starts[front + 2] += entry_starts[front + 1]
    entries, rows = np.empty((len(columns), 2), np.int32), np.empty(len(columns), np.int32)
    for row in range(size):
        for entry in range(starts[row], starts[row + 1]):
            front = owners[min(rank[row], rank[columns[entry]])]
            slot = entry_starts[front + 1]
            entries[slot, 0], entries[slot, 1], rows[slot] = entry, rank[columns[entry]], rank[row]
            entry_starts[front + 1] += 1

    border, places = np.empty(0, np.int32), np.empty(0, np.int32)
    border_starts = np.zeros(fronts + 1, np.int64)
    touched, local = np.zeros(size, np.int64), np.zeros(size, np.int64)
    waiting, pending = np.zeros(fronts, np.int64), 0  # the fronts whose parents are yet to come
    for front in range(fronts):
        first, count = firsts[front], firsts[front + 1] - firsts[front]
        begin = border_starts[front]
        if begin + size > len(border):
            old_border, old_places = border, places
            border = np.empty(2 * begin + 4 * size, np.int32)
            places = np.empty(len(border), np.int32)
            for index in range(begin):
                border[index], places[index] = old_border[index], old_places[index]
        for slot in range(entry_starts[front], entry_starts[front + 1]):
            touched[max(rows[slot], entries[slot, 1])] = front + 1
        children = waiting[:pending]
        while pending and parents[waiting[pending - 1]] == front:
            pending -= 1
        children = children[pending:]
        for child in children:
            for index in range(border_starts[child], border_starts[child + 1]):
                touched[border[index]] = front + 1
        for own in range(count):
            local[first + own] = own
        width, ancestor = 0, parents[front]
        while ancestor >= 0:
            for later in range(firsts[ancestor], firsts[ancestor + 1]):
                if touched[later] == front + 1:
                    border[begin + width], local[later] = later, count + width
                    width += 1
            ancestor = parents[ancestor]
        border_starts[front + 1] = begin + width
        for child in children:
            for index in range(border_starts[child], border_starts[child + 1]):
                places[index] = local[border[index]]
        waiting[pending], pending = front, pending + 1
        for slot in range(entry_starts[front], entry_starts[front + 1]):
            i, j = local[rows[slot]], local[entries[slot, 1]]
            if j >= count:
                entries[slot, 1] = count * count + i * width + j - count
            elif i >= count:
                entries[slot, 1] = count * (count + width) + j * width + i - count
            else:
                entries[slot, 1] = i * count + j
    return border, places, border_starts, entries, entry_starts
