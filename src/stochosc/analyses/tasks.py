"""A stage is one kind of computation. A task is a stage at one point, and has a file."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, NamedTuple

from stochosc.code_hash import code_digest
from stochosc.files import digest
from stochosc.models.model import Model


class Dimension(NamedTuple):
    """What a summarised variable runs over besides the grid.

    Its length is `size`, or that of the models' `labels`, or else that of the longest result.
    """

    name: str
    first: int = 0
    size: int | None = None
    labels: tuple[str, Callable[[Model], tuple[str, ...]]] | None = None  # variable, its values


class Summarised(NamedTuple):
    """A variable that goes into the summary. Of a `shared` one, several stages have a value,
    and the summary takes the largest."""

    name: str
    kind: Literal["real", "complex", "boolean", "shared", "text"] = "real"
    inner: Dimension | None = None

    @property
    def columns(self) -> tuple[str, ...]:
        return (f"{self.name}_re", f"{self.name}_im") if self.kind == "complex" else (self.name,)


@dataclass(frozen=True, eq=False)
class Stage:
    name: str
    request: type  # a dataclass of plain values: with the inputs, all that fixes the numbers
    module: str  # has compute(request, inputs, context); named only, so that planning stays light
    essential: str  # a variable that a result has unless it has failed altogether
    long_names: Mapping[str, str]
    summarised: tuple[Summarised, ...]


class Cost(NamedTuple):
    """A task's needs, as far as they are known before it runs."""

    seconds: float  # of CPU time, for a typical model; jobs are filled by it
    longest_seconds: float  # for a hard model; a cluster is asked for it
    memory_mb: float
    disk_mb: float
    threads: int = 1  # that are worth asking for
    most_threads: int = 1  # that it can use
    memory_mb_per_thread: float = 0
    is_repeated: bool = False  # by every job that has it as an input, since its file is abridged


@dataclass(frozen=True)
class Task:
    stage: Stage
    request: Any
    cost: Cost
    inputs: tuple["Task", ...] = ()

    @cached_property
    def key(self) -> str:
        """A hash of all that the result depends on."""
        code = code_digest(self.stage.module)
        return digest(self.stage.name, vars(self.request), [task.key for task in self.inputs], code)

    @property
    def file(self) -> str:
        """Relative to the results folder."""
        return f"points/{self.stage.name}/{self.key[:2]}/{self.key}.nc"

    def to_plain(self) -> list[Any]:
        inputs = [task.to_plain() for task in self.inputs]
        return [self.stage.name, vars(self.request), self.cost, inputs, self.key]

    @classmethod
    def from_plain(cls, plain: list[Any], stages: Mapping[str, Stage]) -> "Task":
        name, request, cost, inputs, key = plain
        needed = tuple(cls.from_plain(item, stages) for item in inputs)
        task = cls(stages[name], stages[name].request(**request), Cost(*cost), needed)
        if task.key != key:
            raise RuntimeError("stochosc's code has changed since this run began; start it again.")
        return task
