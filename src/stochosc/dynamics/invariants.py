"""Functions of the state that no noise reaches. Paths then have no density in the variables."""

from itertools import combinations_with_replacement
from math import comb
from typing import NamedTuple

import numpy as np

from stochosc.dynamics.fields import Fields
from stochosc.errors import NumericalFailure, Status

EXACT = 1e-7  # a sum below this share of its terms is zero; the differences below allow no less
NUDGE = 3e-7  # relative, for the derivative of the noise
NEGLIGIBLE = 1e-4  # a weight that only fits rounding error; the rest are fitted again
HIGHEST_DEGREE = 4  # of the polynomials tried: a Duffing oscillator's energy is quartic
MOST_TERMS = 130  # of such a polynomial; all quartic ones in five variables have 125
SHOWN_DIGITS = 6

Terms = dict[str, np.ndarray]  # by name, the gradient (variable, point)


class _Sample(NamedTuple):
    states: np.ndarray
    flows: np.ndarray  # (variable, flow, point)
    magnitudes: np.ndarray  # of the terms that make up the flows
    fitted: np.ndarray  # which points candidates are fitted on


def refuse_invariants(fields: Fields, moderate: np.ndarray, scattered: np.ndarray) -> None:
    """Candidates are fitted on `moderate` states, and must hold on `scattered` ones too."""
    states = np.hstack([moderate, scattered])
    flows, sizes = _flows(fields, states)
    defined = np.isfinite(flows).all(axis=(0, 1))
    fitted = (np.arange(len(defined)) < moderate.shape[1])[defined]
    sample = _Sample(states[:, defined], flows[:, :, defined], sizes[:, :, defined], fitted)
    if not sample.flows[:, 1:].any() and len(fitted):
        raise NumericalFailure(
            Status.ZERO_NOISE,
            "Zero noise: without noise there is no stationary density and no decaying mode. "
            "Give at least one variable a positive noise.",
        )
    if fitted.sum() < moderate.shape[1] / 8 or fields.dimension == 1 or _is_spread(sample):
        return
    if name := _conserved(fields, sample):
        raise NumericalFailure(
            Status.NO_STATIONARY_DENSITY,
            f"{name} is conserved, so each of its values has a stationary state of its own. "
            "Eliminate a variable by giving that quantity a fixed value.",
        )
    if name := _undisturbed(fields, sample):
        raise NumericalFailure(
            Status.ZERO_NOISE,
            f"Zero noise reaches {name}, which follows an equation of its own and has no "
            "density. Add noise that acts there, or eliminate a variable.",
        )


def _is_spread(sample: _Sample) -> bool:
    """Whether the noise alone moves the state in every direction, and so changes any function."""
    noise = sample.flows[:, 1:, sample.fitted]
    noise = noise / np.linalg.norm(noise, axis=1, keepdims=True)
    correlations = np.nan_to_num(np.einsum("ikp,jkp->pij", noise, noise))
    return bool((np.linalg.eigvalsh(correlations)[:, 0] > NEGLIGIBLE).all())


