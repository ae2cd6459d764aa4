"""Where the noise vanishes, and the coordinates that this and a variable's range call for."""

import math
from typing import NamedTuple

import numpy as np

from stochosc.dynamics.chart import Chart, Kind, Stretch
from stochosc.dynamics.fields import Fields
from stochosc.dynamics.tails import has_heavy_tails

PROBES = 64  # typical states that are moved towards an edge
NEAR = np.array([1e-6, 1e-8])  # distances from an edge, relative to the typical one
SCANNED = 30  # spreads from the centre
ZOOMS = 9  # each by the number of probes, which in all reaches the last digit
STRAYS = 0.02  # the share of a rough simulation that may have stepped over an edge
SLACK = 0.05  # in a measured exponent
CORE = 3.0  # spreads within which a stretch for tails stays nearly linear
DECADES = 3000.0  # far over near distance from a wall; refinement alone copes with less


class Edge(NamedTuple):
    """A value of one variable that paths cannot cross."""

    variable: int
    value: float
    upper: bool  # whether the paths are below it
    natural: bool  # never even reached, as under noise proportional to the distance
    absorbing: bool  # nothing takes a path away from it


def find_edges(fields: Fields, samples: np.ndarray, suspects: np.ndarray) -> list[Edge]:
    """The nearest on each side, among walls, 0, 1, `suspects` and the ends of square roots."""
    probes, edges = samples[:, :: max(1, samples.shape[1] // PROBES)], []
    for i in np.flatnonzero(~fields.periodic):
        low, high = fields.low[i], fields.high[i]
        values = np.array([low, high, 0, 1])
        others = np.append(suspects[i], _ends_of_definition(fields, samples, int(i)))
        distinct = np.abs(others[:, None] - values).min(axis=1) > NEAR[0] * samples[i].std()
        values = np.append(values, others[distinct])
        values = values[np.isfinite(values) & (values >= low) & (values <= high)]
        middle = np.quantile(samples[i], 0.6)  # above the median: of two sides, take the upper
        for upper in (False, True):
            beyond = values[values > middle] if upper else -values[values <= middle]
            for value in np.unique(beyond) * (1 if upper else -1) + 0.0:
                if edge := _edge(fields, probes, int(i), float(value), upper):
                    edges.append(edge)
                    break
    return edges


def _ends_of_definition(fields: Fields, samples: np.ndarray, i: int) -> list[float]:
    """The last values, on the way out along one variable, at which the noise is a number."""
    centre, ends = np.median(samples, axis=1), []
    for reach in SCANNED * samples[i].std() * np.array([-1, 1]):
        states = np.repeat(centre[:, None], PROBES, axis=1)
        inner, outer = centre[i], centre[i] + reach
        for _ in range(ZOOMS):
            states[i] = np.linspace(inner, outer, PROBES)
            if not (first := np.argmax(np.isnan(fields.noise(states)).any(axis=(0, 1)))):
                break
            inner, outer = states[i, first - 1 : first + 1]
        else:
            ends.append(inner)
    return ends


def _edge(fields: Fields, probes: np.ndarray, i: int, value: float, upper: bool) -> Edge | None:
    """From the powers of the distance with which the diffusion and the drift vanish."""
    inward = -1 if upper else 1
    states = np.repeat(probes[:, None], len(NEAR), axis=1)
    states[i] = value + inward * NEAR[:, None] * np.quantile(np.abs(probes[i] - value), 0.9)
    drift, diffusion = inward * fields.drift(states)[i], fields.diffusion(states)[i, i]
    defined = np.isfinite(drift + diffusion).all(axis=0)
    if not defined.any() or states[i, -1, 0] == value:
        return None
    drift, diffusion = drift[:, defined], diffusion[:, defined]
    noise_order, drift_order = _order(diffusion), _order(drift)
    absorbing = drift_order > 1 - SLACK
    if noise_order < 1 - SLACK or not (absorbing or (drift[-1] > 0).mean() > 1 - STRAYS):
        return None
    if not (absorbing or diffusion.any()):
        return None  # the drift alone keeps paths away, so nothing changes there
    return Edge(i, value, upper, noise_order > 2 - SLACK, absorbing)


def _order(values: np.ndarray) -> float:
    farther, nearer = np.abs(values).mean(axis=1)
    return math.log(farther / nearer, NEAR[0] / NEAR[1]) if nearer and farther else math.inf


def chart_for_edges(fields: Fields, samples: np.ndarray, edges: list[Edge]) -> Chart:
    """Every edge becomes a wall, and a natural one is moved to infinity by a logarithm."""
    stretches = []
    for i, (low, high, *_) in enumerate(fields.chart):
        own = {edge.upper: edge for edge in edges if edge.variable == i}
        low, high = (
            own[up].value if up in own else end for up, end in ((False, low), (True, high))
        )
        natural = [edge for edge in own.values() if edge.natural]
        if len(natural) == 2:
            stretches.append(Stretch(low, high, Kind.BETWEEN, low, high - low))
        elif natural:
            (edge,) = natural
            scale = float(np.quantile(np.abs(samples[i] - edge.value), 0.9))
            kind = Kind.BELOW if edge.upper else Kind.ABOVE
            stretches.append(Stretch(low, high, kind, edge.value, scale))
        else:
            stretches.append(Stretch(low, high))
    return Chart(stretches)


def chart_for_range(fields: Fields, samples: np.ndarray) -> Chart:
    """Stretches what is still linear, if it spans decades above a wall or above 0.

    So too for power-law tails, but in one variable only: a tail that turns from one variable into
    another would race through the corners of stretched axes.
    """
    stretches = list(fields.chart)
    for i, (x, (low, high, kind, *_)) in enumerate(zip(samples, fields.chart, strict=True)):
        if kind or fields.periodic[i]:
            continue
        wall = low if math.isfinite(low) else 0.0
        near, far = np.quantile(x - wall, [0.25, 0.99])
        if far > DECADES * near > 0 and np.quantile(x, STRAYS) > wall:
            stretches[i] = Stretch(low, high, Kind.SINH, wall, float(near))
        elif fields.dimension == 1 and has_heavy_tails(fields, samples):
            lower, middle, upper = np.quantile(x, [0.16, 0.5, 0.84])
            stretches[i] = Stretch(low, high, Kind.SINH, middle, CORE * (upper - lower) / 2)
    return Chart(stretches)
