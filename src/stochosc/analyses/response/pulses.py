"""Pulses that part twin ensembles: the kick of a force, or a brief change of a parameter."""

import cmath
import math
from abc import ABC, abstractmethod
from functools import lru_cache
from typing import Any

import numpy as np

from stochosc.dynamics.fields import evaluate_direction
from stochosc.dynamics.motion import Motion
from stochosc.eigen.modes import Channel, Modes
from stochosc.errors import Flag, InputError, NumericalFailure, Status
from stochosc.models import expression as ex
from stochosc.models.checks import check_values
from stochosc.models.model import Model
from stochosc.models.stimulus import label_of
from stochosc.simulation.ensemble import Block, Equations, equations_of, make_blocks
from stochosc.simulation.pilot import advised_step
from stochosc.theory.modulation import sensitivity

PULSES = np.array([0, 0.5, -0.5, 1, -1])  # in units of the amplitude
WEAK = 0.15  # of their spread: how far a first pulse moves Q*_1 and the state
LINEAR = 0.003  # how much halving a pulse may change the immediate response
MAX_HALVINGS = 6
TRIAL_PATHS, TRIAL_PULSES = 1024, 16  # for pulses that have to be simulated
BY_CHANCE = 3  # standard errors of such a trial
PULSE_TIME = 1.0  # in units of 1/|lambda_1|: a longer pulse would average over the oscillation
LARGEST_SHIFT = 0.5  # of a parameter's value, which thus keeps its sign
INSTANT = 1e-9  # of a step: time for the paths that are beyond a threshold to fire


class Pulse(ABC):
    model: Model
    beta: complex
    size: float  # the root mean square of what beta is the mean of
    identity: Any  # for the seed
    efficacy: complex = 1  # the response at its end, relative to that of an instant pulse
    omission: Flag = (Status.GOOD, "")  # what beta may lack

    def __init__(self, modes: Modes) -> None:
        self.modes = modes

    @abstractmethod
    def _weak_amplitude(self, pool: np.ndarray) -> float: ...

    @abstractmethod
    def _act(self, block: Block, area: float, dt: float) -> None: ...

    def apply(self, block: Block, amplitude: float, dt: float) -> tuple[np.ndarray, Block]:
        """The states after each of PULSES. The block goes on from the last, and a twin, which is
        returned too, from the one before."""
        twins = [*(block.twin() for _ in PULSES[1:]), block]
        for twin, share in zip(twins, PULSES, strict=True):
            self._act(twin, share * amplitude, dt)
        return np.array([twin.states for twin in twins]), twins[-2]

    def _trial(self, pool: np.ndarray, amplitude: float) -> np.ndarray:
        """Many states after each of PULSES."""
        dt = min(advised_step(self.model, pool), 0.1 / abs(self.modes.eigenvalues[0]))
        blocks = make_blocks(self.model, pool, TRIAL_PATHS, np.random.SeedSequence(0))
        states = [self.apply(b, amplitude, dt)[0] for b in blocks for _ in range(TRIAL_PULSES)]
        return np.concatenate(states, axis=2)

    def _is_linear(self, lookup: Channel, pool: np.ndarray, amplitude: float) -> bool:
        states = self._trial(pool, amplitude)
        values = np.empty((states.shape[2], len(PULSES)), np.complex64)
        lookup(states, values)
        known = values[(values != 0).all(axis=1)]
        if (values[:, 0] != 0).sum() - len(known) > LINEAR * len(values) / BY_CHANCE:
            return False  # it throws paths to where Q* is unknown
        half, full = known[:, 1] - known[:, 2], (known[:, 3] - known[:, 4]) / 2
        noise = (full - half).std() / math.sqrt(len(known))
        return not abs((full - half).mean()) > LINEAR * abs(half.mean()) + self._chance * noise

    _chance: float = BY_CHANCE

    def linear_amplitude(self, lookup: Channel, pool: np.ndarray) -> float:
        """Halved until the immediate response is linear; all nonlinearity of a pulse lies there."""
        amplitude = self._weak_amplitude(pool)
        for _ in range(MAX_HALVINGS):
            try:
                if self._is_linear(lookup, pool, amplitude):
                    break
            except NumericalFailure:  # such as a rate that the pulse makes negative
                pass
            amplitude /= 2
        return amplitude


