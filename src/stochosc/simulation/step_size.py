"""A first choice of the time step, from the model's own rates."""

import numpy as np

from stochosc.dynamics.fields import Fields


def stable_step(fields: Fields, samples: np.ndarray) -> float:
    """A step that resolves the drift's fastest rate, the noise's variation and the walls."""
    x = samples[:, :: max(1, samples.shape[1] // 1000)]
    spread = samples.std(axis=1)[:, None] + 1e-300
    with np.errstate(all="ignore"):
        jacobian = np.nan_to_num(fields.jacobian(x), posinf=0, neginf=0).transpose(2, 0, 1)
        rates = np.abs(np.linalg.eigvals(jacobian)).max(axis=1)
        travel = np.sqrt(((fields.drift(x) / spread) ** 2).mean(axis=1)).max()
        diffusion = (np.einsum("iin->in", fields.diffusion(x)) / spread**2).mean(axis=1)
    # Reflection has weak order 1 only, so it gets a shorter step where paths do meet a wall.
    room = np.minimum(x - fields.low[:, None], fields.high[:, None] - x) / spread
    meets_wall = ~fields.periodic & ((room < 0.1).mean(axis=1) > 0.002)
    limits = [
        np.quantile(rates, 0.98) / 0.3,
        np.sqrt((rates**2).mean()) / 0.15,
        min(travel, 10 * rates.max() + 10 * diffusion.max()) / 0.3 if rates.any() else travel / 0.3,
        (diffusion * np.where(meets_wall, 150, 12)).max(),
    ]
    fastest = np.nanmax(limits)
    return float(1 / fastest) if 0 < fastest < np.inf else np.inf
