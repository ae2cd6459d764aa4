"""What a solve is asked for, and what its grids have been found to need."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from stochosc.dynamics.escape import observed_escape
from stochosc.dynamics.fields import Fields
from stochosc.dynamics.landscape import Landscape, seam_jumps
from stochosc.dynamics.tails import has_heavy_tails
from stochosc.errors import NumericalFailure
from stochosc.models import expression as ex
from stochosc.spectral.work import Meter


@dataclass
class Problem:
    landscape: Landscape
    rtol: float
    count: int  # of the modes wanted
    memory_mb: float
    meter: Meter
    rival: float = math.inf  # the relative error that another method would reach
    abridged: bool = False  # whether no function but Q*_1 is wanted

    @property
    def fields(self) -> Fields:
        return self.landscape.fields

    @cached_property
    def escape(self) -> NumericalFailure | None:
        return observed_escape(self.fields, self.landscape.survey.ends)

    @cached_property
    def has_heavy_tails(self) -> bool:
        return has_heavy_tails(self.fields, self.landscape.survey.samples)

    @cached_property
    def is_smooth(self) -> bool:
        model = self.fields.model
        kinks = ex.has_kinks(*model.drift, *sum(model.noise, ()))
        return not (kinks or seam_jumps(self.landscape))


class Anchor(NamedTuple):
    """A place where a slow mode may live, however little probability it has."""

    states: np.ndarray  # (variable, point)
    widths: np.ndarray  # of that mode, by variable


@dataclass(frozen=True)
class Needs:
    """A failed check is repaired by asking more of all later grids."""

    tail: float  # the probability that the domain may leave out
    routes: np.ndarray  # states (variable, point) that it must hold
    anchors: tuple[Anchor, ...] = ()
    loop: np.ndarray | None = None  # those of them that are long excursions
    remote: bool = False  # whether routes have led beyond where the density alone would
    absorbing: bool = False  # how the cut treats an outflow; see `assemble`