class Kick(Pulse):
    def __init__(self, modes: Modes, direction: Any) -> None:
        super().__init__(modes)
        self.model = model = modes.model
        self._direction, self._motion = direction, Motion(model)
        self._at_nodes = self._motion.padded(evaluate_direction(model, direction, modes.nodes))
        if not np.isfinite(self._at_nodes).all() or not self._at_nodes.any():
            label = label_of(direction, model)
            message = f"The direction {label} is zero or not finite; correct it."
            raise NumericalFailure(Status.NOT_FINITE, message)
        slope = (self._at_nodes * modes.gradient()).sum(axis=0)
        self.beta = modes.beta(self._at_nodes)
        self.size = float(abs(modes.mean(np.abs(slope) ** 2))) ** 0.5
        self.identity = [i for i, component in enumerate(direction) if component != ex.ZERO]
        self._constant = not set(ex.names(*direction)) & set(model.variables)
        self._fires = bool(self._motion.jumps.thresholds)
        self._chance = BY_CHANCE * self._fires  # elsewhere the pulses' difference has no noise

    def _weak_amplitude(self, pool: np.ndarray) -> float:
        modes, moving = self.modes, slice(self._motion.continuous)
        shifts = np.abs(modes.mean(self._at_nodes[moving] ** 2)) / pool[moving].var(axis=1)
        return float(WEAK / max(self.size, np.sqrt(shifts.max())))

    def _kicked(self, states: np.ndarray, areas: np.ndarray) -> np.ndarray:
        """(area, row, path). A wall stops a kick, and a held variable does not feel it."""
        motion, push = self._motion, self._at_nodes[:, :1]
        if not self._constant:
            push = motion.padded(evaluate_direction(self.model, self._direction, states))
        if motion.clock:
            push = push * motion.padded(motion.free(states))
        pushed = states + areas[:, None, None] * push
        for i in np.flatnonzero(np.isfinite(motion.low) | np.isfinite(motion.high)):
            low, high = motion.low[i], motion.high[i]
            wrapped = low + (pushed[:, i] - low) % (high - low) if motion.periodic[i] else None
            pushed[:, i] = pushed[:, i].clip(low, high) if wrapped is None else wrapped
        return np.ascontiguousarray(pushed)

    def _act(self, block: Block, area: float, dt: float) -> None:
        block.states = self._kicked(block.states, np.array([area]))[0]
        block.advance(INSTANT * dt, 1)

    def apply(self, block: Block, amplitude: float, dt: float) -> tuple[np.ndarray, Block]:
        if self._fires:
            return super().apply(block, amplitude, dt)
        kicked, twin = self._kicked(block.states, amplitude * PULSES), block.twin()
        twin.states, block.states = kicked[-2].copy(), kicked[-1].copy()
        return kicked, twin

    def _trial(self, pool: np.ndarray, amplitude: float) -> np.ndarray:
        if self._fires:
            return super()._trial(pool, amplitude)
        return self._kicked(pool, amplitude * PULSES)


class Modulated(Pulse):
    """A rate or a noise cannot be kicked, so the parameter is shifted for a short time."""

    def __init__(self, modes: Modes, modulation: Any) -> None:
        super().__init__(modes)
        self._modulation, self.model = modulation, modulation.prepared(modes.model)
        self.beta, self.size, self.omission = sensitivity(modes, modulation)
        nudged = modulation.shifted(self.model, 1.0)
        changes = zip(_values(self.model), _values(nudged), strict=True)
        self.identity = ["modulated", *(before != after for before, after in changes)]
        value = complex(modes.eigenvalues[0])
        # Paths fire, and wait out a longer refractory time, before Q*_1 is known for them again.
        resets = [node for jump in self.model.jumps if jump.when for node in jump.nodes()]
        settles = modulation.acts_on(self.model, resets)
        self._time = PULSE_TIME / abs(value) / (1 + settles)
        self._wait = self._time * settles
        for jump in self.model.jumps:
            if modulation.acts_on(self.model, [c.offset for c in jump.changes if c.sets]):
                self._wait = max(self._wait, ex.value_of(jump.refractory, self.model.parameters))
        exponent = value * self._time
        self.efficacy = (cmath.exp(exponent) - 1) / exponent * cmath.exp(value * self._wait)
        self._shifted = lru_cache(self._checked)

    def _weak_amplitude(self, pool: np.ndarray) -> float:
        value = abs(self.model.parameters[self._modulation.parameter])
        fields = [*sum(self.model.noise, ()), *self.model.jump_nodes]
        signed = value and self._modulation.acts_on(self.model, fields)
        largest = LARGEST_SHIFT * value * self._time if signed else math.inf
        weak = WEAK / 2 if self._wait else WEAK  # a threshold acts through a thin layer
        return min(weak / self.size if self.size else (value or 1.0) * self._time, largest)

    def _checked(self, area: float) -> Equations:
        model: Model = self._modulation.shifted(self.model, area / self._time)
        try:
            check_values(model)
        except InputError as error:
            raise NumericalFailure(
                Status.NONLINEAR_RESPONSE,
                f"The pulse takes {label_of(self._modulation, model)} out of its range ({error}) "
                "Lower 'amplitude', or give it a value further inside.",
            ) from None
        return equations_of(model)

    def _act(self, block: Block, area: float, dt: float) -> None:
        steps = math.ceil(self._time / dt)
        block.equations = self._shifted(area)
        block.advance(self._time / steps, steps)
        block.require_finite(dt)
        block.equations = self._shifted(0.0)
        if steps := math.ceil(self._wait / dt):
            block.advance(self._wait / steps, steps)


def _values(model: Model) -> list[float]:
    return [*model.structure_values, *model.jump_values]
