"""What an analysis declares, and what it is given. Light: planning imports all of this."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

from stochosc.analyses.tasks import Stage, Task
from stochosc.errors import InputError, suggest
from stochosc.models.builder import library
from stochosc.models.entry import Section
from stochosc.models.model import Model, build_model
from stochosc.models.spelling import known_name

if TYPE_CHECKING:
    import xarray as xr

Point = Mapping[str, float]  # by the name of each quantity that the grid sets

GRID_DIGITS = 12  # so that a value is the same however it was generated


def rounded(value: float) -> float:
    """A value as a grid holds it."""
    return float(f"{value:.{GRID_DIGITS}g}") + 0.0


def find_model(name: str, own: Mapping[str, Model]) -> Model:
    """One of the user's, or else a built-in one."""
    if name not in own and name not in library():
        raise InputError(f"no model '{name}'. {suggest(name, [*own, *library()])}")
    return own[name] if name in own else build_model(library()[name])


def settable_parameter(typed: str, model: Model) -> str:
    parameter = known_name(typed, model.formulas, "parameter")
    if model.match and parameter in model.match.vary:
        raise InputError(f"'{parameter}' is solved for by 'match'; remove it from one of the two.")
    return parameter


@dataclass
class Subject:
    """A model in its sweep."""

    model: Model
    parameters: dict[str, str]  # the parameter that each of the grid's quantities sets
    quantities: list[str]  # the grid's other ones, which belong to analyses
    seed: int
    find_model: Callable[[str], Model]
    modes_of: Callable[[Model], Task]  # under the sweep's settings
    # How a request names a file: `Context.results` joined with this leads to its content.
    name_file: Callable[[Path], Path] = Path.absolute
    _modes: dict[tuple[float, ...], Task] = field(default_factory=dict)

    def at(self, point: Point) -> Model:
        return self.model.with_parameters({p: point[name] for name, p in self.parameters.items()})

    def modes_at(self, point: Point) -> Task:
        values = tuple(point[name] for name in self.parameters)
        if values not in self._modes:
            self._modes[values] = self.modes_of(self.at(point))
        return self._modes[values]


class Quantity(NamedTuple):
    """What a grid can set besides the model's parameters."""

    name: str
    long_name: str
    meaning: str  # completes "<name> is ..."


STRENGTH = Quantity("epsilon", "coupling strength", "the coupling strength")


class Role(NamedTuple):
    """The part that a stage's task plays at a point."""

    stage: Stage
    opens_as: str | None  # in `open_point`; of two roles with one name, the later that is done
    summarised: bool = True  # if not, only its status counts
    stand_ins: tuple[Stage, ...] = ()  # that play it for subjects of another kind

    @property
    def stages(self) -> tuple[Stage, ...]:
        return self.stage, *self.stand_ins


class Analysis(ABC):
    """An instance is the analysis of one subject, with its settings checked against the model.

    Mistakes are raised as InputError, with their place in the sweep's entry.
    """

    name: ClassVar[str]  # in `analyses`, and of its section
    Settings: ClassVar[type[Section]]
    roles: ClassVar[Mapping[str, Role]]
    derived: ClassVar[tuple[str, ...]] = ()  # the variables that `derive` adds
    path_keys: ClassVar[tuple[tuple[str, ...], ...]] = ()  # in its section, where text is a path
    # The module with sweep_figures(summary, colormap), ERROR_FIGURES and sheet_panels(point),
    # or with some of them.
    figures: ClassVar[str]

    def __init__(self, settings: Any, subject: Subject) -> None:
        self.settings, self.subject = settings, subject

    @abstractmethod
    def tasks(self, point: Point) -> dict[str, Task]:
        """By role, and each after its inputs."""

    @classmethod
    def quantity(cls, typed: str) -> Quantity | None:
        """If this key of a grid belongs to the analysis."""
        return None

    def parameters_used(self, model: Model) -> set[str]:
        """Those of the model's parameters that matter to it, even if no equation has them."""
        return set()

    @classmethod  # noqa: B027 (optional)
    def derive(cls, summary: "xr.Dataset", settings: Mapping[str, Any]) -> None:
        """Add what follows from several points, or from the sweep's recorded `settings`."""
