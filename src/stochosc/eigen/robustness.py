"""The three criteria of robust oscillation (Thomas and Lindner 2014, as used in the paper)."""

from typing import Any


def margins(
    omega1: Any, error: Any, quality: Any, gap: Any, gap_error: Any, threshold: float
) -> tuple[Any, Any, Any, Any]:
    """By how much lambda_1 is complex, it is unique, the quality is high, and the gap is wide."""
    return omega1 - error, gap - (1 + gap_error), quality - threshold, gap - (2 - gap_error)


def robustness(
    omega1: Any, error: Any, quality: Any, gap: Any, gap_error: Any, threshold: float
) -> dict[str, Any]:
    """For numbers or arrays alike. A criterion that rests on a NaN is not met."""
    is_complex, unique, high, wide = margins(omega1, error, quality, gap, gap_error, threshold)
    criteria = {
        "complex_and_unique": (is_complex > 0) & (unique > 0),
        "high_quality": high > 0,
        "wide_gap": wide >= 0,
    }
    first, second, third = criteria.values()
    return criteria | {"robust": first & second & third}
