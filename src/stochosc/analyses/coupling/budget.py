"""Stage: a coupled pair's theory and its error budget, with no sampling."""

import numpy as np
import xarray as xr

from stochosc.analyses.context import Context
from stochosc.analyses.coupling.request import BudgetRequest
from stochosc.analyses.coupling.variables import LONG_NAMES
from stochosc.eigen.dataset import from_dataset
from stochosc.errors import Flag, Status, combine
from stochosc.estimation.errors import Band
from stochosc.models.model import Model
from stochosc.models.pair import Pair, forces_from_json
from stochosc.results import build_dataset, describe
from stochosc.theory.joint import Joint
from stochosc.theory.pair import PairTheory


def _theory(
    request: BudgetRequest, inputs: list[xr.Dataset], band: Band, terms: int, context: Context
) -> PairTheory:
    """A pair's coupling strengths share it, and none of them changes it."""
    identities = [(dataset.attrs["model"], dataset.attrs["settings"]) for dataset in inputs]

    def make() -> PairTheory:
        first = from_dataset(inputs[0])
        modes = (first, first if identities[0] == identities[1] else from_dataset(inputs[1]))
        forces = forces_from_json(request.forces)
        return PairTheory(modes, forces, band.points, band.weights, terms, request.raw)

    return context.reuse((*identities, request.forces, request.raw, terms), make)


def compute(request: BudgetRequest, inputs: list[xr.Dataset], context: Context) -> xr.Dataset:
    epsilon = request.epsilon
    eigenvalues = np.array([dataset["eigenvalue"].values[0] for dataset in inputs])
    band = Band.around(list(eigenvalues))
    if any("sample_state" in dataset for dataset in inputs):
        return _without_theory(request, inputs, eigenvalues, band)
    terms = max(request.modes, 12)
    theory = _theory(request, inputs, band, terms, context)
    first = theory.first_order
    joint, basis_error, size = theory.all_orders(epsilon, request.max_basis)
    # An uncoupled pair has no cross-spectrum, and rounding error is no truth to compare with.
    acts = epsilon != 0 and (
        first.complete.any()
        or band.norm(joint.cross_spectra[0])
        > 1e-5 * band.norm(np.full_like(band.points, 1 / eigenvalues.real.min()))
    )
    exact = joint.cross_spectra[0] * acts
    truncation = band.error(first.mode_sums, first.complete)
    mode_sum = epsilon * first.mode_sums[request.modes - 1]
    coupling_error = float(band.error(epsilon * first.complete, exact))
    gap = joint.eigenvalues[1] - joint.eigenvalues[0]
    variables = {
        "cross_error_truncation": truncation[request.modes - 1],
        "cross_error_coupling": coupling_error,
        "cross_error_total": band.error(mode_sum, exact),
        "cross_basis_error": basis_error * acts,
        "basis_size": size,
        "truncation_by_modes": ("terms", truncation),
        "term_eigenvalue": (("unit", "terms"), first.term_eigenvalues),
        "cross_spectrum_modes": ("omega", mode_sum),
        "cross_spectrum_by_modes": (("terms", "omega"), epsilon * first.mode_sums),
        "cross_spectrum_first_order": ("omega", epsilon * first.complete),
        "cross_spectrum_all_orders": ("omega", exact),
        "unit_eigenvalue": ("unit", eigenvalues),
        "detuning": (eigenvalues[1] - eigenvalues[0]).imag,
        "joint_eigenvalue": ("branch", joint.eigenvalues),
        "frequency_splitting": gap.imag,
        "synchronised": bool(acts and abs(gap.real) > gap.imag),
    }
    if request.raw:
        variables["raw_cross_spectrum_all_orders"] = ("omega", joint.cross_spectra[1])
    coords = {
        "omega": band.points,
        "terms": np.arange(1, terms + 1),
        "unit": ["model", "partner"],
        "branch": [0, 1],
        "epsilon": epsilon,
    }
    flag = _flag(theory, joint, basis_error * acts, coupling_error, size)
    forces = forces_from_json(request.forces)
    pair = Pair((theory.units[0].modes.model, theory.units[1].modes.model), (forces[0], forces[1]))
    return build_dataset(variables, flag, coords, LONG_NAMES, **describe(pair.model(epsilon)))


def _without_theory(
    request: BudgetRequest, inputs: list[xr.Dataset], eigenvalues: np.ndarray, band: Band
) -> xr.Dataset:
    """What the simulation needs, for modes that are known on samples and have no matrices."""
    first, second = (Model.from_json(dataset.attrs["model"]) for dataset in inputs)
    forces = forces_from_json(request.forces)
    pair = Pair((first, second), (forces[0], forces[1])).model(request.epsilon)
    variables = {
        "unit_eigenvalue": ("unit", eigenvalues),
        "detuning": (eigenvalues[1] - eigenvalues[0]).imag,
    }
    coords = {"omega": band.points, "unit": ["model", "partner"], "epsilon": request.epsilon}
    message = (
        "The pair's theory and its error budget are left out: they need a resolvent, which only "
        "modes on a grid have. The cross-spectrum can only be simulated."
    )
    return build_dataset(variables, (Status.GOOD, message), coords, LONG_NAMES, **describe(pair))


def _flag(
    theory: PairTheory, joint: Joint, basis_error: float, coupling_error: float, size: int
) -> Flag:
    flags: list[Flag] = []
    if theory.remainder > 1e-3:
        flags.append(
            (
                Status.BASIS_INSUFFICIENT,
                f"The coupling function is represented to {theory.remainder:.1e} only; "
                "use a smoother one.",
            )
        )
    if joint.unstable:
        flags.append(
            (
                Status.NO_STATIONARY_DENSITY,
                "The joint generator has a growing mode: at this epsilon the pair has no "
                "stationary density, or leaves the range of the units' modes. Weaken the coupling.",
            )
        )
    elif not basis_error <= max(1e-3, min(0.1 * coupling_error, 0.02)):
        flags.append(
            (
                Status.BASIS_INSUFFICIENT,
                f"With {size} functions a unit, the all-orders cross-spectrum still changes by "
                f"{basis_error:.1%}. Raise coupling.max_basis, or weaken the coupling.",
            )
        )
    return combine(flags)
