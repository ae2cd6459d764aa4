"""The section `network` of a sweep."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, get_args

from pydantic import BeforeValidator, Field, WithJsonSchema

from stochosc.analyses.fields import NUMBER_SCHEMA, REAL, Direction, looks_like_path, one_or_more
from stochosc.analyses.simulated.settings import SimulationSettings
from stochosc.models.entry import Count, Expression, Natural, NonNegative, Positive, Section, listed
from stochosc.models.network.spread import Distribution

GraphKind = Literal["all_to_all", "ring", "lattice", "random", "small_world"]
Rows = Annotated[Any, WithJsonSchema({"type": ["string", "array"]})]
Function = Annotated[
    Any,
    WithJsonSchema({"type": ["number", "string", "object"], "additionalProperties": NUMBER_SCHEMA}),
]


class _FileKeys(Section):
    decimal: str | None = Field(default=None, description="The file's decimal mark, if unclear.")
    encoding: str | None = Field(default=None, description="The file's code page, if unclear.")


class Graph(_FileKeys):
    """A built-in `kind`, or the user's weights as `edges`, a `matrix` or a `file` of either."""

    kind: GraphKind | None = None
    neighbours: Count | None = Field(default=None, description="A unit's inputs: 2, 10 or 4.")
    rewiring: Annotated[float, Field(ge=0, le=1), *REAL] = Field(
        default=0.1, description="The share of a small world's edges that lead anywhere."
    )
    shape: list[Count] | None = Field(default=None, description="A lattice's sides.")
    edges: Rows = Field(default=None, description="Source, target and weight of each edge.")
    matrix: Rows = Field(default=None, description="Row i has the weights of unit i's inputs.")
    file: str | None = Field(default=None, description="An edge list or a matrix.")
    first: Natural = Field(default=0, description="The number of the first unit in `edges`.")
    names: list[str] | None = Field(default=None, description="The units of `edges`, in order.")
    directed: bool = Field(default=True, description="False: each edge acts both ways.")


class UnitFile(_FileKeys):
    """A CSV file with a row for each unit."""

    file: str


def _as_graph(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return {"matrix": value}
    if isinstance(value, str):
        return {"file" if looks_like_path(value) else "kind": value}
    if isinstance(value, Mapping) and len(value) == 1 and set(value) <= set(get_args(GraphKind)):
        ((kind, detail),) = value.items()
        if not isinstance(detail, Mapping):
            detail = {"shape" if kind == "lattice" else "neighbours": detail}
        return {"kind": kind, **detail}
    return value


class _UnitKeys(Section):
    function: Function = Field(
        default=None, description="H; `other.x` is the other unit's x. Or one for each group."
    )
    direction: Direction = Field(default=None, description="Where H acts.")
    vary: str | None = Field(default=None, description="A parameter that differs between units.")
    distribution: Distribution = Field(default="normal", description="Around the model's value.")
    spread: NonNegative | None = Field(default=None, description="That distribution's width.")


class GroupEntry(_UnitKeys):
    """Units of one model. Keys that it leaves out are the network's."""

    size: Count = Field(description="Its units; or its share, if the network has a size.")
    model: str | None = Field(default=None, description="Default: the sweep's.")
    parameters: dict[str, Expression] = Field(
        default={}, description="Numbers, or formulas of the sweep's model's parameters."
    )


class NetworkSettings(_UnitKeys, SimulationSettings):
    """The network, its theory and its simulation."""

    size: Count | None = Field(default=None, description="The number of units.")
    graph: Annotated[
        Graph, BeforeValidator(_as_graph, json_schema_input_type=Graph | str | list)
    ] = Field(default_factory=lambda: Graph(kind="all_to_all"))
    groups: dict[str, GroupEntry] = Field(default={}, description="Consecutive units, by name.")
    table: Annotated[Any, WithJsonSchema({"type": ["string", "object"]})] = Field(
        default=None, description="Each unit's parameters: a CSV file, or a list by parameter."
    )
    units: Annotated[list[Any], BeforeValidator(listed), one_or_more(NUMBER_SCHEMA)] = Field(
        default=[], description="Single units to report on, by number or name."
    )
    max_solves: Count = Field(default=60, description="Eigenproblems for a group of unlike units.")
    simulate: bool = Field(default=True, description="False gives the theory alone.")
    noise: Positive = Field(default=0.03, description="Simulate until `network_noise` is this low.")
    max_steps: Positive = Field(
        default=2e10, description="The budget: steps, summed over the units and paths."
    )
