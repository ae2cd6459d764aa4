"""What each id of an SBML model stands for, in terms of counts, variables and parameters."""

import math
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from typing import Any

from stochosc.errors import InputError
from stochosc.models import expression as ex
from stochosc.models.expression import Node
from stochosc.models.parser import MAX_DEPTH, within_limits
from stochosc.models.sbml.mathml import Translator, quotient

SIZE = "system_size"  # the parameter that says how many molecules a unit of substance has


@contextmanager
def inside(what: str) -> Iterator[None]:
    """Names the innermost element in which a mistake shows."""
    try:
        yield
    except InputError as error:
        if not error.problem.startswith("in the "):
            error.problem = f"in the {what:.100}, {error.problem}"
        raise


class Symbols:
    """A species' id means its concentration, unless it has only substance units."""

    def __init__(self, model: Any, given: Collection[str]) -> None:
        """`given` are the ids whose values the config supplies."""
        self.model, self.given = model, given
        self.species = {species.getId(): species for species in model.getListOfSpecies()}
        self.elements = _by_id(model)
        rules = model.getListOfRules()
        self.assigned = {r.getVariable(): r for r in rules if r.isAssignment()}
        self.driven = {r.getVariable(): r for r in rules if r.isRate()}
        self.initial = {a.getSymbol(): a for a in model.getListOfInitialAssignments()}
        for target in {*self.assigned, *self.driven, *self.initial} - set(self.elements):
            raise InputError(f"a rule sets '{target:.64}', which is not declared; correct it.")
        if len({*self.assigned, *self.driven}) < len(rules):
            raise InputError("two rules set the same quantity; remove one.")
        self.counts = [
            name
            for name, species in self.species.items()
            if not (species.getBoundaryCondition() or species.getConstant())
            and name not in (*self.assigned, *self.driven)
        ]
        self.variables = {*self.counts, *self.driven}
        self.parameters: dict[str, Node] = {}  # filled as they are met
        self.translator = Translator(self._call)
        self._local_names: dict[tuple[str, str], str] = {}
        self._known: dict[tuple[str, str], Node] = {}
        self._open: list[tuple[str, str]] = []

    def varies(self, node: Node) -> bool:
        return not self.variables.isdisjoint(ex.names(node))

    def _once(self, kind: str, name: str, make: Callable[[], Node]) -> Node:
        if (key := (kind, name)) not in self._known:
            if key in self._open:
                raise InputError(f"'{name:.64}' is defined by itself; correct it.")
            if len(self._open) > MAX_DEPTH:
                raise InputError(f"definitions are nested more than {MAX_DEPTH} deep; simplify.")
            self._open.append(key)
            self._known[key] = within_limits(make())
            self._open.pop()
        return self._known[key]

    def now(self, name: str) -> Node:
        """Its value in a formula."""
        return self._once("now", name, lambda: self._now(name))

    def at_start(self, name: str) -> Node:
        """Its value at time 0, in terms of parameters."""
        return self._once("start", name, lambda: self._at_start(name))

    def _now(self, name: str) -> Node:
        if name in self.driven:
            return ex.name(name)
        if name in self.counts:
            return self._from_amount(name, quotient(ex.name(name), ex.name(SIZE)))
        if name not in self.elements:
            raise InputError(f"'{name:.64}' is not declared; declare it, or correct the formula.")
        if self.elements[name].getElementName() == "reaction":
            return self.law(self.elements[name])
        if name not in self.assigned:
            value = self._declared(name)
        else:
            with inside(f"assignment rule for '{name}'"):
                value = self.translator.tree(self.assigned[name].getMath(), self.now)
            if self.varies(value):
                return value
        self.parameters[name] = value
        return ex.name(name)

    def _at_start(self, name: str) -> Node:
        if name in self.variables:
            return self._declared(name)
        node = self.now(name)
        if name in self.parameters:
            return node
        starts = {s: self.at_start(s) for s in ex.names(node) if s in self.variables}
        counts = {s: self.molecules(s, start) for s, start in starts.items() if s in self.counts}
        return ex.substitute(node, starts | counts)

    def _declared(self, name: str) -> Node:
        element = self.elements[name]
        if name in self.initial:
            with inside(f"initial assignment to '{name}'"):
                return self.translator.tree(self.initial[name].getMath(), self.at_start)
        if (value := declared_value(element)) is None:
            if name in self.given:
                return ex.ZERO  # the config's takes its place
            key = "counts" if name in self.counts else "parameters"
            raise InputError(
                f"the {element.getElementName()} '{name:.64}' has no value; give one under '{key}'."
            )
        node = ex.number(value)
        if name in self.species and element.isSetInitialAmount():
            return self._from_amount(name, node)
        if name in self.species and not self._is_concentration(name):
            return ex.multiply(node, self._volume(name))
        return node

    def _is_concentration(self, name: str) -> bool:
        species = self.species[name]
        compartment = self.model.getCompartment(species.getCompartment())
        is_point = compartment is not None and compartment.getSpatialDimensionsAsDouble() == 0
        return not (species.getHasOnlySubstanceUnits() or is_point)

    def _volume(self, species: str) -> Node:
        name = self.species[species].getCompartment()
        if self.varies(volume := self.now(name)):
            raise InputError(
                f"the compartment '{name:.64}' changes in size, which cannot be honoured for a "
                f"concentration; give '{species:.64}' as an amount, with only substance units."
            )
        return volume

    def _from_amount(self, name: str, amount: Node) -> Node:
        return quotient(amount, self._volume(name)) if self._is_concentration(name) else amount

    def molecules(self, name: str, value: Node) -> Node:
        """A species' count, from its value in a formula."""
        volume = self._volume(name) if self._is_concentration(name) else ex.ONE
        return ex.multiply(ex.name(SIZE), value, volume)

    def law(self, reaction: Any) -> Node:
        law = reaction.getKineticLaw()
        own = {p.getId(): p for p in map(law.getParameter, range(law.getNumParameters()))}

        def lookup(name: str) -> Node:
            return self._local(reaction.getId(), own[name]) if name in own else self.now(name)

        with inside(f"reaction '{reaction.getId()}'"):
            return self.translator.tree(law.getMath(), lookup)

    def _local(self, reaction: str, parameter: Any) -> Node:
        """It is named reaction_parameter, so that it can be set and swept."""
        if (key := (reaction, parameter.getId())) not in self._local_names:
            name = "_".join(key)
            while name in self.elements or name in self._local_names.values() or name == SIZE:
                name += "_"
            if (value := declared_value(parameter)) is None and name not in self.given:
                raise InputError(f"'{key[1]:.64}' has no value; give {name} under 'parameters'.")
            self._local_names[key], self.parameters[name] = name, ex.number(value or 0)
        return ex.name(self._local_names[key])

    def _call(self, name: str, values: list[Node]) -> Node:
        if (function := self.model.getFunctionDefinition(name)) is None:
            raise InputError(f"the function '{name:.64}' is not defined; define it.")
        if len(values) != (count := function.getNumArguments()):
            raise InputError(f"'{name:.64}' takes {count} argument(s), not {len(values)}.")
        slots = {function.getArgument(k).getName(): f"({k})" for k in range(count)}

        def argument(symbol: str) -> Node:
            if symbol not in slots:
                raise InputError(f"'{symbol:.64}' is not among its arguments; add it.")
            return ex.name(slots[symbol])

        def body() -> Node:
            with inside(f"function '{name}'"):
                return self.translator.tree(function.getBody(), argument)

        filled = {f"({k})": value for k, value in enumerate(values)}
        return within_limits(ex.substitute(self._once("function", name, body), filled))


def declared_value(element: Any) -> float | None:
    """The number that stands with a species, compartment, parameter or species reference."""
    for attribute in ("InitialAmount", "InitialConcentration", "Size", "Value", "Stoichiometry"):
        is_set = getattr(element, f"isSet{attribute}", None)
        if is_set and is_set() and math.isfinite(value := getattr(element, f"get{attribute}")()):
            return float(value)
    return None


def _by_id(model: Any) -> dict[str, Any]:
    reactions = list(model.getListOfReactions())
    references = [
        reference
        for reaction in reactions
        for reference in (*reaction.getListOfReactants(), *reaction.getListOfProducts())
        if reference.isSetId()
    ]
    quantities = (
        *model.getListOfCompartments(),
        *model.getListOfSpecies(),
        *model.getListOfParameters(),
    )
    elements: dict[str, Any] = {}
    for element in (*quantities, *reactions, *references):
        if (name := element.getId()) in elements:
            raise InputError(f"the id '{name:.64}' is used twice; rename one.")
        elements[name] = element
    if SIZE in elements:
        raise InputError(f"the id '{SIZE}' is that of the system's size; rename it in the file.")
    return elements
