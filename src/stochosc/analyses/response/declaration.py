"""The analysis `response`: its stage, its cost, and its share of the summary."""

from collections.abc import Mapping
from typing import Any

from stochosc.analyses.analysis import Analysis, Point, Role, Subject
from stochosc.analyses.directions import read_direction
from stochosc.analyses.response.request import ResponseRequest
from stochosc.analyses.response.settings import ResponseSettings
from stochosc.analyses.response.variables import LONG_NAMES
from stochosc.analyses.simulated.cost import simulation_cost
from stochosc.analyses.simulated.settings import STEP_BIAS
from stochosc.analyses.tasks import Stage, Summarised, Task
from stochosc.errors import InputError, at
from stochosc.models.entry import to_integer
from stochosc.models.model import Model
from stochosc.models.spelling import known_name
from stochosc.models.stimulus import Modulation, Stimulus, stimuli_to_json

STEPS_AT_UNIT_NOISE = 3.5e5  # measured on the paper's models, like the size of a file
DISK_MB = 0.04

RESPONSE = Stage(
    name="response",
    request=ResponseRequest,
    module="stochosc.analyses.response.compute",
    essential="susceptibility",
    long_names=LONG_NAMES,
    summarised=(
        *map(Summarised, ("response_error", "response_noise", "fdt_error", "fdt_noise")),
        STEP_BIAS,
    ),
)


def _read_directions(settings: ResponseSettings, model: Model) -> tuple[Stimulus, ...]:
    wanted = settings.directions or [_default(model)]
    if wanted == ["all"] and "all" not in model.variables:
        rated = [{"jump": index} for index, jump in enumerate(model.jumps) if jump.rate]
        wanted = [*model.continuous] or rated
    directions = []
    for index, direction in enumerate(wanted):
        with at(index):
            directions.append(_read_stimulus(direction, model))
    if len(set(directions)) < len(directions):
        raise InputError("a direction is repeated; remove one.")
    return tuple(directions)


def _default(model: Model) -> Any:
    """A force on `forced`; for a count, the rate of the first jump that changes it."""
    for index, jump in enumerate(model.jumps if model.forced in model.counts else ()):
        if jump.rate and any(change.variable == model.forced for change in jump.changes):
            return {"jump": index}
    rated = (index for index, jump in enumerate(model.jumps) if jump.rate)
    return {"jump": next(rated, 0)} if model.forced in model.counts else None


def _read_stimulus(entry: Any, model: Model) -> Stimulus:
    keys = set(entry) - set(model.variables) if isinstance(entry, Mapping) else set()
    for key in keys & {"parameter", "jump"}:
        with at(key):
            if len(entry) > 1:
                raise InputError("it stands alone; make the rest a direction of its own.")
            if key == "jump":
                return Modulation.of_jump(model, to_integer(entry[key]))
            return Modulation.of_parameter(model, known_name(entry[key], model.formulas, key))
    if isinstance(entry, str) and entry in model.formulas:
        raise InputError(f"{entry} is no variable; for a parameter, write {{parameter: {entry}}}.")
    remedy = "Modulate a parameter or a jump's rate, as in {parameter: k} or {jump: 0}."
    return read_direction(entry, model, remedy)


class ResponseAnalysis(Analysis):
    name = "response"
    Settings = ResponseSettings
    roles = {"response": Role(RESPONSE, "response")}
    figures = "stochosc.analyses.response.figures"

    def __init__(self, settings: ResponseSettings, subject: Subject) -> None:
        super().__init__(settings, subject)
        with at(self.name, "directions"):
            self._directions = _read_directions(settings, subject.model)
        keys = dict(settings)
        keys["directions"] = stimuli_to_json(self._directions)
        self._request = ResponseRequest(**keys, seed=subject.seed)
        dimensions, runs = (subject.model.dimension,), len(self._directions)
        self._cost = simulation_cost(self._request, dimensions, STEPS_AT_UNIT_NOISE, DISK_MB, runs)

    def tasks(self, point: Point) -> dict[str, Task]:
        modes = self.subject.modes_at(point)
        return {"response": Task(RESPONSE, self._request, self._cost, (modes,))}

    def parameters_used(self, model: Model) -> set[str]:
        forces = [d for d in self._directions if not isinstance(d, Modulation)]
        return model.parameters_behind(sum(forces, ()))


ANALYSIS = ResponseAnalysis
