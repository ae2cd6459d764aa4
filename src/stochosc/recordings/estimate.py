"""From a record to its dataset."""

import json
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from stochosc.errors import Flag, NumericalFailure, Status, combine
from stochosc.estimation.angles import Ends
from stochosc.recordings.drift import without_drift
from stochosc.recordings.fitting import Mode
from stochosc.recordings.inputs import Inputs, inputs_of
from stochosc.recordings.lags import duration
from stochosc.recordings.lines import narrowest_lines
from stochosc.recordings.memory import LORENTZIAN_DECAY, Steps, Verdict
from stochosc.recordings.record import Record
from stochosc.recordings.search import Found, slowest_modes
from stochosc.recordings.spectra import mode_spectrum, raw_spectra
from stochosc.recordings.variables import LONG_NAMES, SCALARS
from stochosc.recordings.verdicts import record_flags
from stochosc.results import build_dataset

UNCORRELATED = 0.1  # a smaller correlation with a variable is too noisy to fix the phase of Q*


def failed_dataset(flag: Flag) -> xr.Dataset:
    return _dataset({}, flag, {})


def estimate(record: Record, periodic: dict[str, Ends]) -> xr.Dataset:
    try:
        inputs = inputs_of(record, periodic)
    except NumericalFailure as failure:
        return failed_dataset(combine([failure.flag, *_remarks(record.remarks)]))
    samples, drift = without_drift(inputs.samples)
    lines = narrowest_lines(samples)
    found = slowest_modes(samples, lines)
    if drift.level:  # what the cubic leaves of a drift is no mode
        found = [one for one in found if one.rate.turns] or found
        lines = [line for line in lines if line.imag]
    verdict = _tests(found[0]) if found else Verdict(np.nan, np.nan)
    flags = record_flags(found, lines, verdict, samples, drift)
    flag = combine([*flags, *_remarks(record.remarks + inputs.remarks)])
    omega, raw = raw_spectra(samples, found[0].rate.scale if found else None)
    first_inputs = np.cumsum([0, *(1 + (name in inputs.angles) for name in inputs.names)])[:-1]
    along = {"record": inputs.values}
    variables: dict[str, Any] = {
        "raw_spectrum": (
            ("direction", "wide_omega"),
            (raw * inputs.scale[:, None] ** 2)[first_inputs],
        ),
        "duration": duration(samples),
        "dt": samples.interval,
        **verdict._asdict(),
    }
    if found:
        mode = _normalised(found[0].mode)
        variables |= _scalars(found) | mode_spectrum(mode, found[0].rate)
        along["Q"] = _along_rows(mode, record.clock.ticks, inputs)
        along["asymptotic_phase"] = np.angle(along["Q"])
        if not (mode.delays or drift.level):
            variables |= _stored(mode, inputs)
    series, coords = _over_time(along, record)
    coords |= {
        "wide_omega": omega,
        "direction": np.arange(len(inputs.names)),
        "variable": ("direction", inputs.names),
    }
    coords |= {"mode": 1 + np.arange(len(found))} if found else {}
    attrs = {"time_unit": record.time_unit, "periodic": json.dumps(inputs.angles)}
    return _dataset(variables | series, flag, coords, **attrs)


def _tests(found: Found) -> Verdict:
    mode, scale = found.mode, found.rate.scale
    markov = Steps(mode, scale).markov_p() if found.markov_p is None else found.markov_p
    return Verdict(Steps(mode, scale, LORENTZIAN_DECAY).lorentzian_p(), markov)


def _remarks(texts: list[str]) -> list[Flag]:
    return [(Status.GOOD, text) for text in texts]


def _dataset(
    variables: dict[str, Any], flag: Flag, coords: dict[str, Any], **attrs: Any
) -> xr.Dataset:
    unknown = dict.fromkeys((*SCALARS, "gap_ratio"), np.nan) | {"method": "recording"}
    return build_dataset(unknown | variables, flag, coords, LONG_NAMES, **attrs)


