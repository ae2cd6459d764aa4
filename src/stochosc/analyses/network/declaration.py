"""The analysis `network`: its three stages, their cost, and their share of the summary."""

from dataclasses import asdict

from stochosc.analyses.analysis import STRENGTH, Analysis, Point, Quantity, Role, Subject
from stochosc.analyses.fields import OR_WORD
from stochosc.analyses.network.layout import SIZE, SPREAD, NetworkPlan
from stochosc.analyses.network.request import NetworkRequest, OnsetRequest, TheoryRequest
from stochosc.analyses.network.settings import NetworkSettings
from stochosc.analyses.network.sources import WEIGHT_KEYS
from stochosc.analyses.network.variables import LONG_NAMES
from stochosc.analyses.simulated.cost import simulation_cost
from stochosc.analyses.simulated.request import SimulationRequest
from stochosc.analyses.simulated.settings import STEP_BIAS, SimulationSettings
from stochosc.analyses.tasks import Cost, Stage, Summarised, Task
from stochosc.errors import InputError, at
from stochosc.models.model import Model
from stochosc.models.spelling import resolve, spell_out

# Eigenproblems of a group for a point and for the onset; and so many times more for unlike units.
SOLVES, ONSET_SOLVES, UNLIKE = 2, 6, 5
SECONDS_PER_UNIT = 2e-3  # of the sparse algebra, with some ten edges to a unit
THEORY_MB, BLOCK_MB = 0.03, 0.01  # for each unit: in the theory, and in a block of paths
EDGE_MB = 5e-4
STEPS_AT_UNIT_NOISE = 2e4  # of each unit
DISK_MB = 0.15

_QUANTITIES = {
    STRENGTH.name: STRENGTH,
    SIZE: Quantity(SIZE, "number of units", "a network's number of units"),
    SPREAD: Quantity(
        SPREAD, "spread of the varied parameter", "the width of a network's varied parameter"
    ),
}


def _stage(name: str, request: type, module: str, *summarised: Summarised) -> Stage:
    module = f"stochosc.analyses.network.{module}"
    return Stage(name, request, module, "group_size", LONG_NAMES, summarised)


ONSET = _stage(
    *("onset", OnsetRequest, "onset"),
    *map(Summarised, ("epsilon_critical", "epsilon_critical_error", "critical_frequency")),
    Summarised("epsilon_stable"),
)
THEORY = _stage(
    *("network_theory", TheoryRequest, "theory"),
    *map(Summarised, ("network_resummation", "network_numerical_error")),
)
SIMULATION = _stage(
    *("network", NetworkRequest, "simulation"),
    *map(Summarised, ("network_error", "network_error_first_order", "network_noise")),
    Summarised("network_noise_dominated", "boolean"),
    *map(Summarised, ("order_parameter", "order_parameter_se")),
    STEP_BIAS,
)


class NetworkAnalysis(Analysis):
    name = "network"
    Settings = NetworkSettings
    roles = {
        "onset": Role(ONSET, None),
        "network_theory": Role(THEORY, "network"),
        "network": Role(SIMULATION, "network"),
    }
    path_keys = (
        *(("graph", key) for key in WEIGHT_KEYS),
        ("graph", OR_WORD),
        ("table",),
        ("table", "file"),
    )
    figures = "stochosc.analyses.network.figures"
    settings: NetworkSettings

    def __init__(self, settings: NetworkSettings, subject: Subject) -> None:
        super().__init__(settings, subject)
        if STRENGTH.name not in subject.quantities:
            raise InputError("a network needs a strength; add, say, 'epsilon: [0.1]'.", ("grid",))
        for name in {SIZE, SPREAD}.intersection(subject.quantities):
            if resolve(name, subject.model.formulas) in subject.model.formulas:
                problem = f"{name} is both the network's and a parameter; rename the parameter."
                raise InputError(problem, ("grid", name))
        with at(self.name):
            self._plan = NetworkPlan(settings, subject)
        shared = {key: getattr(settings, key) for key in SimulationSettings.model_fields}
        self._simulation = SimulationRequest(**shared, seed=subject.seed)

    def tasks(self, point: Point) -> dict[str, Task]:
        epsilon, most = point[STRENGTH.name], self.settings.max_solves
        with at(self.name):
            models, layout, edges = self._plan.at(point)
            size = sum(group[SIZE] for group in layout["groups"])
            chosen = self._plan.chosen(size)
        modes = tuple(map(self.subject.modes_of, models))
        alike = layout["graph"]["kind"] and not layout["table"]
        alike = alike and not any(group["variation"] for group in layout["groups"])

        def cost(solves: int) -> Cost:
            solves = min(most, solves if alike else UNLIKE * solves)
            seconds = solves * sum(task.cost.seconds for task in modes) + SECONDS_PER_UNIT * size
            longest = sum(task.cost.longest_seconds for task in modes) + UNLIKE * seconds
            memory_mb = (
                max(task.cost.memory_mb for task in modes) + THEORY_MB * size + EDGE_MB * edges
            )
            return Cost(seconds, longest, memory_mb, DISK_MB)

        request = OnsetRequest(layout, most, -1 if epsilon < 0 else 1)
        onset = Task(ONSET, request, cost(ONSET_SOLVES), modes)
        theory = Task(
            THEORY, TheoryRequest(layout, most, epsilon, chosen), cost(SOLVES), (*modes, onset)
        )
        tasks = {"onset": onset, "network_theory": theory}
        if self.settings.simulate:
            simulated = NetworkRequest(
                **asdict(self._simulation), layout=layout, epsilon=epsilon, chosen=chosen
            )
            tasks["network"] = Task(
                SIMULATION, simulated, self._cost(models, size, edges), (*modes, theory)
            )
        return tasks

    def _cost(self, models: list[Model], size: int, edges: float) -> Cost:
        largest = max(models, key=lambda model: model.dimension)
        request, jumps = self._simulation, len(largest.jumps)
        cost = simulation_cost(
            request, (largest.dimension,), STEPS_AT_UNIT_NOISE * size, DISK_MB, jumps=jumps
        )
        repeats = size if request.duration else 1
        return cost._replace(
            seconds=repeats * cost.seconds,
            longest_seconds=repeats * cost.longest_seconds,
            memory_mb=cost.memory_mb + BLOCK_MB * size * cost.most_threads + EDGE_MB * edges,
        )

    @classmethod
    def quantity(cls, typed: str) -> Quantity | None:
        return _QUANTITIES.get(spell_out(typed).removeprefix(f"{cls.name}."))

    def parameters_used(self, model: Model) -> set[str]:
        return set(model.formulas)  # the groups and the functions may use any of them


ANALYSIS = NetworkAnalysis
