"""Noisy oscillators, seen through the slowest eigenfunction of their backward operator."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from stochosc.analyses.coupling.api import coupling
    from stochosc.analyses.network.api import network
    from stochosc.analyses.opening import open_point
    from stochosc.analyses.recording.api import estimate_modes
    from stochosc.analyses.response.api import response
    from stochosc.analyses.sheet import plot_point
    from stochosc.analyses.spectrum.api import spectrum
    from stochosc.eigen.api import asymptotic_phase, eigenmodes, evaluate
    from stochosc.errors import InputError, UntrustedResultWarning
    from stochosc.location import snakefile
    from stochosc.models.model import Model
    from stochosc.results import open_result, write_result
    from stochosc.simulation.trajectories import simulate
    from stochosc.sweep.api import run

__version__ = "0.1.0"

__all__ = [
    "InputError",
    "Model",
    "UntrustedResultWarning",
    "asymptotic_phase",
    "coupling",
    "eigenmodes",
    "estimate_modes",
    "evaluate",
    "network",
    "open_point",
    "open_result",
    "plot_point",
    "response",
    "run",
    "simulate",
    "snakefile",
    "spectrum",
    "write_result",
]

# Imported on first use: every cluster job parses the Snakefile, which must stay light.
_HOMES = {
    "InputError": "errors",
    "Model": "models.model",
    "UntrustedResultWarning": "errors",
    "asymptotic_phase": "eigen.api",
    "coupling": "analyses.coupling.api",
    "eigenmodes": "eigen.api",
    "estimate_modes": "analyses.recording.api",
    "evaluate": "eigen.api",
    "network": "analyses.network.api",
    "open_point": "analyses.opening",
    "open_result": "results",
    "plot_point": "analyses.sheet",
    "response": "analyses.response.api",
    "run": "sweep.api",
    "simulate": "simulation.trajectories",
    "snakefile": "location",
    "spectrum": "analyses.spectrum.api",
    "write_result": "results",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'stochosc' has no attribute {name!r}")
    return getattr(import_module(f"stochosc.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
