"""Modes that sampling would miss: those that live where paths rarely go, and stay for long."""

import numpy as np

from stochosc.eigen.sampled.measuring import Measurement
from stochosc.eigen.sampled.modes import SampledModes
from stochosc.eigen.sampled.process import Diverged, Process
from stochosc.eigen.sampled.territory import Hideout
from stochosc.errors import NumericalFailure

# Of the paths from a place that is left at the rate of lambda_1, 2% are still there after this
# many decay times; and so many blocks of them show that at about these standard errors.
WAIT, BLOCKS, STANDARD_ERRORS = 4, 16, 5
ROUNDING = 1e-9  # of functions of order 1
MOST_TRIALS = 8
AT_HOME = 3  # |Q*_1| from which the place is that of the mode that was found
STRANGE, LONG_STAY = 1.0, 2  # widths from every centre, and decay times spent there


def lingering_place(measurement: Measurement, modes: SampledModes) -> np.ndarray | None:
    """A state that paths remember for longer than the first mode allows, if any is known."""
    process, decay = measurement.process, -modes.eigenvalues[0].real
    places = [*_long_stays(measurement, decay), *process.territory.hideouts]
    for place in [place for place in places if place.rate < decay][:MOST_TRIALS]:
        is_home = (np.abs(modes.evaluate(place.states)) > AT_HOME).all()
        if not is_home and _lingers(process, modes, place.states, WAIT / decay):
            return place.states[:, 0]
    return None


def slowest_unvisited(process: Process, modes: SampledModes) -> float:
    """The rate from which the list of modes may lack one, since no sample is near its place."""
    hidden = (h for h in process.territory.hideouts if np.isnan(modes.evaluate(h.states)).all())
    return min((place.rate for place in hidden if place.rate), default=np.inf)


def _long_stays(measurement: Measurement, decay: float) -> list[Hideout]:
    """Where the long run has spent a while, although the fit had seen nothing like it."""
    paths, fit, inputs = measurement.paths, measurement.fits[0], measurement.process.inputs
    u, seen = (inputs.of(x.reshape(len(x), -1)) for x in (paths, fit.paths))
    strange = ((seen.min(axis=1) > u.T) | (seen.max(axis=1) < u.T)).any(axis=1)
    strange = (strange | (fit.dictionary.remoteness(u) > STRANGE)).reshape(paths.shape[1:])
    spacing = measurement.samples * measurement.interval / len(strange)
    length = 1 + int(np.ceil(LONG_STAY / decay / spacing))
    if length > len(strange):
        return []
    stays = np.lib.stride_tricks.sliding_window_view(strange, length, axis=0).all(axis=-1)
    return [Hideout(paths[:, t + length // 2, k, None], 0.0) for t, k in np.argwhere(stays)[:1]]


def _lingers(process: Process, modes: SampledModes, starts: np.ndarray, time: float) -> bool:
    """Whether paths from there still differ from P0, in any function of the dictionary."""

    def features(states: np.ndarray) -> np.ndarray:
        table = modes.dictionary.table(modes.inputs.of(states))
        return np.hstack([table[:, 1:], table[:, 1 : 1 + len(modes.inputs.rows)] ** 2])

    try:
        ends = [process.run(process.block(starts), time, 1)[:, 0] for _ in range(BLOCKS)]
    except (Diverged, NumericalFailure):  # it lies on the border of the states that count
        return False
    found = features(np.hstack(ends))
    typical = features(modes.draws(4 * len(found)))
    # A function that few states reach may vary much more among either.
    variance = np.maximum(found.var(axis=0), typical.var(axis=0)) * (
        1 / len(found) + 1 / len(typical)
    )
    shift = np.abs(found.mean(axis=0) - typical.mean(axis=0))
    return bool((shift > STANDARD_ERRORS * np.sqrt(variance) + ROUNDING).any())
