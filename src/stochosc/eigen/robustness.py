"""The three criteria of robust oscillation (Thomas and Lindner 2014, as used in the paper)."""

from typing import Any


def robustness(
    omega1: Any, error: Any, quality: Any, gap: Any, gap_error: Any, threshold: float
) -> dict[str, Any]:
    """For numbers or arrays alike. A criterion that rests on a NaN is not met."""
    criteria = {
        "complex_and_unique": (omega1 > error) & (gap > 1 + gap_error),
        "high_quality": quality > threshold,
        "wide_gap": gap >= 2 - gap_error,
    }
    first, second, third = criteria.values()
    return criteria | {"robust": first & second & third}
