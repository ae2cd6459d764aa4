"""A stochastic differential equation dx = f dt + g dW, and its jumps, as data."""

import itertools
import json
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Any, NamedTuple, Self

from stochosc.errors import InputError
from stochosc.models import expression as ex
from stochosc.models.expression import Node
from stochosc.models.jumps import Jump, JumpStructure
from stochosc.models.parser import parse
from stochosc.models.spelling import suggest_symbol

Interval = tuple[Node, Node]
UNBOUNDED = (-math.inf, math.inf)


class Match(NamedTuple):
    """Vary two parameters until lambda_1 is mu + i omega."""

    mu: float
    omega: float
    vary: tuple[str, str]


class Structure(NamedTuple):
    """Equations in the names x0, x1, ... and p0, p1, ...: all that compiled code depends on."""

    drift: tuple[Node, ...]
    noise: tuple[tuple[Node, ...], ...]
    stratonovich: tuple[bool, ...]
    parameter_count: int


@dataclass(frozen=True, repr=False)
class System:
    """All of a Model but its reading from a config, which builds on this."""

    variables: tuple[str, ...]
    drift: tuple[Node, ...]
    noise: tuple[tuple[Node, ...], ...]  # g: a row for each variable, a column for each source
    stratonovich: tuple[bool, ...]  # for each source, since a pair may mix the two calculi
    formulas: Mapping[str, Node]  # of the parameters, each after those that it uses
    forced: str
    bounds: Mapping[str, Interval] = field(default_factory=dict)
    periodic: Mapping[str, Interval] = field(default_factory=dict)
    box: Mapping[str, Interval] = field(default_factory=dict)
    resolution: Mapping[str, int] = field(default_factory=dict)
    initial: Mapping[str, Node] = field(default_factory=dict)
    match: Match | None = None
    # The last variables, with their starting values. Their drift and noise are 0.
    counts: Mapping[str, Node] = field(default_factory=dict)
    jumps: tuple[Jump, ...] = ()

    def with_parameters(self, values: Mapping[str, float]) -> Self:
        """A copy with other values for some parameters."""
        for key in values:
            if key not in self.formulas:
                raise InputError(f"no parameter '{key}'. {suggest_symbol(key, self.formulas)}")
        changed = {key: ex.number(value) for key, value in values.items()}
        return replace(self, formulas={**self.formulas, **changed})

    @cached_property
    def parameters(self) -> dict[str, float]:
        values: dict[str, float] = {}
        for key, formula in self.formulas.items():
            values[key] = ex.value_of(formula, values)
        return values

    @property
    def dimension(self) -> int:
        return len(self.variables)

    def numeric(self, intervals: Mapping[str, Interval]) -> list[tuple[float, float]]:
        """The value of each variable's interval; the whole line where it has none."""
        return [
            (ex.value_of(ends[0], self.parameters), ex.value_of(ends[1], self.parameters))
            if (ends := intervals.get(variable))
            else UNBOUNDED
            for variable in self.variables
        ]

    @cached_property
    def limits(self) -> list[tuple[float, float]]:
        """For each variable its walls or its period."""
        return self.numeric({**self.bounds, **self.periodic})

    @property
    def initial_state(self) -> list[float] | None:
        """None unless every variable has a starting value."""
        state = [ex.value_of(node, self.parameters) for node in self.initial.values()]
        state += self.initial_counts
        return state if len(state) == self.dimension else None

    @property
    def initial_counts(self) -> list[float]:
        values = (ex.value_of(node, self.parameters) for node in self.counts.values())
        return [(value + 0.5) // 1 for value in values]

    @property
    def continuous(self) -> tuple[str, ...]:
        """The first variables: those that are not counts."""
        return self.variables[: self.dimension - len(self.counts)]

    @property
    def clocks(self) -> tuple[int, ...]:
        """The jumps with a refractory time. Each adds a row to a full state: the time left."""
        return tuple(index for index, jump in enumerate(self.jumps) if jump.held)

    @property
    def state_names(self) -> tuple[str, ...]:
        """Of the rows of a full state: the variables, and then the clocks."""
        names = ("refractory" + (f"_{n}" if n > 1 else "") for n in itertools.count(1))
        free = (name for name in names if name not in self.variables)
        return (*self.variables, *itertools.islice(free, len(self.clocks)))

    @property
    def jump_nodes(self) -> list[Node]:
        return [node for jump in self.jumps for node in jump.nodes()]

    @property
    def jump_structure(self) -> JumpStructure:
        return _anonymous_jumps(self.variables, self.jumps, len(self.counts))[0]

    @property
    def jump_values(self) -> list[float]:
        """The values of the jump structure's q0, q1, ..."""
        used = _anonymous_jumps(self.variables, self.jumps, len(self.counts))[1]
        return [self.parameters[key] for key in used]

    @property
    def structure(self) -> Structure:
        return _anonymous(self.variables, self.drift, self.noise, self.stratonovich)[0]

    @property
    def structure_values(self) -> list[float]:
        """The values of the structure's p0, p1, ..."""
        used = _anonymous(self.variables, self.drift, self.noise, self.stratonovich)[1]
        return [self.parameters[key] for key in used]

    def parameters_behind(self, nodes: Iterable[Node]) -> set[str]:
        """The parameters that these expressions depend on, directly or through others."""
        found = set(ex.names(*nodes)) & set(self.formulas)
        for key in reversed(list(self.formulas)):
            if key in found:
                found.update(ex.names(self.formulas[key]))
        return found

    def describe(self, state: Iterable[float]) -> str:
        return ", ".join(f"{v} = {x:.4g}" for v, x in zip(self.variables, state, strict=True))

    def equations(self) -> str:
        lines = []
        for variable, drift, row in zip(self.continuous, self.drift, self.noise, strict=False):
            terms = [
                f" + {ex.to_text(entry, 3)}{' o' if self.stratonovich[k] else ''} dW{k + 1}"
                for k, entry in enumerate(row)
                if entry != ex.ZERO
            ]
            lines.append(f"d{variable} = {ex.to_text(drift, 3)} dt" + "".join(terms))
        if self.counts:
            starts = zip(self.counts, self.initial_counts, strict=True)
            lines.append("counts from " + ", ".join(f"{v} = {n:.0f}" for v, n in starts))
        lines += map(str, self.jumps)
        for variable, (low, high) in zip(self.variables, self.limits, strict=True):
            if (low, high) != UNBOUNDED:
                kind = "periodic" if variable in self.periodic else "reflecting"
                lines.append(f"{variable} in [{low:.6g}, {high:.6g}], {kind}")
        return "\n".join(lines)

    def __repr__(self) -> str:
        values = ", ".join(f"{key} = {value:g}" for key, value in self.parameters.items())
        return f"Model\n{self.equations()}\n{values}"

    def to_json(self) -> str:
        """A complete record, as kept in result files."""
        record = {key: _plain(getattr(self, key)) for key in self.__dataclass_fields__}
        if not self.jumps:  # a diffusion's record, and so its identity, has no word of jumps
            del record["counts"], record["jumps"]
        return json.dumps(record, ensure_ascii=False)

    @classmethod
    def from_json(cls, text: str) -> Self:
        record = json.loads(text)
        for key in ("drift", "noise", "formulas", "bounds", "periodic", "box", "initial"):
            record[key] = _trees(record[key])
        for key in ("variables", "stratonovich"):
            record[key] = tuple(record[key])
        record["counts"] = _trees(record.get("counts", {}))
        record["jumps"] = tuple(Jump.from_plain(jump, _trees) for jump in record.get("jumps", ()))
        if match := record["match"]:
            record["match"] = Match(match[0], match[1], tuple(match[2]))
        return cls(**record)


def _plain(value: Any) -> Any:
    if isinstance(value, Node):
        return value.args[0] if value.op == "number" else ex.to_text(value)
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    return [_plain(item) for item in value] if isinstance(value, tuple) else value


def _trees(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _trees(item) for key, item in value.items()}
    if isinstance(value, list):
        return tuple(_trees(item) for item in value)
    return parse(value) if isinstance(value, str) else ex.number(value)


@lru_cache(maxsize=256)
def _anonymous(
    variables: tuple[str, ...],
    drift: tuple[Node, ...],
    noise: tuple[tuple[Node, ...], ...],
    stratonovich: tuple[bool, ...],
) -> tuple[Structure, list[str]]:
    """Positional names keep user text out of generated code, and results free of spelling."""
    symbols = ex.names(*drift, *(entry for row in noise for entry in row))
    used = [symbol for symbol in symbols if symbol not in variables]
    renamed = {symbol: ex.name(f"x{i}") for i, symbol in enumerate(variables)}
    renamed |= {symbol: ex.name(f"p{i}") for i, symbol in enumerate(used)}
    structure = Structure(
        tuple(ex.substitute(node, renamed) for node in drift),
        tuple(tuple(ex.substitute(node, renamed) for node in row) for row in noise),
        stratonovich,
        len(used),
    )
    return structure, used


@lru_cache(maxsize=256)
def _anonymous_jumps(
    variables: tuple[str, ...], jumps: tuple[Jump, ...], counts: int
) -> tuple[JumpStructure, list[str]]:
    symbols = ex.names(*(node for jump in jumps for node in jump.nodes()))
    used = [symbol for symbol in symbols if symbol not in variables]
    renamed = {symbol: ex.name(f"x{i}") for i, symbol in enumerate(variables)}
    renamed |= {symbol: ex.name(f"q{i}") for i, symbol in enumerate(used)}
    return JumpStructure(tuple(j.substituted(renamed) for j in jumps), counts, len(used)), used
