"""A record's rows on an even grid of ticks. A gap is ticks left out, and so is a break."""

from dataclasses import dataclass, field

import numpy as np

from stochosc.errors import InputError

APART = 1 << 32  # ticks between two trials, which no lag spans
JITTER = 0.35  # of a step: stamps that were rounded or late by less count as even
STRAY = 0.01  # the share of the samples that may be further off, or repeated
SHORTEST_TRIAL = 8  # rows, on average; where the times fall more often, they are out of order
SAME_STEP = 0.01  # a given dt and the stamps' own may differ by this much


@dataclass(frozen=True)
class Clock:
    times: np.ndarray  # of each row, as given
    trials: np.ndarray  # of each row, from 0
    ticks: np.ndarray  # of each row; -1 without a time. Rows of an uneven record may share one
    interval: float
    is_even: bool = True
    rescaled: bool = False  # whether a given dt has replaced the stamps' unit
    remarks: list[str] = field(default_factory=list)


def clock_from_rows(places: np.ndarray | None, trials: np.ndarray, dt: float) -> Clock:
    order = np.argsort(trials, kind="stable")
    is_grouped = places is not None and (np.diff(trials) >= 0).all()
    steps = (
        np.diff(places, prepend=0)
        if places is not None and is_grouped
        else np.ones(len(order), int)
    )
    opens = np.diff(trials[order], prepend=-1) > 0
    ticks = np.empty(len(order), int)
    ticks[order] = _counted(steps, opens)
    empty = int((steps[~opens] - 1).sum())
    remarks = [f"{empty:,} row(s) without values count as missing samples."] * bool(empty)
    return Clock(ticks * dt, trials, ticks + APART * trials, dt, remarks=remarks)


def clock_from_times(times: np.ndarray, trials: np.ndarray, dt: float | None) -> Clock:
    """Where the time starts anew, so does a trial. A given dt is the length of the usual step."""
    order = np.flatnonzero(np.isfinite(times))
    if (
        np.mean(np.diff(times[order]) < 0) > 0.9 if len(order) > 1 else False
    ):  # the newest row first
        order = order[::-1]
    order = order[np.argsort(trials[order], kind="stable")]
    steps = np.diff(times[order], prepend=np.nan)
    opens = np.diff(trials[order], prepend=-1) > 0
    restarts = (steps < 0) & ~opens
    if restarts.sum() * SHORTEST_TRIAL > len(order):
        raise InputError("the times are out of order; sort the rows, or name a column of trials.")
    opens |= restarts
    if not (steps[~opens] > 0).any() or np.mean(steps[~opens] == 0) > 10 * STRAY:
        raise InputError(
            "many times are repeated. Give dt if they are only rounded, or name the column of "
            "trials with 'trial'."
        )
    interval = _usual_step(steps[~opens])
    counts = np.where(opens, 0, np.minimum(steps / interval, APART >> 12))
    is_even = _is_even(times[order] / interval, np.where(opens, 0, counts.round()))
    if not is_even:
        interval = float(np.minimum(steps[~opens], 5 * interval).mean())
        counts = np.where(opens, 0, np.minimum(steps / interval, APART >> 12))
    own = _counted(counts.round() if is_even else counts, opens).round().astype(int)
    ticks, numbers = np.full(len(times), -1), np.zeros(len(times), int)
    numbers[order] = np.cumsum(opens) - 1
    ticks[order] = own + APART * numbers[order]
    remarks = []
    if restarts.any():
        remarks.append(f"The time falls back {restarts.sum()} time(s); each starts a new trial.")
    if not is_even:
        remarks.append(
            f"The record is unevenly sampled. Each sample was moved to the nearest multiple of "
            f"{interval:.3g}, which acts as measurement noise."
        )
    if dt is None or abs(dt / interval - 1) <= SAME_STEP:
        return Clock(times, numbers, ticks, dt or interval, is_even, False, remarks)
    remarks.append(f"The record's own times step by {interval:.4g}; dt = {dt:g} was used instead.")
    rescaled = (times - times[order[0]]) * dt / interval
    return Clock(rescaled, numbers, ticks, dt, is_even, True, remarks)


def _counted(steps: np.ndarray, opens: np.ndarray) -> np.ndarray:
    """The running sum, from 0 at each opening."""
    total = np.cumsum(steps)
    return total - total[opens][np.cumsum(opens) - 1]


def _usual_step(steps: np.ndarray) -> float:
    """The mean of the single steps: the median is off where the stamps are rounded."""
    usual = np.quantile(steps[steps > 0], 0.25, method="lower")
    for _ in range(2):
        single = steps[np.abs(steps / usual - 1) < 0.55]
        usual = single.mean()
    return float(usual)


def _is_even(times: np.ndarray, counts: np.ndarray) -> bool:
    """In steps. Small errors of the steps must not add up along an unbroken run."""
    opens = (counts > 1) | (np.diff(times, prepend=np.inf) < 0)
    opens |= (counts == 0) & (np.diff(times, prepend=times[0]) > 1)
    runs = np.cumsum(opens) - 1
    offsets = times - times[opens][runs] - _counted(counts, opens)
    offsets -= (np.bincount(runs, offsets) / np.bincount(runs))[runs]
    steps = np.diff(times, prepend=np.nan)
    near = (counts > 1) & (counts < 10)  # a long pause need not be a whole number of steps
    astray = (np.abs(offsets) > JITTER) | (near & (np.abs(steps - counts) > JITTER))
    return bool((astray | ((counts == 0) & (steps > 0) & ~opens)).mean() <= STRAY)
