"""Picks the way to a model's modes: the closed form, a grid, or sampling."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, replace

from stochosc.dynamics.census import take_census
from stochosc.dynamics.landscape import Landscape, explore, seam_jumps
from stochosc.dynamics.motion import Motion
from stochosc.eigen import limits
from stochosc.eigen.grid import solve as grid
from stochosc.eigen.grid.problem import Problem
from stochosc.eigen.grid.refinement import Hopeless
from stochosc.eigen.jumps import solve as jumps
from stochosc.eigen.jumps.problem import Problem as JumpProblem
from stochosc.eigen.linear import solve_linear
from stochosc.eigen.modes import Solution
from stochosc.errors import NumericalFailure, Status, combine
from stochosc.models.model import Model
from stochosc.spectral.work import Meter

# How a grid says that it has run out of work or memory, or that it would.
EXHAUSTED = re.compile(r"max_work|\d MB|No grid resolves")
BEST_BY_SAMPLING = 2e-3  # a lower rtol is as a rule out of its reach, so a take-over does not try
CONTRADICTION = 3  # times the errors of both methods


@dataclass(frozen=True)
class Request:
    rtol: float | None  # None leaves it to the method
    count: int
    memory_mb: float | None = None
    max_work: float | None = None
    method: limits.Method = "auto"
    seed: int = 1
    store: limits.Store = "full"

    def samples(self, model: Model) -> bool:
        return limits.is_sampled_at_once(self.method, model)

    def tolerance(self, sampled: bool) -> float:
        return self.rtol or (limits.SAMPLED_RTOL if sampled else limits.DEFAULT_RTOL)

    def meter(self, model: Model) -> Meter:
        default = limits.sampled_work(model) if self.samples(model) else limits.of_grid(model)[1]
        return Meter(self.max_work or default)


def solve(model: Model, request: Request, meter: Meter) -> Solution:
    """Raises NumericalFailure where there is no answer."""
    if exact := _closed_form(model, request, request.count):
        return exact
    if request.samples(model):
        return _by_sampling(model, request, meter)
    if request.method == "grid" or (model.resolution and not model.jumps):
        return _on_grid(model, request, meter)
    return _on_grid_or_by_sampling(model, request, meter)


def slowest_eigenvalue(model: Model, request: Request, meter: Meter) -> complex:
    """Unchecked, and so for steering a search only."""
    if exact := _closed_form(model, request, 2):
        return complex(exact.modes.eigenvalues[0])
    if request.samples(model):
        return complex(_by_sampling(model, request, meter).modes.eigenvalues[0])
    if model.jumps:
        return jumps.slowest_eigenvalue(pose_jumps(model, request, meter))
    return grid.slowest_eigenvalue(pose(model, request, meter))


def pose(model: Model, request: Request, meter: Meter) -> Problem:
    if model.dimension > limits.MAX_VARIABLES:
        raise NumericalFailure(
            Status.TOO_MANY_VARIABLES,
            f"Too many variables for a grid: the model has {model.dimension}, and a grid "
            f"{limits.MAX_VARIABLES} at most. Use the method auto or sampled.",
        )
    memory_mb = request.memory_mb or limits.of_grid(model)[0]
    problem = Problem(_landscape(model), request.tolerance(False), request.count, memory_mb, meter)
    return replace(problem, abridged=request.store == "summary")


def pose_jumps(model: Model, request: Request, meter: Meter) -> JumpProblem:
    memory_mb = request.memory_mb or limits.of_grid(model)[0]
    problem = jumps.pose(model, request.tolerance(False), request.count, memory_mb, meter)
    return replace(problem, abridged=request.store == "summary")


def _landscape(model: Model) -> Landscape:
    landscape = explore(model)
    for variable, word in seam_jumps(landscape):
        if word == "noise" and any(model.stratonovich):
            raise NumericalFailure(
                Status.NOT_FINITE,
                f"The noise jumps at the seam of the periodic variable {variable}, where "
                "Stratonovich's drift is then not finite. Make the noise periodic too.",
            )
    return landscape


def _closed_form(model: Model, request: Request, count: int) -> Solution | None:
    if request.method == "sampled" or model.jumps:
        return None
    return solve_linear(model, request.tolerance(False), count)


def _on_grid(model: Model, request: Request, meter: Meter, rival: float = math.inf) -> Solution:
    if model.jumps:
        return jumps.solve(pose_jumps(model, request, meter))
    return grid.solve(replace(pose(model, request, meter), rival=rival))


def _by_sampling(model: Model, request: Request, meter: Meter) -> Solution:
    from stochosc.eigen.sampled.solve import solve as sample  # numba loads only if it is needed

    known = take_census(Motion(model)) if model.jumps else _landscape(model)
    return sample(known, request.tolerance(True), request.count, meter, request.seed)


def _on_grid_or_by_sampling(model: Model, request: Request, meter: Meter) -> Solution:
    """Sampling takes over where the grid has used up its means, or plainly will."""
    rtol = request.tolerance(True)
    aim = rtol if rtol >= BEST_BY_SAMPLING else limits.SAMPLED_RTOL
    spare = Meter(request.max_work or limits.take_over_work(model))

    def sampled() -> Solution:
        return _held_to(rtol, _by_sampling(model, replace(request, rtol=aim), spare))

    try:
        first = _attempt(lambda: _on_grid(model, request, meter, max(aim, limits.SAMPLED_RTOL)))
        status, message = first.flag
        if status == Status.TOO_MANY_VARIABLES:
            return _by_sampling(model, request, spare)
        exhausted = status == Status.NOT_CONVERGED and EXHAUSTED.search(message)
        return _better(first, _attempt(sampled) if exhausted and _error(first) > aim else None)
    except Hopeless:
        if isinstance(second := _attempt(sampled), Solution) and _error(second) <= aim:
            return _with_remark(second, "No grid within the limits would resolve this model")
        return _better(_attempt(lambda: _on_grid(model, request, meter)), second)
    finally:
        meter.spent += spare.spent


Attempt = Solution | NumericalFailure


def _attempt(method: Callable[[], Solution]) -> Attempt:
    try:
        return method()
    except NumericalFailure as failure:
        return failure.with_traceback(None)  # which would keep a grid's factors in memory


def _held_to(rtol: float, solution: Solution) -> Solution:
    if solution.flag[0] or (error := _error(solution)) <= rtol:
        return solution
    message = (
        f"lambda_1 has an estimated error of {error:.1e} |mu_1|, more than rtol = {rtol:g}. Raise "
        "rtol; or go on with the method grid or sampled, and higher limits."
    )
    return replace(solution, flag=combine([(Status.NOT_CONVERGED, message), solution.flag]))


def _error(attempt: Attempt) -> float:
    """Of lambda_1, relative to |mu_1|."""
    if isinstance(attempt, NumericalFailure):
        return math.inf
    return float(attempt.modes.errors[0] / abs(attempt.modes.eigenvalues[0].real))


def _better(on_grid: Attempt, sampled: Attempt | None) -> Solution:
    """A grid sees states that paths rarely visit, so a sampled value must not contradict it."""
    if isinstance(sampled, Solution) and _error(sampled) < _error(on_grid):
        agrees = isinstance(on_grid, NumericalFailure) or abs(
            on_grid.modes.eigenvalues[0] - sampled.modes.eigenvalues[0]
        ) < CONTRADICTION * (on_grid.modes.errors[0] + sampled.modes.errors[0])
        if agrees:
            return _with_remark(sampled, "The grid ran out of work or memory")
    if isinstance(on_grid, NumericalFailure):
        raise on_grid
    return on_grid


def _with_remark(solution: Solution, reason: str) -> Solution:
    status, message = solution.flag
    return replace(solution, flag=(status, f"{message} {reason}, so it was sampled.".strip()))
