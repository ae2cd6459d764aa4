"""The second oscillator of a pair, at each point of a grid."""

from stochosc.analyses.analysis import Point, Subject, settable_parameter
from stochosc.analyses.coupling.settings import CouplingSettings
from stochosc.errors import InputError, at
from stochosc.models import expression as ex
from stochosc.models.model import Model
from stochosc.models.parser import read_expression
from stochosc.models.spelling import resolve

EPSILON, PARTNER = "epsilon", "partner."


class PartnerPlan:
    def __init__(self, settings: CouplingSettings, subject: Subject) -> None:
        model, name = subject.model, settings.partner.model
        with at("coupling", "partner", "model"):
            self.model = subject.find_model(name) if name else model
        for unit in (model, self.model):
            _check_unit(unit, settings)
        self._formulas = {}
        for key, text in settings.partner.parameters.items():
            with at("coupling", "partner", "parameters", key):
                node = read_expression(text, model.formulas)
                self._formulas[settable_parameter(key, self.model)] = node
                if model.match and model.parameters_behind([node]) & set(model.match.vary):
                    raise InputError("it uses a parameter that 'match' solves for; give a number.")
        # It follows each quantity that it has a parameter for, unless it is given its own value.
        shared = {resolve(typed, self.model.formulas): typed for typed in subject.parameters}
        self._followed = {
            parameter: typed
            for parameter, typed in shared.items()
            if parameter in self.model.formulas and parameter not in self._formulas
        }
        for typed in (typed for typed in subject.quantities if typed.startswith(PARTNER)):
            with at("grid", typed):
                parameter = settable_parameter(typed.removeprefix(PARTNER), self.model)
                if parameter in self._formulas:
                    problem = f"'{parameter}' is also set under coupling.partner; remove one."
                    raise InputError(problem)
                self._followed[parameter] = typed

    def at(self, point: Point, first: Model) -> Model:
        values = {parameter: point[typed] for parameter, typed in self._followed.items()}
        values |= {key: ex.value_of(node, first.parameters) for key, node in self._formulas.items()}
        return self.model.with_parameters(values)


def _check_unit(unit: Model, settings: CouplingSettings) -> None:
    if resolve(EPSILON, unit.formulas) in unit.formulas:
        problem = "epsilon is both the coupling strength and a parameter; rename the parameter."
        raise InputError(problem, ("grid", EPSILON))
    if unit.match and settings.self_terms == "lumped":
        problem = "lumping would shift a matched lambda_1; give the matched values instead."
        raise InputError(problem, ("coupling", "self_terms"))
