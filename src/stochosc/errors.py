"""The two ways in which things go wrong: bad input, and numerics that cannot be trusted."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from enum import IntEnum

Place = tuple[str | int, ...]


class InputError(ValueError):
    """A mistake in a model, a config or an argument. `place` is the path of keys to it."""

    def __init__(self, problem: str, place: Place = ()) -> None:
        super().__init__(problem)
        self.problem = problem
        self.place = place

    def __str__(self) -> str:
        path = "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in self.place)
        return f"{path.removeprefix('.')}: {self.problem}" if path else self.problem


@contextmanager
def at(*place: str | int) -> Iterator[None]:
    """Prefix the place of any InputError raised inside."""
    try:
        yield
    except InputError as error:
        error.place = (*place, *error.place)
        raise


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence with the closest known word, or else with all of them."""
    known = list(known)
    by_case = {name.lower(): name for name in known}
    if close := get_close_matches(word.lower(), by_case, n=1):
        return f"Did you mean '{by_case[close[0]]}'?"
    return f"Choose from: {', '.join(known)}." if known else "None is defined."


class Status(IntEnum):
    """The values of `status`. They are stored in result files: add, never renumber."""

    GOOD = 0
    NOT_CONVERGED = 1
    NO_STATIONARY_DENSITY = 2
    ZERO_NOISE = 3
    NOT_FINITE = 4
    TOO_MANY_VARIABLES = 5
    NO_MATCH = 6
    SIMULATION_DIVERGED = 7
    STEP_BIAS = 8
    SIMULATION_TOO_SHORT = 9
    OUTSIDE_DOMAIN = 10
    NONLINEAR_RESPONSE = 11
    BASIS_INSUFFICIENT = 12
    PENDING = 13
    SIMULATION_DISAGREES = 14
    PAST_ONSET = 15
    INVALID_JUMP = 20
    RECORD_TOO_SHORT = 30
    RECORD_TOO_COARSE = 31
    NOT_STATIONARY = 32
    RECORD_UNREADABLE = 33


Flag = tuple[Status, str]


def combine(flags: Iterable[Flag]) -> Flag:
    """The first status that is not good, and every distinct message."""
    flags = list(flags)
    status = next((status for status, _ in flags if status), Status.GOOD)
    return status, " ".join(dict.fromkeys(message for _, message in flags if message))


class NumericalFailure(RuntimeError):
    """A point has no answer for a numerical reason. Sweeps record it and go on."""

    def __init__(self, status: Status, message: str) -> None:
        super().__init__(message)
        self.status = status

    @property
    def flag(self) -> Flag:
        return self.status, str(self)


class UntrustedResultWarning(UserWarning):
    """The returned dataset has a nonzero `status`."""
