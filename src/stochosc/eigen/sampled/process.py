"""A model as a source of paths, with the work that they cost counted."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stochosc.eigen.sampled.generator import Generator
from stochosc.eigen.sampled.inputs import Inputs
from stochosc.eigen.sampled.territory import Territory
from stochosc.eigen.sampled.walls import wall_orders
from stochosc.errors import NumericalFailure
from stochosc.estimation.samples import thinned
from stochosc.files import digest
from stochosc.models import expression as ex
from stochosc.models.model import Model
from stochosc.simulation.ensemble import Block, make_blocks
from stochosc.simulation.layout import LANES
from stochosc.simulation.pilot import advised_step, jump_rate
from stochosc.spectral import work

SHARE_OF_ADVICE = 2 / 3  # of the usual step, so that three times as much is still stable
ROUGH_BIAS = 0.05  # of |mu|: the scheme shifts a linear mode by |lambda|^3 step^2 / 6
# Between two samples. The scheme's increments take three values, so a ripple as long as one of them
# feels no noise, and would pass for a slow mode if a fit could resolve it.
LEAST_STEPS = 64
REPLAYED, WAY_OUT = 1024, 3  # steps at once; and extents of the pool from its centre
_CHEAP = {"add", "mul", "neg"}


class Diverged(Exception):
    """Paths have left the numbers, or the range of an input."""


@dataclass
class Process:
    territory: Territory
    inputs: Inputs
    pool: np.ndarray  # states (row, point) that paths start from; each training renews them
    meter: work.Meter
    budget: float  # what the meter had left at the start
    seeds: np.random.SeedSequence
    step: float = math.inf  # the longest that is in use; with counts alone it has no effect

    @classmethod
    def on(cls, territory: Territory, meter: work.Meter, seed: int) -> "Process":
        """Its noise follows from the seed and the model's numbers, not from its names."""
        model, inputs = territory.simulated, Inputs.plain(territory.model, territory.chart)
        numbers = [*model.structure_values, *(model.jump_values if model.jumps else ())]
        seeds = np.random.SeedSequence([seed, int(digest("modes", numbers), 16)])
        return cls(territory, inputs, territory.starts, meter, meter.limit - meter.spent, seeds)

    @property
    def simulated(self) -> Model:
        return self.territory.simulated

    @property
    def model(self) -> Model:
        return self.inputs.model

    @property
    def is_exact(self) -> bool:
        return not self.model.continuous

    @property
    def _wall_orders(self) -> list[float]:
        return list(wall_orders(self.simulated, self.territory.chart, self.pool))

    @property
    def order(self) -> float:
        """Of the step's bias. Jumps and walls cost the scheme one, and some walls more."""
        return min([1 if self.model.jumps else 2, *self._wall_orders])

    @property
    def generator(self) -> Generator | None:
        """None where L has boundary conditions, or is an integral."""
        plain = all(j.rate and not any(c.law for c in j.changes) for j in self.model.jumps)
        return Generator(self.inputs) if plain and not self._wall_orders else None

    def block(self, starts: np.ndarray | None = None) -> Block:
        pool = self.pool if starts is None else starts
        return make_blocks(self.simulated, pool, LANES, self.seeds.spawn(1)[0])[0]

    def steps_in(self, interval: float) -> int:
        return 1 if self.is_exact else max(math.ceil(interval / self.step), LEAST_STEPS)

    def run(self, block: Block, interval: float, samples: int, steps: int = 0) -> np.ndarray:
        """States (row, sample, path), `steps` steps apart."""
        steps = steps or self.steps_in(interval)
        dt, before = interval / steps, block.twin()
        states = block.advance(dt, steps, samples).swapaxes(0, 1)
        self.meter.spent += samples * self.work(interval, steps)
        if block.is_at_fault():
            block.require_finite(dt)
        sound = (np.abs(self.territory.chart.to_working(states)) < 1e100).all(axis=0)
        if not sound.all():
            sample, path = np.argwhere(~sound)[0]
            before.advance(dt, steps * sample)
            if failure := self._escape(before, dt, steps, path):
                raise failure
            self.step = min(self.step, dt) / 2
            raise Diverged
        self.territory.watch(states[:, -1] if self.model.jumps else states.reshape(len(states), -1))
        return states

    def _escape(self, block: Block, dt: float, steps: int, path: int) -> NumericalFailure | None:
        """Replays the interval in which a path diverges, for a state on its way out."""
        centre, extent = self.pool.mean(axis=1), np.ptp(self.pool, axis=1)
        for _ in range(0, steps, REPLAYED):
            trace = block.advance(dt, 1, REPLAYED)[:, :, path]
            if (out := (np.abs(trace - centre) > WAY_OUT * extent).any(axis=1)).any():
                return self.territory.escape_from(trace[out.argmax()])
        return None

    def fit_step_to(self, eigenvalues: list[complex]) -> None:
        """Shortens it for the pool, and until a fit's eigenvalue is good enough to steer by."""
        turning = (math.sqrt(6 * ROUGH_BIAS * abs(v.real) / abs(v) ** 3) for v in eigenvalues)
        self.step = min(
            self.step, SHARE_OF_ADVICE * advised_step(self.simulated, self.pool), *turning
        )

    def work(self, interval: float, steps: int = 0) -> float:
        """Of one interval, for a block of paths."""
        steps, (flow, event) = steps or self.steps_in(interval), self._unit_work
        return LANES * (steps * flow + (interval * self.event_rate + steps) * event)

    @cached_property
    def _unit_work(self) -> tuple[float, float]:
        """Of a path's step, and of its jump."""
        model = self.model
        flow = 2 * _cost(*model.drift) + 3 * _cost(*sum(model.noise, ()))
        flow += work.STEP * (len(model.continuous) + len(model.stratonovich))
        rates = [jump.rate for jump in model.jumps if jump.rate]
        return flow, _cost(*rates) + work.EVENT * len(rates)

    @property
    def event_rate(self) -> float:
        return jump_rate(self.model, thinned(self.pool, 256)) if self.model.jumps else 0.0

    def charge(self, states: int, functions: int, tables: int = 1, gram: bool = False) -> float:
        """Counts, and returns, the work of tables of functions, and of their Gram matrices."""
        spent = table_work(states, functions, tables, gram)
        self.meter.spent += spent
        return spent


def table_work(states: int, functions: int, tables: int = 1, gram: bool = False) -> float:
    flops = 4 * functions * gram
    return states * (work.STATE + functions * (tables * work.TABLE_ENTRY + flops * work.FLOP))


def _cost(*nodes: ex.Node) -> float:
    """Of evaluating expressions once, with what they share counted once."""
    parts = {part for node in nodes for part in ex.walk(node) if part.op not in ("number", "name")}
    powers = {p for p in parts if p.op == "pow" and p.args[1].op == "number"}
    dear = sum(part.op not in {*_CHEAP, "inv"} for part in parts - powers)
    return len(parts) * work.OPERATION + dear * work.FUNCTION
