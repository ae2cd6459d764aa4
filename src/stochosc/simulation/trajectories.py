"""`simulate`: trajectories as a dataset."""

import json
import math
import warnings
from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr

from stochosc.dynamics.fields import Fields
from stochosc.errors import Flag, InputError, NumericalFailure, Status, UntrustedResultWarning, at
from stochosc.models.model import Model
from stochosc.results import build_dataset, describe, free_name
from stochosc.simulation.ensemble import Block, in_threads, make_blocks
from stochosc.simulation.layout import LANES
from stochosc.simulation.pilot import MISSED_SHARE, advised_step, pilot

MAX_STORED_VALUES = 2**30
DEFAULT_SAMPLES = 10_000
MAX_BURN_IN_STEPS = 200_000
COARSE_STEP = 3.0  # times the automatic step; beyond it a given dt is compared with its half
NOTICED_MISSES = 10 * MISSED_SHARE


def simulate(
    model: Model,
    duration: float,
    dt: float | None = None,
    sample_dt: float | None = None,
    paths: int = 1,
    seed: int = 0,
    *,
    initial: Mapping[str, float] | Sequence[float] | None = None,
    burn_in: float | None = None,
    threads: int = 1,
) -> xr.Dataset:
    """Trajectories over (path, time), with times from 0 to `duration`.

    `dt` defaults to a fraction of the model's fastest time scale, and is shortened to divide
    `sample_dt`. Paths start at `initial`, or at the model's; without either they start on the
    attractor and run for `burn_in` (by default some local relaxation times) before time 0.
    Counts start at their values at time 0. Jumps are exact, and counts alone need no step.
    A path depends on the seed and its own number, not on `paths` or `threads`.
    """
    _check_arguments(model, duration, dt, sample_dt, paths, seed, burn_in, threads)
    with at("initial"):
        pool, advised, relaxation = _starts(model, _initial_state(model, initial))
    if burn_in is None:
        burn_in = min(relaxation, MAX_BURN_IN_STEPS * advised)
    step = dt or min(advised, duration / (100 if model.continuous else DEFAULT_SAMPLES))
    sample_dt = sample_dt or dt or step * math.ceil(duration / step / DEFAULT_SAMPLES)
    steps = math.ceil(sample_dt / step - 1e-9)
    step, samples = sample_dt / steps, math.floor(duration / sample_dt + 1e-9)
    if (samples + 1) * paths * len(model.state_names) > MAX_STORED_VALUES:
        raise InputError(
            f"{samples + 1} samples of {paths} paths would take over 8 GB; raise sample_dt."
        )
    record = np.empty((len(model.state_names), paths, samples + 1))
    failures: dict[int, Flag] = {}

    def run(numbered: tuple[int, Block]) -> None:
        number, block = numbered
        if model.jumps and min(failures, default=number) < number:
            return  # an explosion takes seconds in each block
        own = record[:, number * LANES : (number + 1) * LANES]
        # Burning in needs no fine step, except for its last stretch.
        rough = max(step, min(advised, burn_in))
        block.advance(rough, math.ceil(0.9 * burn_in / rough))
        own[:, :, 0] = block.advance(step, math.ceil(0.1 * burn_in / step))[0, :, : own.shape[1]]
        for first in range(1, samples + 1, 256):
            chunk = block.advance(step, steps, min(256, samples + 1 - first))
            own[:, :, first : first + 256] = chunk.transpose(1, 2, 0)[:, : own.shape[1]]
        try:
            block.require_finite(step, own.shape[1])
        except NumericalFailure as failure:
            failures[number] = failure.flag

    blocks = make_blocks(model, pool, paths, np.random.SeedSequence(seed))
    in_threads(run, list(enumerate(blocks)), threads)
    if failures and model.jumps:
        record[:, (min(failures) + 1) * LANES :] = np.nan
    flag = failures[min(failures)] if failures else _check_step(blocks, record, step, seed)
    if flag[0]:
        warnings.warn(flag[1], UntrustedResultWarning, stacklevel=2)
    variables = {
        free_name(variable, "variable", ("path", "time", "status", "message")): (
            ("path", "time"),
            values,
            {"long_name": variable if variable in model.variables else "refractory time left"},
        )
        for variable, values in zip(model.state_names, record, strict=True)
    }
    coords = {"path": np.arange(paths), "time": sample_dt * np.arange(samples + 1)}
    settings = {"duration": duration, "dt": step, "sample_dt": sample_dt, "burn_in": burn_in}
    result = build_dataset(
        variables,
        flag,
        coords,
        dt=step,
        settings=json.dumps(settings | {"seed": int(seed)}),
        **describe(model),
    )
    return result.set_coords(["status", "message"])


