"""What is known of a model before it is sampled, for diffusions and for jumps alike."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

import numpy as np

from stochosc.dynamics import failures, jump_failures
from stochosc.dynamics.census import Census, remote_extinction
from stochosc.dynamics.chart import Chart, Kind
from stochosc.dynamics.escape import observed_escape, runaway
from stochosc.dynamics.landscape import Landscape, remarks_on
from stochosc.errors import Flag, NumericalFailure, Status
from stochosc.models import expression as ex
from stochosc.models.conservation import conservation_laws
from stochosc.models.jumps import is_whole
from stochosc.models.model import UNBOUNDED, Model

SAME_PLACE = 0.1  # spreads


class Hideout(NamedTuple):
    """A place that may hold paths for long, and so a slow mode, however rarely they get there."""

    states: np.ndarray  # (row, point)
    rate: float  # the least at which they leave


class Territory(Protocol):
    model: Model
    simulated: Model  # with the walls that its noise implies
    chart: Chart
    starts: np.ndarray
    hideouts: list[Hideout]

    def watch(self, states: np.ndarray) -> None:
        """Raises NumericalFailure if paths (row, point) are where they cannot return from."""

    def escape_from(self, state: np.ndarray) -> NumericalFailure | None:
        """If a path that has diverged by way of this state did so for more than its step."""

    def why_unsettled(self) -> NumericalFailure | None:
        """If paths never forget their start."""

    def flags(self) -> list[Flag]:
        """What holds whatever the paths show."""


def territory_of(known: Landscape | Census) -> Territory:
    return _OfDiffusion(known) if isinstance(known, Landscape) else _OfJumps(known)


@dataclass
class _OfDiffusion:
    landscape: Landscape

    def __post_init__(self) -> None:
        known, fields = self.landscape, self.landscape.fields
        if not known.attractors and (failure := self.why_unsettled()):
            raise failure
        self.model, self.chart = fields.model, fields.chart
        self.simulated = _walled(self.model, self.chart)
        self.starts = self.chart.to_model(known.survey.samples)
        places = [(a.states, 0.0) for a in known.attractors if len(known.attractors) > 1]
        places += [(repeller.state[:, None], repeller.rate) for repeller in known.repellers]
        self.hideouts = [
            Hideout(self.chart.to_model(u), rate) for u, rate in places if fields.holds(u).all()
        ]

    def watch(self, states: np.ndarray) -> None:
        fields = self.landscape.fields
        for wall in self.landscape.absorbing_walls:
            u = self.chart[wall.variable].to_working(states[wall.variable])
            if ((u > fields.box[wall.variable, int(wall.upper)]) == wall.upper).any():
                raise failures.absorbed(fields, wall.variable, wall.value)

    def escape_from(self, state: np.ndarray) -> NumericalFailure | None:
        u = self.chart.to_working(state)
        known = self.landscape
        return runaway(known.fields, u, known.survey) if np.isfinite(u).all() else None

    def why_unsettled(self) -> NumericalFailure | None:
        fields, attractors = self.landscape.fields, self.landscape.attractors
        # Where nothing holds a variable, each of its values passes for an attractor.
        if escape := observed_escape(fields, self.landscape.survey.ends):
            return escape
        return failures.several_attractors(fields, attractors) if len(attractors) > 1 else None

    def flags(self) -> list[Flag]:
        return [(Status.GOOD, remark) for remark in remarks_on(self.landscape)]


def _walled(model: Model, chart: Chart) -> Model:
    """With a wall where the noise ends, as under a square root, so that no step goes beyond."""
    walls = {
        variable: (ex.number(stretch.low), ex.number(stretch.high))
        for variable, stretch, limits in zip(model.variables, chart, model.limits, strict=True)
        if stretch.kind in (Kind.LINEAR, Kind.SINH) and stretch[:2] != limits
    }
    return replace(model, bounds={**model.bounds, **walls})


@dataclass
class _OfJumps:
    census: Census

    def __post_init__(self) -> None:
        self._network, self.starts = self.census.reactions, self.census.states
        self.model = self.simulated = model = self._network.motion.model
        self.chart = Chart.plain([*model.limits, *[UNBOUNDED] * len(model.clocks)])
        self.hideouts: list[Hideout] = []
        near = SAME_PLACE * self.starts.std(axis=1, keepdims=True)
        for x in self._whole(self.census.outposts).T[..., None]:  # many scouts find the same
            if not any((np.abs(x - known.states) <= near).all() for known in self.hideouts):
                self.hideouts.append(Hideout(x, 0.0))

    def _whole(self, outposts: np.ndarray) -> np.ndarray:
        """The nearest states with whole counts, and the same conserved sums as the starts."""
        model, states = self.simulated, outposts.copy()
        counts = slice(len(model.continuous), model.dimension)
        states[counts] = np.rint(states[counts]).clip(min=0)
        for free, law in conservation_laws(model).items():
            weights = np.array([float(law.get(name, 0)) for name in model.state_names])
            states[model.variables.index(free)] += weights @ (self.starts[:, :1] - states)
        valid = (is_whole(states[counts]) & (states[counts] >= 0)).all(axis=0)
        box = np.array(model.numeric(model.box))
        own = states[: model.dimension].T
        valid &= ((box[:, 0] <= own) & (own <= box[:, 1])).all(axis=1)
        return states[:, valid & ~self._network.is_dead(states)]

    def watch(self, states: np.ndarray) -> None:
        if (dead := self._network.is_dead(states)).any():
            raise NumericalFailure(
                Status.NO_STATIONARY_DENSITY,
                f"{self._extinction(states[:, dead.argmax()])}, and simulated paths do so. "
                f"{jump_failures.INFLUX}",
            )

    def _extinction(self, state: np.ndarray) -> str:
        model = self.simulated
        lost = " and ".join(np.array(model.variables)[self._network.extinct(state)])
        fate = f"lose all {lost}" if lost else f"stop at {model.describe(state[: model.dimension])}"
        return f"Extinction is certain: paths can {fate} for good"

    def escape_from(self, state: np.ndarray) -> NumericalFailure | None:
        return None

    def why_unsettled(self) -> NumericalFailure | None:
        if len(self.hideouts) < 2:
            return None
        return jump_failures.rare_switching(self.simulated, self.census.outposts)

    def flags(self) -> list[Flag]:
        mortal = self.simulated.counts and self._network.is_mortal
        if not (mortal and (ends := remote_extinction(self._network, self.starts)).size):
            return []
        message = (
            f"{self._extinction(ends[:, 0])}, although no simulated one did. The modes are the "
            f"quasi-stationary ones, before that. {jump_failures.INFLUX}"
        )
        return [(Status.NO_STATIONARY_DENSITY, message)]
