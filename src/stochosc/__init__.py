"""Noisy oscillators, seen through the slowest eigenfunction of their backward operator."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from stochosc.eigen.api import asymptotic_phase, eigenmodes, evaluate
    from stochosc.errors import InputError, UntrustedResultWarning
    from stochosc.location import snakefile
    from stochosc.models.model import Model
    from stochosc.plots.sheet import plot_point
    from stochosc.results import open_point, open_result, write_result
    from stochosc.simulation.trajectories import simulate

__version__ = "0.1.0"

__all__ = [
    "InputError",
    "Model",
    "UntrustedResultWarning",
    "asymptotic_phase",
    "eigenmodes",
    "evaluate",
    "open_point",
    "open_result",
    "plot_point",
    "simulate",
    "snakefile",
    "write_result",
]

# Imported on first use: every cluster job parses the Snakefile, which must stay light.
_HOMES = {
    "InputError": "errors",
    "Model": "models.model",
    "UntrustedResultWarning": "errors",
    "asymptotic_phase": "eigen.api",
    "eigenmodes": "eigen.api",
    "evaluate": "eigen.api",
    "open_point": "results",
    "open_result": "results",
    "plot_point": "plots.sheet",
    "simulate": "simulation.trajectories",
    "snakefile": "location",
    "write_result": "results",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'stochosc' has no attribute {name!r}")
    return getattr(import_module(f"stochosc.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
