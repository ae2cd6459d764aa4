"""What a response is to: a force, a parameter, or the rate of one jump."""

import json
from collections.abc import Iterable
from dataclasses import dataclass, replace

from stochosc.errors import InputError
from stochosc.models import expression as ex
from stochosc.models.checks import discontinuity
from stochosc.models.expression import Node
from stochosc.models.model import Model
from stochosc.models.pair import Force
from stochosc.models.parser import parse

_SHARE = "jump.share"  # no typed name has a dot


@dataclass(frozen=True)
class Modulation:
    """Of a parameter; or, with `jump`, of that jump's rate relative to itself."""

    parameter: str
    jump: int | None = None

    @classmethod
    def of_jump(cls, model: Model, index: int) -> "Modulation":
        rated = [k for k, jump in enumerate(model.jumps) if jump.rate]
        if index not in rated:
            choice = f"one of {', '.join(map(str, rated))}" if rated else "a variable or parameter"
            raise InputError(f"the model has no jump {index} with a rate; give {choice}.")
        return cls(_SHARE, index)

    @classmethod
    def of_parameter(cls, model: Model, parameter: str) -> "Modulation":
        """Refuses one to which there is no linear response."""
        modulation = cls(parameter)
        model = modulation.prepared(model)
        fields = [*model.drift, *sum(model.noise, ()), *(j.rate for j in model.jumps if j.rate)]
        whole = [j.when for j in model.jumps if j.when and _only_counts(j.when, model)]
        for change in (c for j in model.jumps for c in j.changes if c.variable in model.counts):
            whole += [change.offset, change.factor]
        ends = [end for both in (*model.bounds.values(), *model.periodic.values()) for end in both]
        steps = [
            part.args[0] if part.op == "where" else part
            for node in fields
            for part in ex.walk(node)
            if discontinuity([part], model.variables) is part
        ]
        for nodes, problem in (
            (ends, "moves a wall or a period, which cannot be modulated; choose another"),
            (whole, "acts on counts in whole steps, so there is no weak change; choose another"),
            (steps, "moves a step in the equations; write that step as a steep tanh"),
        ):
            if modulation.acts_on(model, nodes):
                raise InputError(f"{parameter} {problem}.")
        if not modulation.acts_on(model, [*fields, *model.jump_nodes]):
            raise InputError(f"no equation depends on {parameter}; choose another parameter.")
        return modulation

    def acts_on(self, model: Model, nodes: Iterable[Node]) -> bool:
        return self.parameter in model.parameters_behind(nodes)

    def prepared(self, model: Model) -> Model:
        """The same dynamics, with the parameter. What is rounded, as a total is, stays fixed."""
        if self.jump is None:
            rounded = [
                key for key, f in model.formulas.items() if any(p.op == "mod" for p in ex.walk(f))
            ]
            return model.with_parameters({key: model.parameters[key] for key in rounded})
        jumps = list(model.jumps)
        rate = ex.multiply(ex.name(_SHARE), jumps[self.jump].rate or ex.ZERO)
        jumps[self.jump] = jumps[self.jump]._replace(rate=rate)
        return replace(model, jumps=tuple(jumps), formulas={**model.formulas, _SHARE: ex.ONE})

    def shifted(self, prepared: Model, shift: float) -> Model:
        value = prepared.parameters[self.parameter] + shift
        return prepared.with_parameters({self.parameter: value})


Stimulus = Force | Modulation


def _only_counts(node: Node, model: Model) -> bool:
    return set(ex.names(node)).isdisjoint(model.continuous)


def label_of(stimulus: Stimulus, model: Model) -> str:
    if isinstance(stimulus, Modulation):
        is_rate = stimulus.jump is not None
        return f"jump {stimulus.jump}" if is_rate else f"parameter {stimulus.parameter}"
    parts = zip(model.variables, stimulus, strict=True)
    return ", ".join(
        v if e == ex.ONE else f"{v}: {ex.to_text(e)}" for v, e in parts if e != ex.ZERO
    )


def stimuli_to_json(stimuli: Iterable[Stimulus]) -> str:
    return json.dumps(
        [vars(s) if isinstance(s, Modulation) else list(map(ex.to_text, s)) for s in stimuli]
    )


def stimuli_from_json(text: str) -> list[Stimulus]:
    return [
        Modulation(**plain) if isinstance(plain, dict) else tuple(map(parse, plain))
        for plain in json.loads(text)
    ]