def _starts(model: Model, start: np.ndarray | None) -> tuple[np.ndarray, float, float]:
    """States to start from, a time step, and the time for which they have to burn in."""
    if start is not None:
        return start[:, None], pilot(model).step if model.continuous else math.inf, 0.0
    typical, step, relaxation = pilot(model)
    if not model.counts:
        return typical, step, relaxation
    pool = typical.copy()
    pool[len(model.continuous) : model.dimension] = np.array(model.initial_counts)[:, None]
    return pool, step, 0.0


def _check_arguments(
    model: Model,
    duration: float,
    dt: float | None,
    sample_dt: float | None,
    paths: int,
    seed: int,
    burn_in: float | None,
    threads: int,
) -> None:
    if not isinstance(model, Model):
        raise InputError(f"expected a Model, but got {type(model).__name__}; use Model.from_dict.")
    if model.match:
        raise InputError("the model has 'match'; solve it with eigenmodes, and give the values.")
    for key, time in {"duration": duration, "dt": dt, "sample_dt": sample_dt}.items():
        if time is not None and not 0 < time < math.inf:
            raise InputError(f"expected a positive time, but got {time}.", (key,))
        if time is not None and time > duration:
            raise InputError(f"{time} is longer than the duration, {duration}.", (key,))
    if burn_in is not None and not 0 <= burn_in < math.inf:
        raise InputError(f"expected a time of 0 or more, but got {burn_in}.", ("burn_in",))
    for key, count, least in (("paths", paths, 1), ("threads", threads, 1), ("seed", seed, 0)):
        if not isinstance(count, int | np.integer) or count < least:
            raise InputError(f"expected a whole number from {least}, but got {count!r}.", (key,))


def _initial_state(
    model: Model, given: Mapping[str, float] | Sequence[float] | None
) -> np.ndarray | None:
    if given is None:
        return np.array(model.initial_state) if model.initial_state else None
    if isinstance(given, Mapping):
        given = {**dict(zip(model.counts, model.initial_counts, strict=True)), **given}
        given = [given[v] for v in model.variables] if set(given) == set(model.variables) else []
    state = np.atleast_1d(np.asarray(given, float))
    if state.shape != (model.dimension,) or not np.isfinite(state).all():
        raise InputError(f"give one finite value for each of {', '.join(model.variables)}.")
    for variable, value, (low, high) in zip(model.variables, state, model.limits, strict=True):
        if variable in model.bounds and not low <= value <= high:
            raise InputError(f"{variable} = {value:g} lies outside the bounds.")
        if variable in model.counts and not (value >= 0 and value.is_integer()):
            raise InputError(f"{variable} is a count; give a whole number from 0, not {value:g}.")
    return Fields(model).confine(state[:, None])[:, 0]


def _check_step(blocks: list[Block], record: np.ndarray, dt: float, seed: int) -> Flag:
    """Missed jumps, and for a coarse step the bias of the variances against half that step."""
    model = blocks[0].model
    visited = record[:, :LANES, :: max(1, record.shape[2] // 64)].reshape(len(record), -1)
    advised = advised_step(model, visited)
    missed, jumps = np.sum([block.missed_jumps() for block in blocks], axis=0)
    if missed > NOTICED_MISSES * jumps:
        return Status.STEP_BIAS, (
            f"The step {dt:.3g} is too long for a rate that rises steeply: {missed / jumps:.1%} of "
            f"the jumps came late or not at all. Use dt = {min(advised, dt / 4):.2g} or less."
        )
    if dt <= COARSE_STEP * advised:
        return Status.GOOD, ""
    variances = []
    for halvings in (0, 1):
        block = make_blocks(model, visited, LANES, np.random.SeedSequence([seed, 1, halvings]))[0]
        with np.errstate(all="ignore"):
            states = block.advance(dt / 2**halvings, 10 * 2**halvings, 2000)[200:]
            variances.append(((states - states.mean(axis=(0, 2), keepdims=True)) ** 2).mean(axis=0))
    difference = (variances[0] - variances[1]) / (variances[1].mean(axis=1, keepdims=True) + 1e-300)
    bias = np.abs(difference.mean(axis=1))
    if (bias < np.maximum(0.01, 5 * difference.std(axis=1) / math.sqrt(LANES))).all():
        return Status.GOOD, ""
    return Status.STEP_BIAS, (
        f"The step {dt:.3g} biases the result: halving it changes a variance by "
        f"{bias.max():.0%}. Use dt = {advised:.2g} or less."
    )
