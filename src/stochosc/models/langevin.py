"""The chemical Langevin equation: jumps replaced by a drift and a noise with their moments."""

from dataclasses import replace
from typing import TypeVar

from stochosc.models import expression as ex
from stochosc.models.expression import Node
from stochosc.models.system import System

Kind = TypeVar("Kind", bound=System)


def diffusion_limit(model: Kind) -> Kind:
    """The same variables, all continuous. Thresholds stay, and counts get no walls.

    A jump of rate a and step s adds a <s> to the drift and a <s s^T> to 2D. Its drift is the
    mean-field equation. Between whole numbers a rate may be negative, and then makes no noise.
    """
    drift = {v: [f] for v, f in zip(model.variables, model.drift, strict=True)}
    sources: list[dict[str, Node]] = []
    for jump in model.jumps:
        if jump.rate is None:
            continue
        for change in jump.changes:
            drift[change.variable].append(ex.multiply(change.mean_step, jump.rate))
        root = _root(jump.rate)
        sources.append({c.variable: ex.multiply(c.mean_step, root) for c in jump.changes})
        sources += [
            {c.variable: _root(ex.multiply(c.variance, jump.rate))} for c in jump.changes if c.law
        ]
    noise = tuple(
        (*row, *(source.get(variable, ex.ZERO) for source in sources))
        for variable, row in zip(model.variables, model.noise, strict=True)
    )
    start = {**model.initial, **model.counts}
    return replace(
        model,
        drift=tuple(ex.add(*terms) for terms in drift.values()),
        noise=noise,
        stratonovich=model.stratonovich + (False,) * len(sources),
        initial=start if len(start) == model.dimension else {},
        counts={},
        jumps=tuple(jump for jump in model.jumps if jump.when),
    )


def _root(node: Node) -> Node:
    return ex.apply("sqrt", ex.apply("max", node, ex.ZERO))
