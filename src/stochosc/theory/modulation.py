"""The response coefficient of a parameter p: beta = <(dL/dp) Q*_1>, an average over P0.

L is the backward operator. Its drift, noise and rated jumps give an integrand at the nodes. A
threshold adds the flux through it, times what p does to the step of Q*_1 from there to the reset.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from stochosc.dynamics.motion import Motion
from stochosc.eigen.modes import Modes
from stochosc.errors import Flag, NumericalFailure, Status, combine
from stochosc.models import expression as ex
from stochosc.models.model import Model
from stochosc.models.stimulus import Modulation

NUDGE = 1e-4  # of the parameter, relative, for central differences
WIDE_NUDGE = 1e-2  # for jumps, where it has to carry many draws across a threshold or an integer
PROBE_TIME = 1e-6  # in units of 1/|lambda_1|: Q's curvature is taken over the noise of this time
DRAWS = 2_000_000  # of a random size, stratified, and shared among the nodes
FEWEST_DRAWS, MOST_DRAWS = 4, 4096  # for a node
NEGLIGIBLE = 1e-7  # the share of the probability in the nodes that are left out
NEAR_WALL, RARELY = 0.05, 1e-4  # of a variable's spread; and of the probability that is so near
MOST_FIRINGS = 100  # after one kick

_QUANTILES: dict[str, Callable[..., np.ndarray]] = {
    "geometric": lambda u, mean: np.floor(-np.log1p(-u) / np.log1p(1 / mean)),
    "exponential": lambda u, mean: -mean * np.log1p(-u),
    "normal": lambda u, mean, sd: mean + sd * ndtri(u),
}


class Sensitivity(NamedTuple):
    beta: complex
    size: float  # the root mean square of what is averaged: how fast p moves Q*_1 at all
    omission: Flag  # of a term that beta lacks; a mere remark where it is small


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
                integrand += derivative(partial(terms.jump, k, x), WIDE_NUDGE)
        parts = [(integrand, weights)]
        for k in terms.motion.jumps.thresholds:
            if modulation.acts_on(model, model.jumps[k].nodes()):
                states, flux = _firing(modes, k, modulation)
                parts.append((derivative(partial(terms.reset, k, states)), flux))
                if _pinned(terms.motion, k):
                    states, flux = terms.released(k)
                    parts.append((derivative(partial(terms.release, k, states)), flux))
        parts = [(np.nan_to_num(part, posinf=0, neginf=0), flux) for part, flux in parts]
        beta = sum(part @ flux for part, flux in parts)
        size = np.sqrt(np.abs(parts[0][0]) ** 2 @ np.abs(weights))
        size += sum(np.abs(part) @ np.abs(flux) for part, flux in parts[1:])
        omission = combine(
            [
                _rough_term(model, modulation, g := terms.motion.noise(x)),
                _wall_term(model, x, weights, g, noise),
            ]
        )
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

    def jump(self, k: int, x: np.ndarray, motion: Motion) -> np.ndarray:
        """A rated jump's part of L Q."""
        return motion.jumps.rate(k, x) * (self._after(motion, k, x) - self.value(x))

    def reset(self, k: int, x: np.ndarray, motion: Motion) -> np.ndarray:
        """The step of Q at a threshold's jump, from next to these states."""
        x = _on_threshold(motion, k, x)
        return self._after(motion, k, x) - self.value(x)

    def released(self, k: int) -> tuple[np.ndarray, np.ndarray]:
        """The states in which a refractory time ends, and their flux, weighted as Q decays."""
        modes, row = self.modes, self.motion.clock[k]
        left, pause = modes.nodes[row], self.motion.jumps.refractory(k)
        last = (left > 0) & (left <= left[left > 0].min() + NUDGE * pause)
        x = modes.nodes[:, last]
        x += self.motion.padded(self.motion.drift(x)) * x[row]
        x[row] = 0
        rate = modes.probability[left > 0].sum() / pause
        weights = modes.probability[last] / modes.probability[last].sum()
        return x, rate * weights * np.exp(-modes.eigenvalues[0] * pause)

    def release(self, k: int, x: np.ndarray, motion: Motion) -> np.ndarray:
        """Q knows a held variable only at its own reset, so another one shows on release."""
        x, pinned = x.copy(), _pinned(self.motion, k)
        x[pinned] = motion.jumps.target(k, x)[pinned]
        return self.value(x)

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
            after, pinned = motion.after(jump, states, draws), _pinned(self.motion, jump)
            after[pinned] = self.motion.after(jump, states, draws)[pinned] if pinned else 0
            return after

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


