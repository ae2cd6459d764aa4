"""From a study to its tasks, and the jobs that compute them. Light: every job's node runs it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product
from typing import Any

from stochosc.errors import InputError
from stochosc.files import digest
from stochosc.models.checks import check_values
from stochosc.models.model import Model
from stochosc.models.pair import Pair, forces_to_json
from stochosc.sweep.schema import SimulationSettings
from stochosc.sweep.study import EPSILON, Member, Study, Sweep
from stochosc.sweep.tasks import Task

TASKS_PER_JOB = 32
SHORT_SIMULATION = 1e9  # steps; a longer one gets a job of its own
PAPER_SWEEPS = ("single", "forced", "harmonic_pair", "detuned_pair", "snic_pair", "matching")


@dataclass
class Job:
    """Tasks that share a process, since starting one costs as much as an eigenproblem."""

    stage: str
    label: str
    dimension: int  # of the larger model
    tasks: list[Task] = field(default_factory=list)
    labels: list[str] = field(default_factory=list)

    @cached_property
    def key(self) -> str:
        return digest([task.key for task in self.tasks])

    @property
    def file(self) -> str:
        """The table of its tasks' scalars, relative to the results folder."""
        return f"jobs/{self.stage}/{self.key}.nc"


class Plan:
    def __init__(self, study: Study) -> None:
        self.study = study
        # For each sweep and role, the tasks in row-major order over that role's axes.
        self.cells: dict[str, dict[str, list[Task]]] = {}
        self.job_of: dict[str, Job] = {}
        self._open: dict[tuple[Any, ...], Job] = {}
        self._all: list[Job] = []
        if study.config.paper and (missing := set(PAPER_SWEEPS) - set(study.sweeps)):
            problem = f"it needs the sweeps {', '.join(sorted(missing))}; see config/paper.yaml."
            raise InputError(problem, ("paper",))
        for sweep in study.sweeps.values():
            self.cells[sweep.name] = {}
            for name, member in sweep.members.items():
                self._plan_units(sweep, name, member)
                if member.forces:
                    self._plan_pairs(sweep, name, member)
        self.jobs = {job.key: job for job in self._all}

    def needs(self, job: Job) -> list[Job]:
        return self.jobs_for([needed for task in job.tasks for needed in task.inputs])

    def jobs_for(self, tasks: list[Task]) -> list[Job]:
        return list({id(job): job for job in (self.job_of[task.key] for task in tasks)}.values())

    def sweep_tasks(self, sweep: str) -> list[Task]:
        return [task for tasks in self.cells[sweep].values() for task in tasks]

    def _add(self, task: Task, row: tuple[str, ...], label: str, *models: Model) -> Task:
        """Give the task to its row's job, unless another point has asked for it already."""
        if task.key in self.job_of:
            return task
        dimension = max(model.dimension for model in models)
        steps = task.settings.get("max_steps", 0)
        alone = dimension == 3 or steps > SHORT_SIMULATION or bool(task.settings.get("duration"))
        alone |= task.stage == "modes" and models[0].match is not None
        job = self._open.get((task.stage, *row))
        if job is None or alone or len(job.tasks) == TASKS_PER_JOB:
            job = self._open[task.stage, *row] = Job(
                task.stage, label if alone else row[-1], dimension
            )
            self._all.append(job)
        job.tasks.append(task)
        job.labels.append(label)
        self.job_of[task.key] = job
        return task

    def _modes(self, sweep: Sweep, model: Model, row: tuple[str, ...], label: str) -> Task:
        settings = {
            "model": model.to_json(),
            "rtol": sweep.entry.rtol,
            **sweep.entry.modes.model_dump(),
        }
        task = Task("modes", settings)
        if task.key not in self.job_of:
            try:
                check_values(model)
            except InputError as error:
                raise InputError(f"for {label}, {error}", ("sweeps", sweep.name, "grid")) from None
        return self._add(task, row, label, model)

    def _simulation(self, settings: SimulationSettings) -> dict[str, Any]:
        shared = settings.model_dump(include=set(SimulationSettings.model_fields))
        return shared | {"seed": self.study.config.seed}

    def _record(self, sweep: Sweep, role: str, task: Task) -> None:
        self.cells[sweep.name].setdefault(role, []).append(task)

    def _plan_units(self, sweep: Sweep, name: str, member: Member) -> None:
        entry, row_axes = sweep.entry, _row_axes(member)
        for point in _points({axis: sweep.axes[axis] for axis in member.axes}):
            model, label = member.at_point(point), _label(name, point)
            row = (sweep.name, _label(name, {axis: point[axis] for axis in row_axes}))
            modes = self._modes(sweep, model, row, label)
            self._record(sweep, "modes", modes)
            if "spectrum" in entry.analyses:
                settings = self._simulation(entry.spectrum) | {"detail": entry.spectrum.detail}
                self._record(
                    sweep,
                    "spectrum",
                    self._add(Task("spectrum", settings, (modes,)), row, label, model),
                )
            if "response" in entry.analyses:
                settings = self._simulation(entry.response) | {
                    "amplitude": entry.response.amplitude
                }
                settings["directions"] = forces_to_json(tuple(member.directions))
                self._record(
                    sweep,
                    "response",
                    self._add(Task("response", settings, (modes,)), row, label, model),
                )

    def _plan_pairs(self, sweep: Sweep, name: str, member: Member) -> None:
        assert member.forces
        coupling, row_axes = sweep.entry.coupling, _row_axes(member)
        for point in _points(sweep.axes):
            pair = Pair((member.at_point(point), member.partner_at_point(point)), member.forces)
            if coupling.self_terms == "lumped":
                pair = pair.lumped(point[EPSILON])
            label = _label(name, point)
            level = (sweep.name, "pair", _label(name, {axis: point[axis] for axis in row_axes}))
            units = tuple(self._modes(sweep, unit, level, label) for unit in pair.units)
            settings = coupling.model_dump(include={"modes", "max_basis", "raw", "self_terms"})
            settings |= {"epsilon": point[EPSILON], "forces": forces_to_json(pair.forces)}
            row = (sweep.name, _label(name, {a: v for a, v in point.items() if a != EPSILON}))
            budget = self._add(Task("budget", settings, units), row, label, *pair.units)
            self._record(sweep, "pair_modes", units[0])
            self._record(sweep, "partner_modes", units[1])
            self._record(sweep, "budget", budget)
            if coupling.simulate:
                simulated = Task("coupling", self._simulation(coupling), (*units, budget))
                self._record(sweep, "coupling", self._add(simulated, row, label, *pair.units))


def _points(axes: Mapping[str, list[float]]) -> Iterator[dict[str, float]]:
    return (dict(zip(axes, values, strict=True)) for values in product(*axes.values()))


def _label(name: str, point: Mapping[str, float]) -> str:
    return " ".join([name, *(f"{axis}={value:.12g}" for axis, value in point.items())])


def noise_axes(member: Member) -> list[str]:
    """The axes that set the noise and leave the drift alone."""
    model = member.model
    only = model.parameters_behind(sum(model.noise, ())) - model.parameters_behind(model.drift)
    return [axis for axis, parameter in member.axes.items() if parameter in only]


def _row_axes(member: Member) -> list[str]:
    """Those that tell a model's jobs apart; a job loops over the others."""
    return noise_axes(member) or list(member.axes)[:1]
