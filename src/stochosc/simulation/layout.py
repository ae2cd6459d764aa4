"""What a generated kernel and its caller agree on."""

from enum import IntEnum, StrEnum

LANES = 64  # paths in a block, which one kernel call steps together
SIGNATURE = "void(float64[::1], uint64[::1], float64[::1], float64, int64, float64[:, ::1])"


class Edge(StrEnum):
    FREE = "free"
    WALL = "wall"
    PERIODIC = "periodic"


class Slot(IntEnum):
    """With jumps, the rows of x after those of the state. The kernel's scratch rows follow."""

    BUDGET = 0  # of hazard, until the next candidate for a jump
    FAULT = 1  # 0, RATED_FAULT, or the index of a threshold's jump plus 1
    JUMPS = 2  # how many there were, where they are thinned
    MISSED = 3  # and how many more there should have been
    LEFT = 4  # of the present step
    STEPS = 5  # until the next sample; 0 once the path has finished
    SAMPLE = 6
    DUE = 7  # the path needs attention: for a sample, a threshold or a fault
    REPEATS = 8  # firings since time last passed
    SPAN = 9  # of a move that met a threshold
    BOUND = 10  # the rate of candidates during it


RATED_FAULT = -1.0
# Two words of state each: for the noise, the rated jumps and the thresholds. Apart, they keep
# twins in step when one of them has a jump more.
JUMP_STREAMS = 3


def jump_rows(states: int, moving: int, thresholds: int) -> int:
    """Of x: the state, the slots, the end of a move, and which thresholds it met."""
    return states + len(Slot) + moving + thresholds
