"""What a generated kernel and its caller agree on."""

from enum import StrEnum

LANES = 64  # paths in a block, which one kernel call steps together
SIGNATURE = "void(float64[::1], uint64[::1], float64[::1], float64, int64, float64[:, ::1])"


class Edge(StrEnum):
    FREE = "free"
    WALL = "wall"
    PERIODIC = "periodic"
