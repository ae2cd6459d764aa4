"""Two models and the forces between them."""

import json
from dataclasses import dataclass, replace
from typing import Any

from stochosc.models import expression as ex
from stochosc.models.expression import Node
from stochosc.models.model import Model
from stochosc.models.parser import parse

OTHER = "other."  # in a force, the prefix of the other unit's variables
Force = tuple[Node, ...]  # e H: what epsilon multiplies in each of a unit's equations


@dataclass(frozen=True)
class Pair:
    units: tuple[Model, Model]
    forces: tuple[Force, Force]

    def model(self, epsilon: float) -> Model:
        """The pair as one model, in which the two units' symbols start with 'a.' and 'b.'."""
        by_variable = ("variables", "drift", "noise")
        parts: dict[str, Any] = dict.fromkeys((*by_variable, "stratonovich", "jumps"), ())
        parts |= {"formulas": {"epsilon": ex.number(epsilon)}}
        parts |= {"bounds": {}, "periodic": {}, "counts": {}}
        blanks = [(ex.ZERO,) * len(unit.stratonovich) for unit in self.units]
        for side, (unit, force) in enumerate(zip(self.units, self.forces, strict=True)):
            own, other = ("a.", "b.") if side == 0 else ("b.", "a.")
            names = {s: ex.name(own + s) for s in (*unit.variables, *unit.formulas)}
            names |= {OTHER + v: ex.name(other + v) for v in self.units[1 - side].variables}
            parts["variables"] += tuple(own + variable for variable in unit.variables)
            parts["stratonovich"] += unit.stratonovich
            for drift, push, row in zip(unit.drift, force, unit.noise, strict=True):
                coupling = ex.multiply(ex.name("epsilon"), ex.substitute(push, names))
                parts["drift"] += (ex.add(ex.substitute(drift, names), coupling),)
                row = tuple(ex.substitute(entry, names) for entry in row)
                parts["noise"] += (row + blanks[1] if side == 0 else blanks[0] + row,)
            parts["jumps"] += tuple(jump.substituted(names) for jump in unit.jumps)
            parts["counts"] |= {own + v: ex.substitute(n, names) for v, n in unit.counts.items()}
            parts["formulas"] |= {own + key: ex.number(v) for key, v in unit.parameters.items()}
            for variable, ends in zip(unit.variables, unit.limits, strict=True):
                for kind in ("bounds", "periodic"):
                    if variable in getattr(unit, kind):
                        parts[kind][own + variable] = tuple(map(ex.number, ends))
        order = sorted(enumerate(parts["variables"]), key=lambda item: item[1] in parts["counts"])
        parts |= {key: tuple(parts[key][i] for i, _ in order) for key in by_variable}
        return Model(forced=parts["variables"][0], **parts)

    def lumped(self, epsilon: float) -> "Pair":
        """The same system, with each force's terms in the unit's own state moved into its drift."""
        units, forces = [], []
        for unit, force in zip(self.units, self.forces, strict=True):
            own, rest = zip(*map(_split, force), strict=True)
            if any(term != ex.ZERO for term in own):
                strength = ex.name("_epsilon")
                drift = tuple(
                    ex.add(f, ex.multiply(strength, term))
                    for f, term in zip(unit.drift, own, strict=True)
                )
                formulas = {**unit.formulas, "_epsilon": ex.number(epsilon)}
                unit = replace(unit, drift=drift, formulas=formulas)
            units.append(unit)
            forces.append(rest)
        return Pair((units[0], units[1]), (forces[0], forces[1]))


def unit_rows(pair: Model, side: int) -> list[int]:
    """Where a unit's full state lies in that of `Pair.model`, whose counts and clocks come last."""
    owners = [*pair.variables, *(pair.jumps[jump].held[0] for jump in pair.clocks)]
    return [row for row, name in enumerate(owners) if name.startswith(("a.", "b.")[side])]


def forces_to_json(forces: tuple[Force, ...]) -> str:
    return json.dumps([[ex.to_text(node) for node in force] for force in forces])


def forces_from_json(text: str) -> tuple[Force, ...]:
    return tuple(tuple(map(parse, force)) for force in json.loads(text))


def involves_other(node: Node) -> bool:
    return any(symbol.startswith(OTHER) for symbol in ex.names(node))


def _split(node: Node) -> tuple[Node, Node]:
    """The additive terms that do not involve the other unit, and the rest."""
    if not involves_other(node):
        return node, ex.ZERO
    if node.op == "add":
        own, rest = zip(*map(_split, node.args), strict=True)
        return ex.add(*own), ex.add(*rest)
    factors = (ex.number(-1), *node.args) if node.op == "neg" else node.args
    if node.op in ("mul", "neg") and sum(map(involves_other, factors)) == 1:
        plain = [factor for factor in factors if not involves_other(factor)]
        own_part, other_part = _split(next(filter(involves_other, factors)))
        return ex.multiply(*plain, own_part), ex.multiply(*plain, other_part)
    return ex.ZERO, node
