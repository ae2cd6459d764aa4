"""The chemical Langevin equation: jumps replaced by a drift and a noise with their moments."""

import math
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any, TypeVar

from stochosc.errors import InputError
from stochosc.models import expression as ex
from stochosc.models.checks import discontinuity
from stochosc.models.conservation import Law, conservation_laws
from stochosc.models.expression import Node
from stochosc.models.jumps import label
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
        root = _root(jump.rate, model.variables)
        sources.append({c.variable: ex.multiply(c.mean_step, root) for c in jump.changes})
        sources += [
            {c.variable: ex.multiply(ex.apply("sqrt", c.variance), root)}
            for c in jump.changes
            if c.law
        ]
    noise = tuple(
        (*row, *(source.get(variable, ex.ZERO) for source in sources))
        for variable, row in zip(model.variables, model.noise, strict=True)
    )
    start = {**model.counts, **model.initial}
    return replace(
        model,
        drift=tuple(ex.add(*terms) for terms in drift.values()),
        noise=noise,
        stratonovich=model.stratonovich + (False,) * len(sources),
        initial={v: start[v] for v in model.variables} if len(start) == model.dimension else {},
        counts={},
        jumps=tuple(jump for jump in model.jumps if jump.when),
    )


def _root(rate: Node, variables: Collection[str]) -> Node:
    """A rate constant stays outside the max, where a negative one is refused."""
    if not set(ex.names(rate)) & set(variables):
        return ex.apply("sqrt", rate)
    factors = rate.args if rate.op == "mul" else (rate,)
    constants = [f for f in factors if f.op == "name" and f.args[0] not in variables]
    rest = ex.multiply(*(factor for factor in factors if factor not in constants))
    return ex.apply("sqrt", ex.multiply(*constants, ex.apply("max", rest, ex.ZERO)))


def langevin_equation(model: Kind) -> Kind:
    """What `approximation: langevin` stands for.

    A count that a conservation law fixes is a mere output, since noise cannot reach its
    direction; the law's total becomes a parameter. The others get reflecting walls, beyond which
    rates have no meaning. A linear network gets none, and so keeps its exact first two moments.
    """
    _refuse_meaningless(model)
    laws, starts = conservation_laws(model), {v: _rounded(n) for v, n in model.counts.items()}
    formulas, fixed = dict(model.formulas), {}
    ceilings: dict[str, list[Node]] = {}
    for count, law in laws.items():
        name = f"{count}_total"
        while name in (*formulas, *model.variables):
            name += "_"
        formulas[name] = _weighted(law, starts)
        others = {other: -weight for other, weight in law.items() if other != count}
        fixed[count] = ex.add(ex.name(name), _weighted(others, {v: ex.name(v) for v in others}))
        for other in others if min(law.values()) > 0 else ():
            share = ex.multiply(ex.number(float(1 / law[other])), ex.name(name))
            ceilings.setdefault(other, []).append(share)
    limit, outputs = diffusion_limit(model), dict(fixed)
    if not (linear := _is_linear(model)):  # walls bound only the ends of a law of two counts
        fixed |= {v: ex.apply("max", fixed[v], ex.ZERO) for v, law in laws.items() if len(law) > 2}
    if not (kept := [i for i, v in enumerate(model.variables) if v not in laws]):
        raise InputError("no jump changes any count; correct the jumps.")
    variables = tuple(model.variables[i] for i in kept)

    def of_kept(values: Mapping[str, Any]) -> dict[str, Any]:
        return {variable: values[variable] for variable in variables if variable in values}

    walls = {
        count: (ex.ZERO, _least(ceilings.get(count, [ex.number(math.inf)])))
        for count in model.counts
        if count not in model.periodic and not linear
    }
    resolution = of_kept(model.resolution)
    return replace(
        limit,
        variables=variables,
        drift=tuple(ex.substitute(limit.drift[i], fixed) for i in kept),
        noise=tuple(tuple(ex.substitute(g, fixed) for g in limit.noise[i]) for i in kept),
        formulas=formulas,
        forced=model.forced if model.forced in variables else variables[0],
        bounds=of_kept({**model.bounds, **walls}),
        outputs=outputs
        | {name: ex.substitute(node, fixed) for name, node in model.outputs.items()},
        box=of_kept(model.box),
        resolution=resolution if len(resolution) == len(variables) else {},
        initial=of_kept({**starts, **model.initial}) if model.initial else {},
        former_counts=of_kept(starts),
        jumps=tuple(
            jump._replace(
                changes=tuple(change for change in jump.changes if change.variable not in laws)
            ).substituted(fixed)
            for jump in limit.jumps
        ),
    )


def _is_linear(model: System) -> bool:
    terms = (ex.multiply(j.rate or ex.ZERO, c.mean_step) for j in model.jumps for c in j.changes)
    return not model.continuous and all(ex.degree(term, model.variables) <= 1 for term in terms)


def _refuse_meaningless(model: System) -> None:
    if not any(jump.rate for jump in model.jumps):
        raise InputError("it stands in for jumps with a 'rate', and the model has none; remove it.")
    for index, jump in enumerate(model.jumps):
        if jump.rate and any(change.sets for change in jump.changes):
            raise InputError(
                f"{label(index, jump)} sets a variable, which is no small step that noise could "
                "stand in for. Keep the jumps exact."
            )
        if jump.rate and (part := discontinuity(jump.nodes(), model.variables)):
            raise InputError(
                f"noise must be continuous, but '{ex.to_text(part):.60}' in jumps[{index}] is not. "
                "Write it with min, max or a steep tanh, or keep the jumps exact."
            )


def _rounded(node: Node) -> Node:
    if not ex.names(node):
        return ex.number((ex.value_of(node, {}) + 0.5) // 1)
    above = ex.add(node, ex.number(0.5))
    return ex.add(above, ex.apply("neg", ex.apply("mod", above, ex.ONE)))


def _weighted(law: Law, values: Mapping[str, Node]) -> Node:
    terms = ((ex.multiply(ex.number(abs(float(w))), values[v]), w) for v, w in law.items())
    return ex.add(*(term if weight > 0 else ex.apply("neg", term) for term, weight in terms))


def _least(nodes: list[Node]) -> Node:
    return nodes[0] if len(nodes) == 1 else ex.apply("min", nodes[0], _least(nodes[1:]))
