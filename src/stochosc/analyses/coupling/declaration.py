"""The analysis `coupling`: its two stages, their cost, and their share of the summary."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from stochosc.analyses.analysis import STRENGTH, Analysis, Point, Quantity, Role, Subject
from stochosc.analyses.coupling.forces import read_forces
from stochosc.analyses.coupling.partner import EPSILON, PARTNER, PartnerPlan
from stochosc.analyses.coupling.request import BudgetRequest, PairSimulationRequest
from stochosc.analyses.coupling.settings import CouplingSettings
from stochosc.analyses.coupling.variables import LONG_NAMES
from stochosc.analyses.modes.declaration import MODES
from stochosc.analyses.simulated.cost import simulation_cost
from stochosc.analyses.simulated.settings import STEP_BIAS, SimulationSettings
from stochosc.analyses.tasks import Cost, Dimension, Stage, Summarised, Task
from stochosc.errors import InputError, at
from stochosc.models.model import Model
from stochosc.models.pair import Pair, forces_to_json
from stochosc.models.spelling import spell_out

if TYPE_CHECKING:
    import xarray as xr

# By the larger unit's number of variables: typical CPU seconds, a hard case's, and memory in MB.
BUDGET_NEEDS = {1: (0.2, 10, 800), 2: (0.25, 60, 800), 3: (60, 900, 5000)}
JOINT_ENTRY_MB = 4e-5  # the joint generator is dense, with max_basis^4 entries
STEPS_AT_UNIT_NOISE = 1e6  # at weak coupling, where the cross-spectrum is small beside its noise
VISIBLE_SHARE = 0.18  # of the work on a typical surface; its visible points are the quicker ones
DISK_MB = 0.06

BUDGET = Stage(
    name="budget",
    request=BudgetRequest,
    module="stochosc.analyses.coupling.budget",
    essential="unit_eigenvalue",
    long_names=LONG_NAMES,
    summarised=(
        Summarised("cross_error_truncation"),
        Summarised("truncation_by_modes", inner=Dimension("terms", first=1)),
        *map(Summarised, ("cross_error_coupling", "cross_error_total", "cross_basis_error")),
        *map(Summarised, ("detuning", "frequency_splitting")),
        Summarised("joint_eigenvalue", "complex", Dimension("branch", size=2)),
        Summarised("synchronised", "boolean"),
    ),
)
SIMULATION = Stage(
    name="coupling",
    request=PairSimulationRequest,
    module="stochosc.analyses.coupling.simulation",
    essential="unit_eigenvalue",
    long_names=LONG_NAMES,
    summarised=(
        *map(Summarised, ("cross_error", "cross_noise", "cross_error_simulation")),
        Summarised("cross_noise_forecast"),
        Summarised("noise_dominated", "boolean"),
        Summarised("simulated", "boolean"),
        STEP_BIAS,
    ),
)


def _budget_cost(dimensions: tuple[int, int], max_basis: int) -> Cost:
    seconds, longest, memory_mb = BUDGET_NEEDS.get(max(dimensions), BUDGET_NEEDS[1])
    return Cost(seconds, longest, memory_mb + JOINT_ENTRY_MB * max_basis**4, DISK_MB)


class CouplingAnalysis(Analysis):
    name = "coupling"
    Settings = CouplingSettings
    roles = {
        "pair_modes": Role(MODES, None, summarised=False),  # lumping makes them its own
        "partner_modes": Role(MODES, "partner_modes", summarised=False),
        "budget": Role(BUDGET, "coupling"),
        "coupling": Role(SIMULATION, "coupling"),
    }
    derived = ("epsilon_max", "epsilon_max_is_bound")
    figures = "stochosc.analyses.coupling.figures"
    settings: CouplingSettings

    def __init__(self, settings: CouplingSettings, subject: Subject) -> None:
        super().__init__(settings, subject)
        if EPSILON not in subject.quantities:
            raise InputError("coupling needs a strength; add, say, 'epsilon: [0.01]'.", ("grid",))
        self._partner = PartnerPlan(settings, subject)
        with at(self.name):
            self._forces = read_forces(settings, subject.model, self._partner.model)
        shared = {key: getattr(settings, key) for key in SimulationSettings.model_fields}
        self._simulation = PairSimulationRequest(
            **shared, seed=subject.seed, only_if_visible=settings.simulate == "visible"
        )
        dimensions = subject.model.dimension, self._partner.model.dimension
        jumps = len(subject.model.jumps) + len(self._partner.model.jumps)
        cost = simulation_cost(
            self._simulation, dimensions, STEPS_AT_UNIT_NOISE, DISK_MB, jumps=jumps
        )
        if self._simulation.only_if_visible:
            cost = cost._replace(seconds=VISIBLE_SHARE * cost.seconds)
        self._costs = _budget_cost(dimensions, settings.max_basis), cost

    def tasks(self, point: Point) -> dict[str, Task]:
        settings, first = self.settings, self.subject.at(point)
        pair = Pair((first, self._partner.at(point, first)), self._forces)
        if settings.self_terms == "lumped":
            pair = pair.lumped(point[EPSILON])
        units = tuple(map(self.subject.modes_of, pair.units))
        request = BudgetRequest(
            self_terms=settings.self_terms,
            modes=settings.modes,
            max_basis=settings.max_basis,
            raw=settings.raw,
            epsilon=point[EPSILON],
            forces=forces_to_json(pair.forces),
        )
        budget = Task(BUDGET, request, self._costs[0], units)
        tasks = {"pair_modes": units[0], "partner_modes": units[1], "budget": budget}
        if settings.simulate:
            tasks["coupling"] = Task(SIMULATION, self._simulation, self._costs[1], (*units, budget))
        return tasks

    @classmethod
    def quantity(cls, typed: str) -> Quantity | None:
        if typed.startswith(PARTNER):
            return Quantity(typed, f"parameter {typed}", "a parameter of a pair's partner")
        if spell_out(typed) == EPSILON:
            return STRENGTH
        return None

    def parameters_used(self, model: Model) -> set[str]:
        return set(model.formulas)  # the partner and the forces may use any of them

    @classmethod
    def derive(cls, summary: "xr.Dataset", settings: Mapping[str, Any]) -> None:
        from stochosc.analyses.coupling.reach import add_reach

        add_reach(summary, settings[cls.name]["self_terms"], settings[cls.name]["error_level"])


ANALYSIS = CouplingAnalysis
