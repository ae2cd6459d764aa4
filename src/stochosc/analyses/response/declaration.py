"""The analysis `response`: its stage, its cost, and its share of the summary."""

from stochosc.analyses.analysis import Analysis, Point, Role, Subject
from stochosc.analyses.directions import read_direction
from stochosc.analyses.response.request import ResponseRequest
from stochosc.analyses.response.settings import ResponseSettings
from stochosc.analyses.response.variables import LONG_NAMES
from stochosc.analyses.simulated.cost import simulation_cost
from stochosc.analyses.simulated.settings import STEP_BIAS
from stochosc.analyses.tasks import Stage, Summarised, Task
from stochosc.errors import InputError, at
from stochosc.models.model import Model
from stochosc.models.pair import Force, forces_to_json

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


def _read_directions(settings: ResponseSettings, model: Model) -> tuple[Force, ...]:
    wanted = settings.directions or [None]
    if wanted == ["all"] and "all" not in model.variables:
        wanted = list(model.variables)
    directions = []
    for index, direction in enumerate(wanted):
        with at(index):
            directions.append(read_direction(direction, model))
    if len(set(directions)) < len(directions):
        raise InputError("a direction is repeated; remove one.")
    return tuple(directions)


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
        keys["directions"] = forces_to_json(self._directions)
        self._request = ResponseRequest(**keys, seed=subject.seed)
        dimensions, runs = (subject.model.dimension,), len(self._directions)
        self._cost = simulation_cost(self._request, dimensions, STEPS_AT_UNIT_NOISE, DISK_MB, runs)

    def tasks(self, point: Point) -> dict[str, Task]:
        modes = self.subject.modes_at(point)
        return {"response": Task(RESPONSE, self._request, self._cost, (modes,))}

    def parameters_used(self, model: Model) -> set[str]:
        return model.parameters_behind(sum(self._directions, ()))


ANALYSIS = ResponseAnalysis
