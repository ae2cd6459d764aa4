"""The public face of the eigensolver."""

import json
import warnings
from collections.abc import Mapping
from typing import Any, get_args

import numpy as np
import xarray as xr

from stochosc.eigen.dataset import failed_dataset, from_dataset, to_dataset
from stochosc.eigen.limits import Method
from stochosc.eigen.matching import match_parameters
from stochosc.eigen.recorded import RecordedMode
from stochosc.eigen.solver import CONTRADICTION, Request, solve
from stochosc.errors import InputError, NumericalFailure, Status, UntrustedResultWarning, suggest
from stochosc.models.model import Model
from stochosc.results import flag_of, is_abridged, join_complex, stamped
from stochosc.threads import one_thread

DEFAULT_MODES = 6


def eigenmodes(
    model: Model,
    rtol: float | None = None,
    *,
    modes: int = DEFAULT_MODES,
    quality_threshold: float = 1.0,
    memory_mb: float | None = None,
    max_work: float | None = None,
    method: Method = "auto",
    seed: int = 1,
) -> xr.Dataset:
    """The slowest modes of the model's backward operator, with no hint needed.

    They are refined until the error of lambda_1 is below `rtol` |mu_1|, or until that would need
    more than `memory_mb` or `max_work` (counted in nominal seconds). `method` is "grid",
    "sampled", or "auto", which samples above three variables and where a grid falls short.
    `rtol` defaults to 1e-5 on a grid and 1e-2 by sampling, whose noise `seed` fixes. `modes`
    counts those with Im >= 0. Where there is no trustworthy answer, `status` and `message` say
    why, and an UntrustedResultWarning is issued.
    """
    if not isinstance(model, Model):
        raise InputError(f"expected a Model, but got {type(model).__name__}; use Model.from_dict.")
    if rtol is not None and not 1e-12 <= rtol <= 0.1:
        raise InputError(f"expected a value from 1e-12 to 0.1, but got {rtol}.", ("rtol",))
    if modes not in range(2, 31):
        raise InputError(f"expected a whole number from 2 to 30, but got {modes}.", ("modes",))
    if max_work is not None and not max_work > 0:
        raise InputError(f"expected a positive number, but got {max_work}.", ("max_work",))
    if method not in get_args(Method):
        raise InputError(
            f"no method {method!r}. {suggest(str(method), get_args(Method))}", ("method",)
        )
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"expected a whole number from 0, but got {seed!r}.", ("seed",))
    request = Request(rtol, int(modes), memory_mb, max_work, method, int(seed))
    dataset = modes_dataset(model, request, quality_threshold)
    status, message = flag_of(dataset)
    if status:
        warnings.warn(message, UntrustedResultWarning, stacklevel=2)
    return dataset


def modes_dataset(model: Model, request: Request, quality_threshold: float = 1.0) -> xr.Dataset:
    meter = request.meter(model)
    with one_thread(), np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # a result that they spoil is flagged
        try:
            matched = match_parameters(model, request) if model.match else model
            dataset = to_dataset(solve(matched, request, meter), quality_threshold, request.store)
        except NumericalFailure as failure:
            dataset = failed_dataset(model, failure.flag)
        except np.linalg.LinAlgError as error:
            message = f"The linear algebra broke down ({error}); the model may be singular."
            dataset = failed_dataset(model, (Status.NOT_CONVERGED, message))
    dataset.attrs["work"] = round(meter.spent, 2)
    if model.match and "beta" in dataset:
        dataset["matched_value"] = ("varied", [matched.parameters[p] for p in model.match.vary])
        dataset["matched_parameter"] = ("varied", list(model.match.vary))
    settings = {"modes" if key == "count" else key: v for key, v in vars(request).items()}
    dataset.attrs["settings"] = json.dumps(settings | {"quality_threshold": quality_threshold})
    if request.store == "summary":
        dataset.attrs["store"] = request.store
    return stamped(dataset)


