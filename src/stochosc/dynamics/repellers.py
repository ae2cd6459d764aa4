"""Unstable equilibria, and the slow mode that each carries.

At weak noise every equilibrium adds eigenvalues of its own, however rarely paths go there. The
slowest is minus the sum of its growth rates. That of a saddle on an excitable ring can be
lambda_1, or its twin, so a domain without the saddle gives a wrong answer on every grid.
"""

from dataclasses import dataclass

import numpy as np

from stochosc.dynamics.equilibria import Equilibrium
from stochosc.dynamics.fields import Fields
from stochosc.dynamics.survey import Survey, follow_flow

DEPARTURES = 16
HOME = 1.0  # spreads from the nearest state of the survey: the path is back


@dataclass
class Repeller:
    state: np.ndarray
    rate: float
    spread: np.ndarray  # a square root of the covariance over which its mode extends


def find_repellers(fields: Fields, equilibria: list[Equilibrium]) -> list[Repeller]:
    return [
        Repeller(e.state, float(e.rates.real.clip(0).sum()), e.spread)
        for e in equilibria
        if not e.stable and e.spread.any() and fields.holds(e.state)
    ]


def routes_home(fields: Fields, repeller: Repeller, known: Survey) -> np.ndarray | None:
    """Paths (step, variable, path) from the repeller to the survey's attractors.

    None if some lead elsewhere: it then lies on the border of the states that count.
    """
    directions = np.random.default_rng(0).normal(size=(fields.dimension, DEPARTURES // 2))
    offsets = repeller.spread @ np.hstack([directions, -directions])
    paths, _ = follow_flow(fields, fields.confine(repeller.state[:, None] + offsets), known, near=0)
    gaps = fields.difference(paths[-1][:, :, None], known.outskirts[:, None]).T / known.spread
    if not (np.abs(gaps).max(axis=2).min(axis=0) < HOME).all():
        return None
    return np.concatenate([np.broadcast_to(repeller.state[:, None], paths[:1].shape), paths])
