"""A task is one stage at one point. Its file is named by a hash of all that it depends on."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from stochosc.files import code_digest, digest

_MODELS = ("models/*.py", "results.py", "glossary.py")
_MODES = (*_MODELS, "dynamics/*.py", "spectral/*.py", "eigen/**/*.py", "sweep/stages/modes.py")
_SIMULATED = (
    *_MODES,
    *("cache.py", "simulation/*.py", "estimation/*.py", "theory/lines.py"),
    "sweep/stages/measurement.py",
    "sweep/stages/probes.py",
)
_BUDGET = (*_MODES, "theory/*.py", "estimation/errors.py", "sweep/stages/budget.py")

# The source files that each stage's numbers depend on.
CODE = {
    "modes": _MODES,
    "spectrum": (*_SIMULATED, "sweep/stages/spectrum.py"),
    "response": (*_SIMULATED, "sweep/stages/response.py"),
    "budget": _BUDGET,
    "coupling": (*_SIMULATED, *_BUDGET, "sweep/stages/coupling.py"),
}


@dataclass(frozen=True)
class Task:
    stage: str
    settings: dict[str, Any]
    inputs: tuple["Task", ...] = ()

    @cached_property
    def key(self) -> str:
        code = code_digest(*CODE[self.stage])
        return digest(self.stage, self.settings, [task.key for task in self.inputs], code)

    @property
    def file(self) -> str:
        """Relative to the results folder."""
        return f"points/{self.stage}/{self.key[:2]}/{self.key}.nc"

    def to_plain(self) -> dict[str, Any]:
        inputs = [task.to_plain() for task in self.inputs]
        return {"stage": self.stage, "settings": self.settings, "inputs": inputs, "key": self.key}

    @classmethod
    def from_plain(cls, plain: dict[str, Any]) -> "Task":
        task = cls(plain["stage"], plain["settings"], tuple(map(cls.from_plain, plain["inputs"])))
        if task.key != plain["key"]:
            raise RuntimeError("stochosc's code has changed since this run began; start it again.")
        return task
