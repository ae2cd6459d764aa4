"""From a record's variables to the inputs of a fit: cleaned, scaled, and with angles unrolled."""

from typing import NamedTuple

import numpy as np

from stochosc.errors import InputError, NumericalFailure, Status, suggest
from stochosc.estimation.angles import Ends, unrolled
from stochosc.estimation.samples import BLOCKS, Samples
from stochosc.recordings.record import Record

FEWEST_SAMPLES = 100
MARKS = (-99, -99.9, -99.99, -999, -999.9, -999.99, -9999, -99999, -32768, 999, 999.9, 9999, 99999)
MOST_ARTEFACTS = 5  # samples on either side; more may be a variable's own rare spikes
ARTEFACT = 3  # times the range of all other samples
ROUNDING = 1e-13  # relative: a variable that changes by less is constant
USUAL_TURNS = (2 * np.pi, 360.0, 1.0, 24.0)
SECTORS = 12  # of a turn, all of which an angle visits
STEADY = 0.5  # the least correlation of an angle from one sample to the next
SMOOTHER = 0.9, 0.25  # what wrapping leaves of the squared steps: for a usual turn, and any other


class Inputs(NamedTuple):
    samples: Samples
    names: list[str]  # of the variables that are used
    angles: dict[str, Ends]
    origin: np.ndarray  # each of the samples' rows is (input - origin)/scale
    scale: np.ndarray
    values: np.ndarray  # (variable, row) of those variables, NaN where missing
    remarks: list[str]


def inputs_of(record: Record, periodic: dict[str, Ends]) -> Inputs:
    for name in periodic.keys() - set(record.names):
        raise InputError(f"no variable '{name}'. {suggest(name, record.names)}", ("periodic",))
    ticks, remarks, kept = record.clock.ticks, [], {}
    for name, given in zip(record.names, record.values, strict=True):
        values = _cleaned(given)
        if count := int(np.isnan(values).sum() - np.isnan(given).sum()):
            first = given[np.isnan(values) & ~np.isnan(given)][0]
            remarks.append(f"{count:,} value(s) of '{name}' such as {first:g} count as missing.")
        if _varies(values):
            kept[name] = values
    if idle := ", ".join(f"'{name}'" for name in record.names if name not in kept):
        remarks.append(f"Left out as constant or empty: {idle}.")
    table = np.array(list(kept.values())) if kept else record.values[:1]
    rows = np.flatnonzero((ticks >= 0) & ~np.isnan(table).any(axis=0))
    own, firsts = np.unique(ticks[rows], return_index=True)
    if len(own) < FEWEST_SAMPLES:
        message = (
            f"The record is too short: it has {len(own)} sample(s) with a value of every variable, "
            f"and needs {FEWEST_SAMPLES}. Record for longer, or choose fewer columns."
        )
        raise NumericalFailure(Status.RECORD_TOO_SHORT, message)
    known = table[:, rows[firsts]]
    if not kept or not all(map(_varies, known)):
        message = "The record is constant. Check the choice of columns, and the instrument's gain."
        raise NumericalFailure(Status.ZERO_NOISE, message)
    found = {name: _turn(row, np.diff(own) == 1) for name, row in zip(kept, known, strict=True)}
    angles = {name: ends for name in kept if (ends := periodic.get(name) or found[name])}
    remarks += [
        f"'{name}' was taken as an angle that wraps after {high - low:.4g}."
        for name, (low, high) in angles.items()
        if name not in periodic
    ]
    states = unrolled(dict(zip(kept, known, strict=True)), angles)
    origin = states.mean(axis=1)
    scale = np.abs(states - origin[:, None]).max(axis=1).clip(min=1e-300)  # squares may overflow
    scale *= ((states - origin[:, None]) / scale[:, None]).std(axis=1).clip(min=ROUNDING)
    states = (states - origin[:, None]) / scale[:, None]
    blocks = np.arange(len(own)) * BLOCKS // len(own)
    samples = Samples(states, own, blocks, record.clock.interval)
    return Inputs(samples, list(kept), angles, origin, scale, table, remarks)


def _varies(values: np.ndarray) -> bool:
    known = values[~np.isnan(values)]
    return len(known) > 0 and np.ptp(known) > ROUNDING * np.abs(known).max()


def _cleaned(values: np.ndarray) -> np.ndarray:
    """Without infinities, an instrument's marks such as -999, and a few values far from all."""
    values = np.where(np.abs(values) < np.inf, values, np.nan)
    marked = np.isin(values.astype(np.float32), np.array(MARKS, np.float32))
    rest = values[~marked & ~np.isnan(values)]
    if len(rest) < FEWEST_SAMPLES:
        return values
    ranks = [MOST_ARTEFACTS, len(rest) - 1 - MOST_ARTEFACTS]
    low, high = np.partition(rest, ranks)[ranks]
    beyond = np.maximum(low - values, values - high)
    if high > low:
        values[beyond > np.where(marked, 0.5, ARTEFACT) * (high - low)] = np.nan
    return values


def _turn(values: np.ndarray, follows: np.ndarray) -> Ends | None:
    """The ends of an angle: it fills its range, and leaps from one end to the other."""
    low, span = values.min(), np.ptp(values)
    usual = next((turn for turn in USUAL_TURNS if 0.96 * turn < span < 1.001 * turn), None)
    turn = usual or span
    steps = np.diff(values)[follows] / turn
    wrapped = steps - steps.round()
    if not (wrapped**2).sum() < SMOOTHER[usual is None] * (steps**2).sum():
        return None
    if not np.histogram(values, SECTORS)[0].all():
        return None
    # A clipped or coarsely sampled wave leaps too, but joining its ends does not smooth it.
    as_angle = abs(np.exp(2j * np.pi * steps).mean())
    if as_angle < max(1 - (steps**2).mean() / (2 * (values / turn).var()), STEADY):
        return None
    start = round(2 * low / turn) * turn / 2 if usual else low
    return float(start), float(start + turn)
