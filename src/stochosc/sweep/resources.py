"""What a job asks a cluster for. Each retry doubles the memory and the time."""

import math

from stochosc.analyses.tasks import Cost

SNAKEMAKE_MB = 2 * 130  # on a node, one Snakemake starts a second, which starts the script
START_MINUTES = 5  # imports and compilation, on a slow shared disk
SUMMARY_MB, SUMMARY_MINUTES = 700, 10
# For each of a sweep's points: its rows, and then the plan in each of the two Snakemakes.
SUMMARY_MB_PER_POINT, PLAN_MB_PER_POINT = 0.02, 2 * 0.004
SUMMARY_POINTS_PER_MINUTE = 2000


def _on(attempt: int, need: float) -> int:
    return math.ceil(need) * 2 ** (attempt - 1)


def memory_mb(cost: Cost, threads: int, attempt: int) -> int:
    """`threads` are those granted, which a user's options may make more or fewer than asked."""
    busy = min(threads, cost.most_threads)
    return _on(attempt, SNAKEMAKE_MB + cost.memory_mb + busy * cost.memory_mb_per_thread)


def minutes(cost: Cost, threads: int, attempt: int) -> int:
    # The work comes in `most_threads` equal parts, and the busiest thread sets the time.
    share = math.ceil(cost.most_threads / threads) / cost.most_threads
    return _on(attempt, START_MINUTES + share * cost.longest_seconds / 60)


def summary_memory_mb(points: int, study_points: int, attempt: int) -> int:
    growing = points * SUMMARY_MB_PER_POINT + study_points * PLAN_MB_PER_POINT
    return _on(attempt, SNAKEMAKE_MB + SUMMARY_MB + growing)


def summary_minutes(points: int, attempt: int) -> int:
    return _on(attempt, SUMMARY_MINUTES + points / SUMMARY_POINTS_PER_MINUTE)
