"""One group of a network, checked against its model, at each point of a grid."""

from collections.abc import Mapping
from statistics import median
from typing import Any

from stochosc.analyses.analysis import STRENGTH, Point, Subject, settable_parameter
from stochosc.analyses.directions import read_direction
from stochosc.analyses.network.settings import GroupEntry, NetworkSettings
from stochosc.errors import InputError, at, suggest
from stochosc.models import expression as ex
from stochosc.models.checks import check_values
from stochosc.models.model import Model
from stochosc.models.network.groups import unlike_symbols
from stochosc.models.network.products import Products, Splitter
from stochosc.models.network.spread import value_at
from stochosc.models.pair import OTHER
from stochosc.models.parser import read_expression
from stochosc.models.spelling import resolve

WHOLE = "all"  # the name of all units together, and of the only group


class GroupPlan:
    def __init__(
        self, name: str, entry: GroupEntry, settings: NetworkSettings, subject: Subject
    ) -> None:
        self.name, self._entry, self._settings = name, entry, settings
        with at("groups", name, "model"):
            self.model = model = subject.find_model(entry.model) if entry.model else subject.model
        if resolve(STRENGTH.name, model.formulas) in model.formulas:
            raise InputError(
                "epsilon is both the coupling strength and a parameter; rename the parameter."
            )
        self._formulas = {}
        for key, text in entry.parameters.items():
            with at("groups", name, "parameters", key):
                node = read_expression(text, subject.model.formulas)
                self._formulas[settable_parameter(key, model)] = node
        followed = ((resolve(typed, model.formulas), typed) for typed in subject.parameters)
        self._followed = {key: typed for key, typed in followed if key in model.formulas}
        with at(*self._place("vary")):
            self.vary = self.setting("vary") and settable_parameter(self.setting("vary"), model)

    def setting(self, key: str) -> Any:
        return getattr(self._entry if key in self._entry.model_fields_set else self._settings, key)

    def _place(self, key: str) -> tuple[str, ...]:
        return ("groups", self.name, key) if key in self._entry.model_fields_set else (key,)

    def forces(self, groups: list["GroupPlan"], tabled: list[str]) -> dict[str, Any]:
        """Its direction, and its function of each group's units, as text."""
        model, given = self.model, self.setting("function")
        if self.vary in tabled:
            raise InputError(
                f"{self.vary} is in the table too; remove one of the two.", self._place("vary")
            )
        by_sender = given if isinstance(given, Mapping) else {g.name: given for g in groups}
        split = Splitter(unlike_symbols(model, {self.vary, *tabled}), self._refuse_unlike_parameter)
        self._unlike = set(split.own) - set(model.variables)
        functions = []
        with at(*self._place("function")):
            for name in (name for name in by_sender if name not in (g.name for g in groups)):
                raise InputError(
                    f"no such group. {suggest(str(name), (g.name for g in groups))}", (name,)
                )
            for sender in groups:
                others = [OTHER + variable for variable in sender.model.variables]
                text = by_sender.get(sender.name, 0)
                text = f"{others[0]} - {model.variables[0]}" if text is None else text
                functions.append(
                    read_expression(text, (*model.variables, *model.formulas, *others))
                )
                split(functions[-1])
        direction = (ex.ZERO,) * model.dimension
        if any(function != ex.ZERO for function in functions):
            if not model.continuous:
                raise InputError(
                    "these units have only counts, and a network needs a continuous variable to "
                    "force. Use 'approximation: langevin'."
                )
            with at(*self._place("direction")):
                remedy = f"Give a direction along {', '.join(model.continuous)}."
                direction = read_direction(self.setting("direction"), model, remedy)
        return {
            "direction": list(map(ex.to_text, direction)),
            "functions": list(map(ex.to_text, functions)),
        }

    def _refuse_unlike_parameter(self, part: ex.Node) -> Products:
        for name in sorted(self._unlike.intersection(ex.names(part))):
            raise InputError(
                f"{name} differs between the units, and so cannot stand inside {ex.to_text(part)}. "
                "Use it as a factor, or make groups of its values."
            )
        return []

    def typical(self, point: Point, first: Model, tabled: Mapping[str, list[float]]) -> Model:
        """Its model at a point, with the median of its rows of the table."""
        values = {key: point[typed] for key, typed in self._followed.items()}
        values |= {key: ex.value_of(node, first.parameters) for key, node in self._formulas.items()}
        model = self.model.with_parameters(values | {key: median(v) for key, v in tabled.items()})
        for key, column in tabled.items():
            _check_extremes(model, key, (min(column), max(column)), "Correct the table.")
        return model

    def variation(self, model: Model, size: int, spread: float | None) -> list[Any] | None:
        """The parameter, its spread and its distribution, if any varies."""
        spread = self.setting("spread") if spread is None else spread
        if not self.vary:
            return None
        if spread is None or spread < 0:
            raise InputError(
                f"give the spread of {self.vary}, as 0 or more.", self._place("spread")
            )
        drawn = model.parameters[self.vary], spread, self.setting("distribution")
        ends = value_at(0, size, *drawn), value_at(size - 1, size, *drawn)
        _check_extremes(model, self.vary, ends, "Lower the spread, or use distribution: lognormal.")
        return [self.vary, *drawn[1:]] if spread else None


def _check_extremes(model: Model, key: str, values: tuple[float, float], remedy: str) -> None:
    for value in values:
        try:
            check_values(model.with_parameters({key: value}))
        except InputError as error:
            raise InputError(
                f"a unit would have {key} = {value:.4g}: {error.problem} {remedy}"
            ) from None
