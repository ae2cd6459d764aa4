"""An SBML model in the language of a config's `models`.

A species' count is its amount times the system size, and a reaction's propensity is its kinetic
law times the system size. With the default size of 1, both are as they stand in the file.
"""

import os
from collections.abc import Collection
from pathlib import Path
from typing import Any

from stochosc.errors import InputError
from stochosc.models import expression as ex
from stochosc.models.entry import JumpEntry, ModelEntry
from stochosc.models.expression import Node
from stochosc.models.jumps import is_whole
from stochosc.models.sbml.document import library, read_document
from stochosc.models.sbml.symbols import SIZE, Symbols, declared_value, inside

AVOGADRO = 6.02214076e23
FEW = 10  # rounding an amount below this changes it by up to 5% or more


def read_sbml(file: str, given: Collection[str], most_symbols: int) -> ModelEntry:
    """`given` are the names whose values the config supplies."""
    path = Path(os.path.expanduser(file))
    try:
        document = read_document(path)
        model = document.getModel()
        if (count := model.getNumSpecies() + model.getNumParameters()) > most_symbols:
            raise InputError(f"the model has {count} symbols; the limit is {most_symbols}.")
        return _entry(Symbols(model, given))
    except InputError as error:
        if str(path) not in error.problem:
            error.problem = f"{path.name}: {error.problem}"
        raise


def _entry(symbols: Symbols) -> ModelEntry:
    jumps = [jump for r in symbols.model.getListOfReactions() if (jump := _jump(symbols, r))]
    if not jumps:
        raise InputError("no reaction changes a species; add one, or type the model's 'drift'.")
    drift = {}
    for name, rule in symbols.driven.items():
        with inside(f"rate rule for '{name}'"):
            drift[name] = symbols.translator.tree(rule.getMath(), symbols.now)
    counts = {name: symbols.molecules(name, symbols.at_start(name)) for name in symbols.counts}
    initial = {name: symbols.at_start(name) for name in drift}
    outputs = {
        name: symbols.molecules(name, symbols.now(name))
        for name in symbols.species
        if name not in symbols.variables
    }
    for name, element in symbols.elements.items():
        if name in symbols.assigned and symbols.varies(value := symbols.now(name)):
            outputs.setdefault(name, value)
        elif element.getElementName() == "parameter" and declared_value(element) is not None:
            symbols.now(name)  # though no reaction uses it, the config's own formulas may
    parameters = {**symbols.parameters, SIZE: ex.ONE}
    if SIZE not in symbols.given:
        _require_molecules(symbols, counts, parameters)
    parts = {"drift": drift, "counts": counts, "initial": initial, "outputs": outputs}
    texts: dict[str, Any] = {
        key: {name: ex.to_text(node) for name, node in nodes.items()}
        for key, nodes in (parts | {"parameters": parameters}).items()
    }
    return ModelEntry(jumps=jumps, **texts)


def _jump(symbols: Symbols, reaction: Any) -> JumpEntry | None:
    """None where it changes boundary species alone, and so does nothing."""
    rate = symbols.now(reaction.getId())
    terms: dict[str, list[Node]] = {}
    steps = {}
    with inside(f"reaction '{reaction.getId()}'"):
        for sign, side in ((-1, reaction.getListOfReactants()), (1, reaction.getListOfProducts())):
            for reference in side:
                if _is_changed(symbols, name := reference.getSpecies()):
                    term = ex.multiply(ex.number(sign), _stoichiometry(symbols, reference))
                    terms.setdefault(name, []).append(term)
        for name, own in terms.items():
            factor = (
                symbols.species[name].getConversionFactor() or symbols.model.getConversionFactor()
            )
            step = ex.multiply(ex.add(*own), symbols.now(factor) if factor else ex.ONE)
            if not ex.names(step):
                if not is_whole(value := ex.value_of(step, {})):
                    raise InputError(
                        f"the stoichiometry changes '{name:.64}' by {value:g} molecules; scale "
                        "the reaction to whole numbers."
                    )
                step = ex.number(value)
            if step != ex.ZERO:
                steps[name] = ex.to_text(step)
    return (
        JumpEntry(rate=ex.to_text(ex.multiply(ex.name(SIZE), rate)), add=steps) if steps else None
    )


def _is_changed(symbols: Symbols, name: str) -> bool:
    if name not in symbols.species:
        raise InputError(f"the species '{name:.64}' is not declared; declare it.")
    if name not in symbols.counts and not symbols.species[name].getBoundaryCondition():
        raise InputError(
            f"the species '{name:.64}' is constant or set by a rule, so no reaction can change it; "
            'give it boundaryCondition="true".'
        )
    return name in symbols.counts


def _stoichiometry(symbols: Symbols, reference: Any) -> Node:
    if reference.isSetStoichiometryMath():
        return symbols.translator.tree(reference.getStoichiometryMath().getMath(), symbols.now)
    if reference.getLevel() < 3:
        return ex.number(reference.getStoichiometry() / reference.getDenominator())
    if reference.isSetId():
        return symbols.now(reference.getId())
    if (value := declared_value(reference)) is None:
        raise InputError(f"'{reference.getSpecies():.64}' has no stoichiometry; give it one.")
    return ex.number(value)


def _require_molecules(
    symbols: Symbols, counts: dict[str, Node], formulas: dict[str, Node]
) -> None:
    """A file that does not count molecules says nothing about its noise."""
    remedy = f"Give '{SIZE}', the number of molecules in a unit of amount"
    values: dict[str, float] = {SIZE: 1}
    for name, formula in formulas.items():  # each was entered after those that it uses
        values[name] = ex.value_of(formula, values)
    for name, start in counts.items():
        if moles := _moles(symbols.model, symbols.species[name]):
            raise InputError(
                f"'{name:.64}' is measured in moles. {remedy}: {moles * AVOGADRO:.6g} if the "
                "file's units and volumes are the true ones."
            )
        amount = ex.value_of(start, values)
        if name not in symbols.given and 0 < amount < FEW and not is_whole(amount):
            raise InputError(f"'{name:.64}' starts at {amount:g}, which is no count. {remedy}.")


def _moles(model: Any, species: Any) -> float:
    """In a unit of the species' amount; 0 unless the file says that it is one of moles."""
    name = species.getSubstanceUnits() or model.getSubstanceUnits() or "substance"
    if (definition := model.getUnitDefinition(name)) is None:
        return float(name == "mole")
    for unit in definition.getListOfUnits():
        if unit.getKind() == library().UNIT_KIND_MOLE:
            return float(unit.getMultiplier() * 10.0 ** unit.getScale())
    return 0.0