def completed(abridged: xr.Dataset) -> xr.Dataset:
    """All of a point under `store: summary`, by the same solve. Its scalars come out the same,
    unless the code or the machine has changed; then they still have to agree."""
    if np.isnan(abridged["mu1"]):
        return abridged
    settings, model = (
        json.loads(abridged.attrs["settings"]),
        Model.from_json(abridged.attrs["model"]),
    )
    threshold, count = settings.pop("quality_threshold"), settings.pop("modes")
    full = modes_dataset(model, Request(**settings | {"store": "full"}, count=count), threshold)
    before, after = (complex(d["mu1"], d["omega1"]) for d in (abridged, full))
    allowed = CONTRADICTION * float(abridged["eigenvalue_error"] + full["eigenvalue_error"])
    if not abs(after - before) <= allowed or (full["status"] and not abridged["status"]):
        message = (
            f"Computed again, this point does not confirm its stored lambda_1 = {before:.6g}, "
            f"which another version or machine made. Run the study again. {flag_of(full)[1]}"
        )
        full = failed_dataset(model, (Status.NOT_CONVERGED, message.strip()))
    full = full.assign(
        {name: abridged[name] for name in abridged if "varied" in abridged[name].dims}
    )
    full.encoding = abridged.encoding
    return full


def evaluate(result: xr.Dataset, states: Any, mode: int = 1) -> Any:
    """Q* of a mode at any states, from `eigenmodes`, `estimate_modes` or a modes file.

    `states` is a dataset or mapping with the model's variables, such as `simulate` returns, or
    an array whose last axis runs over the variables. The result has the states' shape, and is a
    DataArray if they are. It is NaN outside the domain, where the stationary density is nil.
    """
    result = completed(result) if is_abridged(result) else join_complex(result)
    modes = RecordedMode(result) if "markov_p" in result else from_dataset(result)
    if mode not in range(1, len(modes.eigenvalues) + 1):
        raise InputError(f"expected 1 to {len(modes.eigenvalues)}, but got {mode}.", ("mode",))
    columns = _columns(
        states, modes.variables if isinstance(modes, RecordedMode) else modes.model.variables
    )
    template = columns[0] if isinstance(columns[0], xr.DataArray) else None
    points = np.array(np.broadcast_arrays(*columns), float)
    values = modes.evaluate(points.reshape(len(columns), -1), mode - 1).reshape(points.shape[1:])
    if template is None:
        return values
    return xr.DataArray(values, template.coords, template.dims, "Q", {"long_name": f"Q*_{mode}"})


def asymptotic_phase(result: xr.Dataset, states: Any) -> Any:
    """arg Q*_1 in (-pi, pi], at states as for `evaluate`."""
    values = evaluate(result, states)
    if isinstance(values, xr.DataArray):
        phase = values.copy(data=np.angle(values.values)).rename("asymptotic_phase")
        return phase.assign_attrs(long_name="asymptotic phase, arg Q*_1")
    return np.angle(values)


def _columns(states: Any, variables: tuple[str, ...]) -> list[Any]:
    if isinstance(states, Mapping) or hasattr(states, "columns"):
        keys = [
            k if (k := f"{v}_variable") in states and k not in variables else v for v in variables
        ]
        if missing := [key for key in keys if key not in states]:
            raise InputError(f"the states lack {', '.join(missing)}; give {', '.join(variables)}.")
        columns = [states[key] for key in keys]
        labelled = all(isinstance(column, xr.DataArray) for column in columns)
        return list(xr.broadcast(*columns)) if labelled else [np.asarray(c) for c in columns]
    array = np.asarray(states, float)
    if len(variables) == 1 and array.shape[-1:] != (1,):
        return [array]
    if array.shape[-1:] != (len(variables),):
        raise InputError(
            f"the states' last axis must run over {', '.join(variables)}, but their shape is "
            f"{array.shape}. Transpose them, or pass a mapping by variable."
        )
    return list(np.moveaxis(array, -1, 0))
