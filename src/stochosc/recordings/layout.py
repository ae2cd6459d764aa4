"""What a user says about a record's columns. Light: planning imports it."""

import re
from dataclasses import dataclass, field

MOST_VALUES = 10_000_000  # samples times variables
MOST_VARIABLES = 32

_TIME = re.compile(
    r"(t|ts|time|times|time[ _]?stamp|date|date[ _]?time|zeit|datum|uhrzeit|temps|tiempo|year|"
    r"(elapsed|rel|relative)[ _]time)([ _/]+\S+| *[(\[].*[)\]])?|(second|minute|hour|day|year)s",
    re.IGNORECASE,
)
_REPEAT = "trial|path|sweep|run|repeat|episode|epoch"
_TRIAL = re.compile(rf"({_REPEAT})s?([ _]?(id|no|number))?", re.IGNORECASE)
_ONE_TRIAL = re.compile(rf"({_REPEAT})[ _#]*\d+( *[(\[].*[)\]])?", re.IGNORECASE)
_CALENDAR = re.compile(r"year|month|day|hour|minute|second", re.IGNORECASE)

Column = str | int  # a name, or a position from 0


@dataclass(frozen=True)
class Layout:
    """The keys of a recording's entry, and the arguments of `estimate_modes`."""

    dt: float | None = None
    time: Column | None = None
    columns: list[Column] | None = None
    trial: Column | None = None
    periodic: dict[str, tuple[float, float]] = field(default_factory=dict)
    decimal: str | None = None
    encoding: str | None = None


def names_time(name: str) -> bool:
    return bool(_TIME.fullmatch(name))


def names_trials(name: str) -> bool:
    return bool(_TRIAL.fullmatch(name))


def names_one_trial(name: str) -> bool:
    return bool(_ONE_TRIAL.fullmatch(name))


def names_calendar(name: str) -> bool:
    return bool(_CALENDAR.fullmatch(name))
