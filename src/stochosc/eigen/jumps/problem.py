"""What a solve of a jump model is asked for."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stochosc.dynamics.census import Census
from stochosc.dynamics.reactions import Reactions
from stochosc.models import expression as ex
from stochosc.models.model import Model
from stochosc.spectral.work import Meter


@dataclass
class Problem:
    census: Census
    rtol: float
    count: int  # of the modes wanted
    memory_mb: float
    meter: Meter
    abridged: bool = False  # whether no function but Q*_1 is wanted

    @property
    def reactions(self) -> Reactions:
        return self.census.reactions

    @property
    def model(self) -> Model:
        return self.reactions.motion.model

    @cached_property
    def is_smooth(self) -> bool:
        model = self.model
        sizes = [node for jump in model.jumps for node in jump._replace(when=None).nodes()]
        return not ex.has_kinks(*model.drift, *sum(model.noise, ()), *sizes)

    @cached_property
    def box(self) -> np.ndarray:
        """(variable, end): the user's limits of the domain."""
        return np.array(self.model.numeric(self.model.box))
