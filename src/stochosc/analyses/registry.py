"""The analyses, in the order of their variables in a summary."""

from importlib import import_module
from types import ModuleType

from stochosc.analyses.analysis import Analysis

_NAMES = ("modes", "spectrum", "response", "coupling", "network")

DECLARATIONS = tuple(f"stochosc.analyses.{name}.declaration" for name in _NAMES)
ANALYSES: dict[str, type[Analysis]] = {
    name: import_module(module).ANALYSIS for name, module in zip(_NAMES, DECLARATIONS, strict=True)
}
ROLES = {name: role for analysis in ANALYSES.values() for name, role in analysis.roles.items()}
STAGES = {stage.name: stage for role in ROLES.values() for stage in role.stages}
LONG_NAMES = {name: text for stage in STAGES.values() for name, text in stage.long_names.items()}
FIGURES = tuple(analysis.figures for analysis in ANALYSES.values())


def figure_modules() -> list[ModuleType]:
    return [import_module(name) for name in FIGURES]
