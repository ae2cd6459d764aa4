"""Where a model's paths typically are, and the time step that they need."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from stochosc.dynamics.fields import Fields
from stochosc.dynamics.jumps import JumpFields
from stochosc.dynamics.survey import survey
from stochosc.errors import NumericalFailure
from stochosc.models.model import Model
from stochosc.simulation.ensemble import make_blocks
from stochosc.simulation.layout import LANES
from stochosc.simulation.step_size import stable_step

# With jumps the pilot is a simulation. Its step starts below any model's and grows by at most
# STEP_GROWTH a round; then the rounds get longer, so that slow variables settle.
FIRST_STEP, STEP_GROWTH = 1e-12, 16
ROUND_MOVES = (64,) * 16 + (256, 1024, 4096, 16384, 65536)
ROUND_SAMPLES = 64
MOST_JUMPS_IN_A_STEP = 100
FORGETTING = 0.05  # of the last round: the burn-in that parts paths with the same start

# A reset hides neither a step's error in the phase nor lets it decay: it adds up in the rate.
THRESHOLD_STEP = 1 / 3
MISSED_SHARE = 1e-4  # of the jumps, that may be lost where a rate rises too fast for the step
TRIAL_MOVES, MAX_HALVINGS = 2000, 20


class Pilot(NamedTuple):
    states: np.ndarray  # typical ones, (row, sample)
    step: float  # infinite where there are only counts
    relaxation: float  # a time after which a start among the states is forgotten


def pilot(model: Model) -> Pilot:
    return _pilot(model.to_json())


@lru_cache(maxsize=16)
def _pilot(record: str) -> Pilot:
    model = Model.from_json(record)
    if model.jumps:
        return _simulated(model)
    fields = Fields(model)
    try:
        found = survey(fields)
    except NumericalFailure:  # there is no attractor, so paths start near the origin
        states = fields.confine(np.tile([0.5, 0.75, 0.25], (fields.dimension, 1)))
        return Pilot(states, stable_step(fields, states), 0.0)
    relaxation = max([50 / found.rate, *(-8 / e.rates.real.max() for e in found.rest_states)])
    return Pilot(found.samples, stable_step(fields, found.samples), relaxation)


def jump_rate(model: Model, states: np.ndarray) -> float:
    """The mean number of rated jumps in unit time, at these states."""
    rates = JumpFields(model).rates(states[: model.dimension]).sum(axis=0)
    return float(np.nan_to_num(rates, posinf=0).clip(0).mean())


def advised_step(model: Model, states: np.ndarray) -> float:
    """For paths among these states. With only counts no step has an error, so it is infinite."""
    step = _resolving_step(model, states)
    if not any(jump.rate for jump in model.jumps) or not model.continuous:
        return step
    rate = jump_rate(model, states)
    step = min(step, MOST_JUMPS_IN_A_STEP / rate if rate else math.inf)
    for _ in range(MAX_HALVINGS if step < math.inf else 0):
        block = make_blocks(model, states, LANES, np.random.SeedSequence(0))[0]
        block.advance(step, math.ceil(TRIAL_MOVES / (1 + rate * step)))
        missed, jumps = block.missed_jumps()
        if missed <= MISSED_SHARE * jumps:
            break
        step /= 2
    return step


def _resolving_step(model: Model, states: np.ndarray) -> float:
    if not model.continuous:
        return math.inf
    step = stable_step(Fields(model), states[: model.dimension])
    return step * THRESHOLD_STEP if any(jump.when for jump in model.jumps) else step


def _simulated(model: Model) -> Pilot:
    """Where paths break down, it has the last states before that."""
    states, step, relaxation = _first_state(model), FIRST_STEP, 0.0
    block = make_blocks(model, states, LANES, np.random.SeedSequence(0))[0]
    states = block.states
    for moves in ROUND_MOVES:
        rate = jump_rate(model, states)
        step = min(STEP_GROWTH * step, MOST_JUMPS_IN_A_STEP / rate if rate else math.inf)
        if relaxation:
            step = min(step, _resolving_step(model, states))
        steps = math.ceil(moves / ROUND_SAMPLES / (1 + rate * step))
        for attempt in range(MAX_HALVINGS // 4):
            trial, shorter = block.twin(), step / 4**attempt
            visited = np.hstack(list(trial.advance(shorter, steps, ROUND_SAMPLES)))
            if (sound := (np.abs(visited) < 1e100).all()) or trial.is_at_fault():
                break
        if not sound:
            break
        block, states, step = trial, visited, shorter
        relaxation = FORGETTING * ROUND_SAMPLES * steps * step
    states = states[:, states.shape[1] // 2 :]
    return Pilot(states, advised_step(model, states), relaxation)


def _first_state(model: Model) -> np.ndarray:
    """The model's own start; or else near the origin, and as if it had just fired."""
    if model.initial_state:
        return np.array(model.initial_state)[:, None]
    fields, moving = JumpFields(model), len(model.continuous)
    state = np.array([0.5] * moving + model.initial_counts)[:, None]
    for jump in fields.thresholds:
        for change in (change for change in model.jumps[jump].changes if change.sets):
            if (i := model.variables.index(change.variable)) < moving:
                state[i] = fields.target(jump, state)[i]
    return Fields(model).confine(state)
