"""Sums of counts that no jump changes, found in exact arithmetic."""

import math
from collections import defaultdict
from fractions import Fraction

from stochosc.models import expression as ex
from stochosc.models.expression import Node
from stochosc.models.system import System

Law = dict[str, Fraction]


def conservation_laws(model: System) -> dict[str, Law]:
    """For each count that follows from earlier ones, the weights of a constant sum.

    Its own weight is 1, and it occurs in no other law.
    """
    counts = [count for count in model.counts if count not in model.periodic]
    pivots: dict[str, Law] = {}  # the steps, in reduced row echelon form
    for step in _steps(model, counts):
        for pivot, row in pivots.items():
            step = _eliminated(step, row, pivot)
        if leading := next((count for count in counts if count in step), None):
            step = {count: weight / step[leading] for count, weight in step.items()}
            pivots = {pivot: _eliminated(row, step, leading) for pivot, row in pivots.items()}
            pivots[leading] = step
    return {
        free: {p: -row[free] for p, row in pivots.items() if free in row} | {free: Fraction(1)}
        for free in counts
        if free not in pivots
    }


def _eliminated(row: Law, other: Law, pivot: str) -> Law:
    if pivot not in row:
        return row
    weights = {key: row.get(key, 0) - row[pivot] * other.get(key, 0) for key in row | other}
    return {key: weight for key, weight in weights.items() if weight}


def _steps(model: System, counts: list[str]) -> list[Law]:
    """A step that is no plain number is split into parts, each of which may take any value."""
    steps: dict[object, Law] = defaultdict(dict)
    for index, jump in enumerate(model.jumps):
        for change in (change for change in jump.changes if change.variable in counts):
            before = ex.apply("neg", ex.name(change.variable))
            for part, weight in _terms(ex.add(change.fixed_target, before)).items():
                if weight:
                    steps[index, part][change.variable] = weight
            if change.law:
                steps[change.variable][change.variable] = Fraction(1)
    return list(steps.values())


def _terms(node: Node) -> dict[Node, Fraction]:
    if not ex.names(node):
        return {ex.ONE: Fraction(ex.value_of(node, {}))}
    if node.op == "add":
        total: dict[Node, Fraction] = defaultdict(Fraction)
        for part, weight in (item for term in node.args for item in _terms(term).items()):
            total[part] += weight
        return total
    factors = (ex.number(-1), *node.args) if node.op == "neg" else node.args
    if node.op in ("neg", "mul") and (plain := [f for f in factors if not ex.names(f)]):
        scale = math.prod(Fraction(ex.value_of(factor, {})) for factor in plain)
        rest = _terms(ex.multiply(*(factor for factor in factors if ex.names(factor))))
        return {part: scale * weight for part, weight in rest.items()}
    return {node: Fraction(1)}
