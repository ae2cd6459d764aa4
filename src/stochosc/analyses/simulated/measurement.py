"""Runs a simulated measurement to a target noise within a budget, and checks its time step."""

import logging
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from stochosc.analyses.context import Context
from stochosc.analyses.simulated.request import DEFAULT_PATHS, SimulationRequest
from stochosc.errors import Flag, NumericalFailure, Status, combine
from stochosc.estimation.errors import Band, Estimate
from stochosc.files import digest
from stochosc.models.model import Model
from stochosc.simulation.ensemble import Block, in_threads, make_blocks
from stochosc.simulation.layout import LANES
from stochosc.simulation.pilot import advised_step, jump_rate

log = logging.getLogger(__name__)

BURN_IN = 10  # decay times
MAX_HALVINGS = 4
SIGNIFICANT = 3.0  # a squared difference this many times its sampling value is a bias
STEPS_PER_SAMPLE = 30  # what it takes to look up a jump model's Q*
STEPS_PER_REPORT = 2e8  # about a second


class Probe(Protocol):
    """Observes one block of paths, a round at a time."""

    round_samples: int  # sampling intervals that a path is simulated for in a round
    outside: int
    observed: int

    def observe(self, block: Block, dt: float, steps: int) -> None: ...


@dataclass
class Design:
    """What is to be measured, and the time scales that it involves."""

    model: Model
    pool: np.ndarray  # states to start from
    eigenvalues: list[complex]
    band: Band
    interval: float  # between samples, at most
    noise_constant: float  # noise^2 x duration x |mu|, roughly
    probe: Callable[[float, float], Probe]  # from the interval and the time that a path may take
    curve: Callable[[list[Any]], np.ndarray]  # (batch, omega): what the noise target is about
    step_curve: Callable[[list[Any]], np.ndarray] | None = None  # a sharper test of the step

    @property
    def decay(self) -> float:
        return min(-value.real for value in self.eigenvalues)

    @property
    def has_step(self) -> bool:
        return bool(self.model.continuous)

    @property
    def reflects(self) -> bool:
        """Which lowers the scheme's order to 1."""
        return bool(self.model.bounds)

    def advised_step(self) -> float:
        return advised_step(self.model, self.pool)

    def blocks(self, pool: np.ndarray, paths: int, seed: np.random.SeedSequence) -> Sequence[Any]:
        return make_blocks(self.model, pool, paths, seed)

    @cached_property
    def _jump_rate(self) -> float:
        return jump_rate(self.model, self.pool) if self.model.jumps else 0.0

    def time_per_step(self, dt: float) -> float:
        """A jump counts as a step. With only counts there is no other, but for the samples."""
        if not self.model.jumps:
            return dt
        steps = 1 / dt if self.model.continuous else 0
        return 1 / (steps + self._jump_rate + STEPS_PER_SAMPLE / self.interval)


def seed_for(seed: int, purpose: str, model: Model, *more: Any) -> np.random.SeedSequence:
    """From the config's seed and the point's own numbers: not its names, nor its neighbours."""
    more += (model.jump_structure, model.jump_values) if model.jumps else ()
    more += (model.initial_counts,) if model.counts else ()
    identity = digest(purpose, model.structure, model.structure_values, model.limits, *more)
    return np.random.SeedSequence([seed, int(identity, 16)])


