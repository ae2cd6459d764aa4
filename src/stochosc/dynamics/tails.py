"""What becomes of the pull and the noise far from where paths mostly are."""

import numpy as np

from stochosc.dynamics.fields import Fields

FAR = np.array([30.0, 60.0])  # spreads from the centre, where a tail has its final shape
DIRECTIONS = 32  # over which a tail that turns is averaged
HEAVY_TAIL = 60.0  # a power law below this exponent is far wider than a Gaussian at 1e-9
SAME_POWER = 1.5  # ratio of the exponents at the two distances; an exponential gives 2
FARTHER = np.array([1e2, 1e5])  # spreads
FADED = 1e-3  # of pull^2/D between those two: it falls at least as 1/distance


def has_heavy_tails(fields: Fields, samples: np.ndarray) -> bool:
    """Whether, far out, the noise keeps up with the pull: P0 then falls as a power.

    That is tried along each axis, and on average over all directions.
    """
    centre, spread = np.median(samples, axis=1), samples.std(axis=1)[:, None]
    mixed = np.random.default_rng(0).normal(size=(fields.dimension, DIRECTIONS))
    mixed[np.isfinite(fields.high - fields.low)] = 0
    axes = [sign * axis[:, None] for axis in np.eye(fields.dimension) for sign in (-1, 1)]
    for directions in [*axes, np.hstack([mixed, -mixed]) / np.linalg.norm(mixed, axis=0).mean()]:
        exponents = []
        for distance in FAR:
            states = centre[:, None] + distance * spread * directions
            inside = fields.holds(states)
            pull = -(directions * fields.drift(states) / spread).sum(axis=0)
            push = (np.einsum("in,ikn->kn", directions / spread, fields.noise(states)) ** 2).sum(0)
            exponents.append(2 * distance * pull[inside].sum() / push[inside].sum())
        if 0 < exponents[1] < min(HEAVY_TAIL, SAME_POWER * exponents[0]):
            return True
    return False


def fading_pull(fields: Fields, samples: np.ndarray) -> int | None:
    """A variable along which pull^2/4D, the edge of the continuous spectrum, goes to 0."""
    fields, samples = Fields(fields.model), fields.chart.to_model(samples)  # a stretch hides it
    centre, spread = np.median(samples, axis=1), samples.std(axis=1)
    for i, axis in enumerate(np.eye(fields.dimension)):
        for side in (-1, 1):
            states = centre[:, None] + side * np.outer(axis * spread, FARTHER)
            pull = -side * fields.drift(states)[i]
            nearer, farther = pull**2 / fields.diffusion(states)[i, i]
            if fields.holds(states).all() and (pull > 0).all() and farther < FADED * nearer:
                return i
    return None
