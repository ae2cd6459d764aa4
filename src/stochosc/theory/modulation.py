"""The response coefficient of a parameter p: beta = <(dL/dp) Q*_1>, an average over P0.

L is the backward operator. Its drift, noise and rated jumps give an integrand at the nodes. A
threshold adds the flux through it, times what p does to the step of Q*_1 from there to the reset.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from stochosc.dynamics.motion import Motion
from stochosc.eigen.modes import Modes
from stochosc.errors import NumericalFailure, Status
from stochosc.models import expression as ex
from stochosc.models.model import Model
from stochosc.models.stimulus import Modulation

NUDGE = 1e-4  # of the parameter, relative, for central differences
WIDE_NUDGE = 1e-2  # for jumps, where it has to carry many draws across a threshold or an integer
PROBE_TIME = 1e-6  # in units of 1/|lambda_1|: Q's curvature is taken over the noise of this time
DRAWS = 2_000_000  # of a random size, stratified, and shared among the nodes
FEWEST_DRAWS, MOST_DRAWS = 4, 4096  # for a node
NEGLIGIBLE = 1e-7  # the share of the probability in the nodes that are left out
MOST_FIRINGS = 100  # after one kick

_QUANTILES: dict[str, Callable[..., np.ndarray]] = {
    "geometric": lambda u, mean: np.floor(-np.log1p(-u) / np.log1p(1 / mean)),
    "exponential": lambda u, mean: -mean * np.log1p(-u),
    "normal": lambda u, mean, sd: mean + sd * ndtri(u),
}


class Sensitivity(NamedTuple):
    beta: complex
    size: float  # the root mean square of what is averaged: how fast p moves Q*_1 at all
    omission: str  # a sentence on a term that beta lacks, if there may be one


def sensitivity(modes: Modes, modulation: Modulation) -> Sensitivity:
    model = modulation.prepared(modes.model)
    scale = abs(model.parameters[modulation.parameter]) or 1.0

    def derivative(term: Callable[[Motion], np.ndarray], nudge: float = NUDGE) -> np.ndarray:
        up, down = (term(Motion(modulation.shifted(model, s * nudge * scale))) for s in (1, -1))
        return (up - down) / (2 * nudge * scale)

    order = np.argsort(sizes := np.abs(modes.probability))
    kept = np.sort(order[np.cumsum(sizes[order]) > NEGLIGIBLE])
    x, weights = modes.nodes[:, kept], modes.probability[kept]
    terms = _Terms(modes, Motion(model))
    with np.errstate(all="ignore"):
        drift, noise = derivative(lambda m: m.drift(x)), derivative(lambda m: m.noise(x))
        if not (np.isfinite(drift).all() and np.isfinite(noise).all()):
            raise NumericalFailure(
                Status.NOT_FINITE,
                f"The equations are undefined next to {modulation.parameter} = "
                f"{model.parameters[modulation.parameter]:g}, so it cannot be modulated both ways. "
                "Give it a value inside its range.",
            )
        integrand = (drift * modes.gradient()[: model.dimension, kept]).sum(axis=0)
        integrand += terms.curvature(x, noise)
        resets = [node for jump in model.jumps if jump.when for node in jump.nodes()]
        for k in terms.motion.jumps.rated:
            if modulation.acts_on(model, [*model.jumps[k].nodes(), *resets]):
                change = derivative(lambda m, k=k: terms.jump(m, k, x), WIDE_NUDGE)  # type: ignore[misc]
                integrand += np.nan_to_num(change, posinf=0, neginf=0)
        beta, size = integrand @ weights, np.sqrt(np.abs(integrand) ** 2 @ np.abs(weights))
        for k in terms.motion.jumps.thresholds:
            if modulation.acts_on(model, model.jumps[k].nodes()):
                states, flux = _firing(modes, k, modulation)
                change = np.nan_to_num(derivative(lambda m, k=k, s=states: terms.reset(m, k, s)))  # type: ignore[misc]
                beta, size = beta + change @ flux, size + np.abs(change) @ np.abs(flux)
        omission = _omission(model, modulation, terms.motion.noise(x), noise)
    return Sensitivity(complex(beta), float(size), omission)


def _firing(modes: Modes, jump: int, modulation: Modulation) -> tuple[np.ndarray, np.ndarray]:
    if (firing := modes.firing(jump)) is None:
        raise NumericalFailure(
            Status.BASIS_INSUFFICIENT,
            f"The response to {modulation.parameter} needs the flux through the threshold of "
            f"jumps[{jump}], which only modes on a grid have. Modulate another parameter.",
        )
    return firing


class _Terms:
    """Q*_1 is that of the unmodulated model; a `Motion` that is passed in is a modulated one."""

    def __init__(self, modes: Modes, motion: Motion) -> None:
        self.modes, self.motion = modes, motion

    def value(self, x: np.ndarray) -> np.ndarray:
        """Q*_1, continued linearly a little beyond thresholds and refractory times."""
        motion, edge = self.motion, x.copy()
        for k in motion.jumps.thresholds:
            edge = np.where(motion.fires(k, edge), _on_threshold(motion, k, edge), edge)
        for k, row in motion.clock.items():
            edge[row] = np.minimum(edge[row], motion.jumps.refractory(k))
        values, beyond = self.modes.evaluate(x), (edge != x).any(axis=0)
        if beyond.any():
            inward = (edge - x)[:, beyond]
            near, far = (self.modes.evaluate(edge[:, beyond] + n * inward) for n in (1, 2))
            values[beyond] = 3 * near - 2 * far
        return values

    def curvature(self, x: np.ndarray, change: np.ndarray) -> np.ndarray:
        """dD/dp : grad grad Q, the sum over sources of (dg/dp) . (grad grad Q) g."""
        noise, total = self.motion.noise(x), np.zeros(x.shape[1], complex)
        root = np.sqrt(PROBE_TIME / abs(self.modes.eigenvalues[0]))
        for source in np.flatnonzero(change.any(axis=(0, 2)) & noise.any(axis=(0, 2))):
            g, dg = (self.motion.padded(part[:, source]) for part in (noise, change))
            ratio = np.linalg.norm(dg, axis=0) / np.linalg.norm(g, axis=0)
            u, v = root * g, np.nan_to_num(root * dg / ratio, posinf=0, neginf=0)
            mixed = sum(s * t * self.value(x + s * u + t * v) for s in (1, -1) for t in (1, -1))
            total += np.nan_to_num(mixed * ratio / (4 * root**2), posinf=0, neginf=0)
        return total

    def jump(self, motion: Motion, k: int, x: np.ndarray) -> np.ndarray:
        """A rated jump's part of L Q."""
        return motion.jumps.rate(k, x) * (self._after(motion, k, x) - self.value(x))

    def reset(self, motion: Motion, k: int, x: np.ndarray) -> np.ndarray:
        """The step of Q at a threshold's jump, from next to these states."""
        x = _on_threshold(motion, k, x)
        return self._after(motion, k, x) - self.value(x)

    def _after(self, motion: Motion, k: int, x: np.ndarray) -> np.ndarray:
        """The mean of Q after a jump, and after any firing that this sets off."""
        laws = [change.law for jump in motion.model.jumps for change in jump.changes if change.law]
        count = int(np.clip(DRAWS // x.shape[1], FEWEST_DRAWS, MOST_DRAWS)) if laws else 1
        random, many = np.random.default_rng(0), np.tile(x, count)

        def jumped(jump: int, states: np.ndarray) -> np.ndarray:
            draws = []
            for size in motion.jumps.random_sizes(jump, states):
                strata = random.permutation(count)[:, None] + random.random(x.shape[1])
                draws.append(_QUANTILES[size.law](strata.ravel() / count, *size.arguments))
            return motion.after(jump, states, draws)

        many = jumped(k, many)
        for _ in range(MOST_FIRINGS):
            before = many
            for threshold in motion.jumps.thresholds:
                many = np.where(motion.fires(threshold, many), jumped(threshold, many), many)
            if np.array_equal(many, before, equal_nan=True):
                break
        values = self.value(many)
        # What leaves the modes' domain is too rare to count.
        return (
            np.where(np.isnan(values), np.tile(self.value(x), count), values)
            .reshape(count, -1)
            .mean(axis=0)
        )


def _on_threshold(motion: Motion, k: int, x: np.ndarray) -> np.ndarray:
    """From states next to it, by a step of Newton's method along the continuous variables."""
    excess, slope = motion.jumps.excess(k, x), np.zeros(x.shape)
    for i in range(motion.continuous):
        moved = x.copy()
        moved[i] += (nudge := NUDGE * (np.abs(x[i]).max() or 1.0))
        slope[i] = (motion.jumps.excess(k, moved) - excess) / nudge
    return x - np.nan_to_num(excess * slope / (slope**2).sum(axis=0))


def _omission(model: Model, modulation: Modulation, g: np.ndarray, dg: np.ndarray) -> str:
    name = modulation.parameter
    for i in (model.variables.index(variable) for variable in model.bounds):
        # A wall reflects along the column D n.
        column = np.einsum("jkn,kn->jn", g, g[i])
        change = np.einsum("jkn,kn->jn", dg, g[i]) + np.einsum("jkn,kn->jn", g, dg[i])
        turning = np.abs(change * column[i] - column * change[i]).max()
        if turning > NUDGE * np.abs(change * column[i]).max():
            return (
                f"{name} turns the direction in which the wall of {model.variables[i]} reflects. "
                "The formula's beta lacks that term, which matters if paths meet the wall."
            )
    for jump in (jump for jump in model.jumps if jump.when):
        watched = [i for i, v in enumerate(model.variables) if v in ex.names(jump.excess)]
        for change in (c for j in model.jumps if j.rate for c in j.changes if not c.law):
            kicks = model.variables.index(change.variable) in watched and not g[watched].any()
            if kicks and modulation.acts_on(model, [jump.excess, change.offset]):
                return (
                    f"{name} decides which kicks of a fixed size fire, and the formula's beta "
                    "has that term only roughly. A little noise would mend it."
                )
    return ""