class Run:
    """An ensemble at one time step, and what its probes have gathered."""

    def __init__(
        self,
        design: Design,
        request: SimulationRequest,
        dt: float,
        time_allowed: float,
        seed: np.random.SeedSequence,
        context: Context,
        starts: np.ndarray | None = None,
    ) -> None:
        """Paths burn in from the design's pool, or briefly from `starts` that have done so."""
        self.design, self.dt, self.context = design, dt, context
        self.burn_in = BURN_IN / design.decay if request.burn_in is None else request.burn_in
        if starts is not None:
            self.burn_in /= 4
        roomy = time_allowed > DEFAULT_PATHS * 100 / design.decay
        paths = request.paths or (DEFAULT_PATHS if roomy else LANES)
        self.blocks = design.blocks(
            design.pool if starts is None else starts, paths, seed.spawn(1)[0]
        )
        self.paths = LANES * len(self.blocks)
        self.steps = max(1, math.floor(design.interval / dt))
        self.probes: list[Any] = [
            design.probe(self.steps * dt, time_allowed / self.paths) for _ in self.blocks
        ]
        self.round_duration = self.paths * self.probes[0].round_samples * self.steps * dt
        self.rounds = 0
        in_threads(
            lambda block: block.advance(dt, math.ceil(self.burn_in / dt)),
            self.blocks,
            context.threads,
        )

    @property
    def duration(self) -> float:
        return self.rounds * self.round_duration

    @property
    def states(self) -> np.ndarray:
        return np.hstack([block.states for block in self.blocks])

    def extend_to(self, duration: float, activity: str = "simulating") -> "Run":
        total = max(1, round(duration / self.round_duration))
        stride = max(
            1, int(STEPS_PER_REPORT * self.design.time_per_step(self.dt) / self.round_duration)
        )
        while self.rounds < total:
            self.context.report(activity, self.duration, total * self.round_duration)
            rounds = min(stride, total - self.rounds)

            def work(index: int, rounds: int = rounds) -> None:
                for _ in range(rounds):
                    self.blocks[index].require_finite(self.dt)
                    with np.errstate(all="ignore"):
                        self.probes[index].observe(self.blocks[index], self.dt, self.steps)
                self.blocks[index].require_finite(self.dt)

            in_threads(work, range(len(self.blocks)), self.context.threads)
            self.rounds += rounds
        return self

    @property
    def noise(self) -> float:
        return float(self.design.band.noise(Estimate.from_batches(self.design.curve(self.probes))))

    def difference(self, other: "Run") -> float:
        """By how much the two runs differ beyond their noise, relative to this one; else 0."""
        curve, band = self.design.step_curve or self.design.curve, self.design.band
        own, theirs = (Estimate.from_batches(curve(run.probes)) for run in (self, other))
        squared = band.norm(own.mean - theirs.mean) ** 2
        expected = band.norm(own.standard_error) ** 2 + band.norm(theirs.standard_error) ** 2
        return (
            float(np.sqrt(squared - expected) / band.norm(own.mean))
            if squared > SIGNIFICANT * expected
            else 0.0
        )


@dataclass
class Measurement:
    run: Run
    step_bias: float
    outside_share: float
    flag: Flag

    def variables(self) -> dict[str, float]:
        timing = {key: getattr(self.run, key) for key in ("dt", "duration", "burn_in")}
        timing["dt"] *= self.run.design.has_step
        return timing | {"step_bias": self.step_bias, "outside_share": self.outside_share}


def measure(
    design: Design, request: SimulationRequest, seed: np.random.SeedSequence, context: Context
) -> Measurement:
    """Raises NumericalFailure if the paths diverge, or the budget allows no measurement."""
    dt = request.dt or _first_step(design, request)
    run = _simulate(design, request, dt, seed, context)
    for halvings in range(MAX_HALVINGS + 1):
        bias = _step_bias(run, request, seed)
        tolerated = bias <= _harmless_bias(run, request)
        if tolerated or request.dt or halvings == MAX_HALVINGS:
            break
        log.info("the step %.3g has a bias of %.2g; halving it", run.dt, bias)
        try:
            run = _simulate(design, request, run.dt / 2, seed, context)
        except NumericalFailure:
            break
    outside = sum(p.outside for p in run.probes) / sum(p.observed for p in run.probes)
    flags: list[Flag] = []
    if not tolerated:
        flags.append(
            (
                Status.STEP_BIAS,
                f"The time step {run.dt:.3g} biases the simulation by {bias:.1%}, which is not "
                "the theory's error. Use a smaller dt.",
            )
        )
    if outside > 1e-4:
        flags.append(
            (
                Status.OUTSIDE_DOMAIN,
                f"{outside:.2%} of the samples lay outside the domain on which Q* is known. "
                "Give the model a wider 'box', or weaken the coupling.",
            )
        )
    if not request.duration and run.noise > 1.5 * request.noise:
        flags.append(
            (
                Status.GOOD,
                f"The budget max_steps ended the simulation at a noise of {run.noise:.2g}.",
            )
        )
    return Measurement(run, bias, outside, combine(flags))