def _scalars(found: list[Found]) -> dict[str, Any]:
    mode, rate, hidden = found[0].mode, found[0].rate, found[0].hidden_frequency
    errors = [np.hypot(one.rate.error, one.hidden_frequency) for one in found]
    # The angle from the imaginary axis is near normal even where 1/mu_1 is not.
    angle = np.angle(-1j * rate.value)
    margin = rate.half_width(lambda value: np.angle(value * np.conj(rate.value)))
    margin = max(margin, np.arctan2(hidden, -rate.value.real) * bool(hidden))
    steepest, flattest = np.clip([angle - margin, max(angle, 0) + margin], 0, np.pi / 2)
    return {
        "mu1": rate.value.real,
        "omega1": abs(rate.value.imag),
        "eigenvalue_error": errors[0],
        "mu1_error": rate.half_width(np.real),
        "omega1_error": max(rate.half_width(np.imag), hidden),
        "quality_factor": abs(rate.value.imag) / max(-rate.value.real, np.float64(0)),
        "quality_factor_low": np.round(1 / np.tan(flattest), 15),
        "quality_factor_high": np.round(1 / np.tan(steepest), 15),
        "embedding_window": mode.delays * mode.samples.interval,
        "eigenvalue": ("mode", [complex(f.rate.value.real, abs(f.rate.value.imag)) for f in found]),
        "mode_error": ("mode", errors),
    }


def _normalised(mode: Mode) -> Mode:
    """Mean 0, variance 1, and a positive covariance with the first variable that has one."""
    mean, states = mode.values.mean(), mode.samples.states
    q = (mode.values - mean) / mode.values.std()
    inputs = states[: len(states) // max(mode.delays, 1)]
    covariances = (inputs @ q.real + 1j * (inputs @ q.imag)) / len(q)
    sizes = np.abs(covariances)
    covariance = covariances[(sizes >= min(UNCORRELATED, sizes.max())).argmax()]
    turn = np.conj(covariance) / abs(covariance)
    coefficients = mode.coefficients - mean * (np.arange(len(mode.coefficients)) == 0)
    return replace(mode, values=turn * q, coefficients=turn * coefficients / mode.values.std())


def _along_rows(mode: Mode, ticks: np.ndarray, inputs: Inputs) -> np.ndarray:
    """Q* at each row. Between the fit's own samples it is interpolated, turning as it does."""
    own, stride = mode.samples.ticks, mode.stride
    places = (ticks - (stride - 1) / 2 * bool(mode.delays)) / stride  # a mean is of its middle
    after = np.searchsorted(own, places).clip(1, len(own) - 1)
    q, weights = np.zeros(len(ticks), complex), np.zeros(len(ticks))
    for index in (after - 1, after):
        distance = places - own[index]
        weight = np.maximum(1 - np.abs(distance), 0)
        q += (
            weight
            * mode.values[index]
            * np.exp(1j * mode.frequency * mode.samples.interval * distance * (weight > 0))
        )
        weights += weight
    missing = (weights == 0) | (ticks < 0) | np.isnan(inputs.values).any(axis=0)
    return np.where(missing, complex(np.nan, np.nan), q / np.where(missing, 1, weights))


def _stored(mode: Mode, inputs: Inputs) -> dict[str, Any]:
    """The dictionary in the record's own units, for `evaluate`."""
    own = mode.dictionary
    origin, scale = inputs.origin + inputs.scale * own.origin, inputs.scale * own.scale
    dictionary = replace(own, origin=origin, scale=scale, metric=own.metric / inputs.scale)
    variables = dictionary.stored(mode.coefficients)
    return variables | {"dictionary_coefficients": ("function", mode.coefficients)}


def _over_time(
    along: dict[str, np.ndarray], record: Record
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Trials with the same times get a dimension; others follow one another."""
    times, trials = record.clock.times, record.clock.trials
    count = trials.max() + 1
    dims, shape = ["time"], [len(times)]
    coords: dict[str, Any] = {"time": times}
    if count > 1:
        coords["trial"] = ("time", trials)
    if count > 1 and len(times) % count == 0:
        table = times.reshape(count, -1)
        if (np.arange(count) == trials.reshape(count, -1).T).all() and (table == table[0]).all():
            dims, shape = ["trial", "time"], list(table.shape)
            coords = {"time": table[0], "trial": np.arange(count)}
    series = {
        name: (["direction"] * (values.ndim - 1) + dims, values.reshape(*values.shape[:-1], *shape))
        for name, values in along.items()
    }
    return series, coords
