"""Picks the way to a model's modes."""

from dataclasses import dataclass

from stochosc.dynamics.landscape import explore, seam_jumps
from stochosc.eigen import limits
from stochosc.eigen.grid import solve as grid
from stochosc.eigen.grid.problem import Problem
from stochosc.eigen.linear import solve_linear
from stochosc.eigen.modes import Solution
from stochosc.errors import NumericalFailure, Status
from stochosc.models.model import Model
from stochosc.spectral.work import Meter


@dataclass(frozen=True)
class Request:
    rtol: float
    count: int
    memory_mb: float | None = None
    max_work: float | None = None

    def meter(self, model: Model) -> Meter:
        return Meter(self.max_work or limits.DEFAULT_MAX_WORK.get(model.dimension, 0))


def solve(model: Model, request: Request, meter: Meter) -> Solution:
    """Raises NumericalFailure where there is no answer."""
    require_few_variables(model)
    linear = solve_linear(model, request.rtol, request.count)
    return linear or grid.solve(pose(model, request, meter))


def slowest_eigenvalue(model: Model, request: Request, meter: Meter) -> complex:
    """Unchecked, and so for steering a search only."""
    if linear := solve_linear(model, request.rtol, 2):
        return complex(linear.modes.eigenvalues[0])
    return grid.slowest_eigenvalue(pose(model, request, meter))


def require_few_variables(model: Model) -> None:
    if model.jumps:
        raise NumericalFailure(Status.NOT_CONVERGED, "Modes of jump models are not available.")
    if model.dimension > limits.MAX_VARIABLES:
        raise NumericalFailure(
            Status.TOO_MANY_VARIABLES,
            f"Too many variables: the model has {model.dimension}, and eigenfunctions can be "
            f"computed for {limits.MAX_VARIABLES} at most. Eliminate the fast ones.",
        )


def pose(model: Model, request: Request, meter: Meter) -> Problem:
    landscape = explore(model)
    for variable, word in seam_jumps(landscape):
        if word == "noise" and any(model.stratonovich):
            raise NumericalFailure(
                Status.NOT_FINITE,
                f"The noise jumps at the seam of the periodic variable {variable}, where "
                "Stratonovich's drift is then not finite. Make the noise periodic too.",
            )
    memory_mb = request.memory_mb or limits.DEFAULT_MEMORY_MB[model.dimension]
    return Problem(landscape, request.rtol, request.count, memory_mb, meter)