def affordable_duration(design: Design, request: SimulationRequest) -> float:
    """What `measure` can simulate at most, before any halving of its step."""
    return _duration_at(design, request, request.dt or _first_step(design, request))


def _duration_at(design: Design, request: SimulationRequest, dt: float) -> float:
    return request.duration or request.max_steps * design.time_per_step(dt)


def agreement(exact_result: str, error: Any, noise: Any, known: float = 0.0) -> Flag:
    """An exact result that the simulation contradicts means that one of the two has failed.

    `known` is the error that the modes themselves admit to.
    """
    if error <= max(4 * noise, 0.01) + known:
        return Status.GOOD, ""
    return Status.SIMULATION_DISAGREES, (
        f"The simulation differs from the {exact_result} by {error:.1%}, with a noise of only "
        f"{noise:.1%}. Check burn_in and max_lag, lower rtol, and look for a trap or heavy tails."
    )


def _harmless_bias(run: Run, request: SimulationRequest) -> float:
    return 0.5 * min(max(run.noise, 0.5 * request.noise), 0.1)


def _first_step(design: Design, request: SimulationRequest) -> float:
    """Short enough to hide the scheme's shift of lambda_1, |lambda|^3 dt^2 / 6, in the noise."""
    dt = longest = min(design.advised_step(), design.interval / 2)
    for _ in range(3):
        duration = _duration_at(design, request, dt)
        noise = math.sqrt(design.noise_constant / (duration * design.decay))
        noise = min(0.1, noise if request.duration else max(noise, request.noise))
        dt = min(
            longest, *(math.sqrt(1.5 * noise * -v.real / abs(v) ** 3) for v in design.eigenvalues)
        )
    return dt


def _simulate(
    design: Design,
    request: SimulationRequest,
    dt: float,
    seed: np.random.SeedSequence,
    context: Context,
) -> Run:
    for halvings_left in range(0 if request.dt else MAX_HALVINGS, -1, -1):
        allowed = _duration_at(design, request, dt)
        _require_time(design, request, dt, allowed)
        try:
            run = Run(design, request, dt, allowed, seed, context)
            if request.duration:
                return run.extend_to(allowed)
            guess = design.noise_constant / design.decay / request.noise**2
            run.extend_to(min(guess, allowed) / 5, "gauging the noise")
            for _ in range(2):
                run.extend_to(min(allowed, 1.1 * run.duration * (run.noise / request.noise) ** 2))
            return run
        except NumericalFailure as failure:
            if not halvings_left or failure.status != Status.SIMULATION_DIVERGED:
                raise
            dt /= 2
    raise AssertionError("unreachable")


def _require_time(design: Design, request: SimulationRequest, dt: float, allowed: float) -> None:
    needed = LANES * 15 / design.decay
    if allowed < needed:
        steps = needed / design.time_per_step(dt)
        remedy = f"duration to {needed:.2g}" if request.duration else f"max_steps to {steps:.2g}"
        raise NumericalFailure(
            Status.SIMULATION_TOO_SHORT,
            f"The slowest mode decays over {1 / design.decay:.3g} time units, too slowly to be "
            f"measured in this simulation. Raise {remedy} or more.",
        )


def _step_bias(run: Run, request: SimulationRequest, seed: np.random.SeedSequence) -> float:
    """A short run at twice the step has four times the bias, and so is a cheap, sharp test.

    Only if it differs, or diverges, is the step halved to put a figure on the bias.
    """

    def compared(factor: float, share: float) -> float:
        duration = share * run.duration
        other = Run(run.design, request, factor * run.dt, duration, seed, run.context, run.states)
        return run.difference(other.extend_to(duration, "checking the time step"))

    if not run.design.has_step:
        return 0.0
    reflects = run.design.reflects
    try:
        coarser = compared(2, 1 if reflects else 0.25) / (1 if reflects else 3)
    except NumericalFailure:
        coarser = math.inf
    if coarser <= _harmless_bias(run, request) or (coarser < math.inf and not request.dt):
        return coarser
    return compared(0.5, 1) * (2 if reflects else 4 / 3)
