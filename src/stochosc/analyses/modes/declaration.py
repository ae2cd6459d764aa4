"""The analysis `modes`: its stage, its cost, and its share of the summary."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from stochosc.analyses.analysis import Analysis, Point, Role
from stochosc.analyses.modes.request import ModesRequest
from stochosc.analyses.modes.settings import ModeSettings
from stochosc.analyses.recording.declaration import RECORDING
from stochosc.analyses.tasks import Cost, Dimension, Stage, Summarised, Task
from stochosc.eigen import limits
from stochosc.eigen.robustness import robustness
from stochosc.glossary import LONG_NAMES
from stochosc.models.checks import check_values
from stochosc.models.conservation import conservation_laws
from stochosc.models.model import Model

if TYPE_CHECKING:
    import xarray as xr

# By the number of variables: a built-in model's CPU seconds, and MB for each mode.
TYPICAL = {1: (0.1, 0.015), 2: (0.2, 0.09), 3: (25, 1.5)}
# With jumps, by the number of variables that are free: no conservation law fixes them.
TYPICAL_WITH_JUMPS = {1: (0.3, 0.015), 2: (3, 0.7), 3: (25, 2.5)}
SLOW_NODE = 3  # seconds for a nominal second of work, at most
LIBRARIES_MB = 200
SUMMARY_MB = 0.005
# Likewise by sampling; and MB of memory and of disk, for a start and for each variable.
SAMPLED_SECONDS, SAMPLED_MB_PER_MODE = 30, 0.17
SAMPLED_MEMORY_MB, SAMPLED_DISK_MB = (600, 40), (0.2, 0.16)

_DIRECTION = Dimension("direction", labels=("variable", lambda model: model.variables))
_VARIED = Dimension(
    "varied", labels=("matched_parameter", lambda model: model.match.vary if model.match else ())
)
_CRITERIA = ("omega1", "eigenvalue_error", "quality_factor", "gap_ratio", "gap_ratio_error")
_RATES = ("firing_rate", "firing_rate_error", "extinction_rate", "extinction_rate_error")

MODES = Stage(
    name="modes",
    request=ModesRequest,
    module="stochosc.analyses.modes.compute",
    essential="eigenvalue",
    long_names=LONG_NAMES,
    summarised=(
        Summarised("method", "text"),
        *map(Summarised, ("mu1", *_CRITERIA)),
        Summarised("beta", "complex", _DIRECTION),
        *map(Summarised, ("isostable_eigenvalue", "isostable_error")),
        *map(Summarised, _RATES),
        Summarised("matched_value", inner=_VARIED),
    ),
)


def _cost(model: Model, settings: ModeSettings) -> Cost:
    costs = []
    if not limits.is_sampled_at_once(settings.method, model):
        costs.append(_grid_cost(model, settings))
    if settings.method != "grid":  # it may have to take over
        costs.append(_sampled_cost(model, settings))
    solves = limits.SOLVES_IN_A_MATCH if model.match else 1
    abridged = settings.store == "summary"
    return Cost(
        solves * costs[0].seconds,
        solves * sum(cost.longest_seconds for cost in costs),
        LIBRARIES_MB + max(cost.memory_mb for cost in costs),
        SUMMARY_MB if abridged else costs[0].disk_mb,
        is_repeated=abridged,
    )


def _grid_cost(model: Model, settings: ModeSettings) -> Cost:
    free = model.dimension - len(conservation_laws(model))
    typical = TYPICAL_WITH_JUMPS if model.jumps else TYPICAL
    seconds, mb_per_mode = typical[max(1, min(free, limits.MAX_VARIABLES))]
    memory_mb, work = limits.of_grid(model)
    memory_mb, longest = settings.memory_mb or memory_mb, SLOW_NODE * (settings.max_work or work)
    return Cost(seconds, longest, memory_mb, settings.count * mb_per_mode)


def _sampled_cost(model: Model, settings: ModeSettings) -> Cost:
    at_once = limits.is_sampled_at_once(settings.method, model)
    work = settings.max_work or (limits.sampled_work if at_once else limits.take_over_work)(model)
    memory_mb, disk_mb = (a + b * model.dimension for a, b in (SAMPLED_MEMORY_MB, SAMPLED_DISK_MB))
    disk_mb += settings.count * SAMPLED_MB_PER_MODE
    return Cost(min(SAMPLED_SECONDS, work), SLOW_NODE * work, memory_mb, disk_mb)


class ModeTasks:
    """The task for any model's modes, under one sweep's settings."""

    def __init__(self, settings: ModeSettings, rtol: float | None) -> None:
        self._settings, self._keys = settings, {"rtol": rtol, **dict(settings)}
        self._made: dict[str, Task] = {}

    def __call__(self, model: Model) -> Task:
        if (record := model.to_json()) not in self._made:
            check_values(model)
            request = ModesRequest(record, **self._keys)
            self._made[record] = Task(MODES, request, _cost(model, self._settings))
        return self._made[record]


class ModeAnalysis(Analysis):
    name = "modes"
    Settings = ModeSettings
    roles = {"modes": Role(MODES, "modes", stand_ins=(RECORDING,))}
    derived = tuple(robustness(0, 0, 0, 0, 0, 0))
    figures = "stochosc.analyses.modes.figures"

    def tasks(self, point: Point) -> dict[str, Task]:
        return {"modes": self.subject.modes_at(point)}

    @classmethod
    def derive(cls, summary: "xr.Dataset", settings: Mapping[str, Any]) -> None:
        omega1, error, quality, gap, gap_error = (summary[name].drop_attrs() for name in _CRITERIA)
        threshold = settings["quality_threshold"]
        summary.update(robustness(omega1, error, quality, gap, gap_error, threshold))
        for name in (name for name in _RATES if summary[name].isnull().all()):
            del summary[name]


ANALYSIS = ModeAnalysis