def _pinned(motion: Motion, k: int) -> list[int]:
    """The variables of a jump's threshold that it holds for some time."""
    jump, variables = motion.model.jumps[k], motion.model.variables
    held = jump.held if motion.jumps.refractory(k) else ()
    return [variables.index(v) for v in held if v in ex.names(jump.excess)]


def _on_threshold(motion: Motion, k: int, x: np.ndarray) -> np.ndarray:
    """From states next to it, by a step of Newton's method along the continuous variables."""
    excess, slope = motion.jumps.excess(k, x), np.zeros(x.shape)
    for i in range(motion.continuous):
        moved = x.copy()
        moved[i] += (nudge := NUDGE * (np.abs(x[i]).max() or 1.0))
        slope[i] = (motion.jumps.excess(k, moved) - excess) / nudge
    return x - np.nan_to_num(excess * slope / (slope**2).sum(axis=0))


def _wall_term(
    model: Model, x: np.ndarray, weights: np.ndarray, g: np.ndarray, dg: np.ndarray
) -> Flag:
    """A wall reflects along the column D n, which a parameter of the noise may turn."""
    for i in (model.variables.index(variable) for variable in model.bounds):
        spread = np.sqrt(np.abs((x[i] - x[i] @ weights) ** 2 @ weights))
        near = np.abs(x[i] - np.array(model.limits[i])[:, None]).min(axis=0) < NEAR_WALL * spread
        column = np.einsum("jkn,kn->jn", g, g[i])
        change = np.einsum("jkn,kn->jn", dg, g[i]) + np.einsum("jkn,kn->jn", g, dg[i])
        turning = np.abs(change * column[i] - column * change[i]).max()
        if weights[near].sum() > RARELY and turning > NUDGE * np.abs(change * column[i]).max():
            return Status.GOOD, (
                f"The parameter turns the direction in which the wall of {model.variables[i]} "
                f"reflects, near which {weights[near].sum():.2%} of the probability lies. The "
                "formula's beta lacks that term."
            )
    return Status.GOOD, ""


def _rough_term(model: Model, modulation: Modulation, g: np.ndarray) -> Flag:
    name = modulation.parameter
    for jump in (jump for jump in model.jumps if jump.when):
        drifts = zip(model.variables, model.drift, strict=True)
        rates = (other.rate for other in model.jumps if other.rate)
        felt = ex.names(*(f for variable, f in drifts if variable not in jump.held), *rates)
        resets = [c.offset for c in jump.changes if c.variable in jump.held and c.variable in felt]
        if ex.value_of(jump.refractory, model.parameters) and modulation.acts_on(model, resets):
            return Status.BASIS_INSUFFICIENT, (
                f"{name} moves a reset that other variables feel during the refractory time, and "
                "the formula's beta lacks that term. Rely on the measured response."
            )
        watched = [i for i, v in enumerate(model.variables) if v in ex.names(jump.excess)]
        for change in (c for j in model.jumps if j.rate for c in j.changes if not c.law):
            kicks = model.variables.index(change.variable) in watched and not g[watched].any()
            if kicks and modulation.acts_on(model, [jump.excess, change.offset]):
                return Status.BASIS_INSUFFICIENT, (
                    f"{name} decides which kicks of a fixed size fire, and the formula's beta "
                    "does not resolve that edge. Rely on the measured response, or give the kicks "
                    "a random size."
                )
    return Status.GOOD, ""