def _flows(fields: Fields, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Stratonovich's drift and the noises, which obey the chain rule; and their magnitudes."""
    drift, noise = fields.drift(x), fields.noise(x)
    terms, rounding = [drift], np.zeros_like(drift)
    for j, step in enumerate(NUDGE * np.abs(x)):
        nudge = np.eye(len(x))[j][:, None] * step
        slopes = (fields.noise(x + nudge) - fields.noise(x - nudge)) / (2 * step)
        noisy = np.abs(noise * noise[j]) * (slopes != 0)
        rounding += noisy.sum(axis=1) * np.finfo(float).eps / step
        terms += list(-(slopes * noise[j]).swapaxes(0, 1) / 2)
    flows = np.concatenate([np.sum(terms, axis=0)[:, None], noise], axis=1)
    return flows, np.concatenate(
        [(np.abs(terms).sum(axis=0) + rounding / EXACT)[:, None], np.abs(noise)], axis=1
    )


def _monomials(fields: Fields, x: np.ndarray, degree: int) -> Terms:
    names, terms = fields.model.variables, {}
    for order in range(1, degree + 1):
        for factors in combinations_with_replacement(range(len(x)), order):
            powers = np.bincount(factors, minlength=len(x))
            name = "*".join(
                f"{v}^{p}" if p > 1 else v for v, p in zip(names, powers, strict=True) if p
            )
            terms[name] = powers[:, None] * np.prod(x ** powers[:, None], axis=0) / x
    return terms


def _conserved(fields: Fields, sample: _Sample) -> str:
    """The simplest quantity that all flows keep, or else an empty string."""
    x, flows, magnitudes, fitted = sample
    units = dict(zip(fields.model.variables, np.eye(len(x))[:, :, None], strict=True))
    special = {f"log({v})": unit / x for v, unit in units.items()}
    special |= {f"cos({v})": -unit * np.sin(x) for v, unit in units.items()}
    degrees = [n for n in range(2, HIGHEST_DEGREE + 1) if comb(len(x) + n, n) <= MOST_TERMS]
    families = [_monomials(fields, x, degree) for degree in (1, *degrees)]
    families.insert(2, families[:2][-1] | special)
    for terms in families:
        changes = np.einsum("tip,ifp->tfp", np.array(list(terms.values())), flows)
        sizes = np.einsum("tip,ifp->tfp", np.abs(list(terms.values())), magnitudes)
        if (weights := _cancelling(changes, sizes, fitted)) is not None:
            return _formula(list(terms), weights)
    # Flows that are all parallel keep paths on a curve, whatever its formula.
    for f in range(flows.shape[1]):
        crossed, bound = (np.einsum("ip,jgp->ijgp", p[:, f], p) for p in (flows, magnitudes))
        if (
            np.abs(crossed - crossed.swapaxes(0, 1)) > EXACT * (bound + bound.swapaxes(0, 1))
        ).any():
            return ""
    return "A function of the variables (noise and drift are parallel)"


def _undisturbed(fields: Fields, sample: _Sample) -> str:
    """A weighted sum s of the variables with ds = (a + b s) dt, or else an empty string."""
    x, flows, magnitudes, fitted = sample
    noise = flows[:, 1:]
    scales = np.abs(noise[:, :, fitted]).mean(axis=(1, 2))
    scales = np.where(scales > 0, scales, 1)
    scaled = (noise[:, :, fitted] / scales[:, None, None]).reshape(len(x), -1)
    vectors, strengths, _ = np.linalg.svd(scaled @ scaled.T)
    for weights in vectors.T[strengths < EXACT**2 * strengths[0]]:
        weights = np.where(np.abs(weights) > EXACT, weights, 0) / scales
        parts = np.array([weights @ flows[:, 0], weights @ x, np.ones(x.shape[1])])[:, None]
        sizes = np.abs(parts)
        sizes[0, 0] = np.abs(weights) @ magnitudes[:, 0]
        relation = _cancelling(parts, sizes, fitted)
        quiet = np.abs(np.tensordot(weights, noise, 1)) <= EXACT * np.tensordot(
            np.abs(weights), np.abs(noise), 1
        )
        if relation is not None and quiet.all() and not _feels_others(fields, x, weights):
            return _formula(list(fields.model.variables), weights)
    return ""


def _feels_others(fields: Fields, x: np.ndarray, weights: np.ndarray) -> bool:
    """However slightly: a factor between units can hide a term among the rest of a drift."""
    terms = weights[:, None, None] * fields.jacobian(x)[:, weights == 0]
    return bool((np.abs(terms.sum(axis=0)) > EXACT * np.abs(terms).sum(axis=0)).any())


def _cancelling(terms: np.ndarray, sizes: np.ndarray, fitted: np.ndarray) -> np.ndarray | None:
    """Weights for which the terms (term, flow, point) sum to zero everywhere, if there are any."""
    scales = sizes[:, :, fitted].mean(axis=(1, 2))
    scales = np.where(scales > 0, scales, 1)[:, None, None]
    total = (sizes / scales).sum(axis=0)
    rows = (terms / scales / np.where(total > 0, total, 1))[:, :, fitted].reshape(len(terms), -1)
    if rows.shape[1] <= len(rows):
        return None
    weights = np.linalg.svd(rows, full_matrices=False)[0][:, -1]
    used = np.abs(weights) > NEGLIGIBLE
    weights[~used] = 0
    weights[used] = np.linalg.svd(rows[used], full_matrices=False)[0][:, -1]
    weights /= scales.ravel()
    remainder = np.abs(np.tensordot(weights, terms, 1))
    return weights if (remainder <= EXACT * np.tensordot(np.abs(weights), sizes, 1)).all() else None


def _formula(names: list[str], weights: np.ndarray) -> str:
    weights = weights / weights[np.flatnonzero(weights)[0]]
    parts = []
    for name, weight in zip(names, weights, strict=True):
        factor = f"{abs(weight):.{SHOWN_DIGITS}g}"
        if weight:
            parts.append(
                f"{'-' if weight < 0 else '+'} {'' if factor == '1' else factor + '*'}{name}"
            )
    return " ".join(parts).removeprefix("+ ")
