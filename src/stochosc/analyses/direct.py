"""One point without the workflow: the same checks, the same tasks, and no files."""

import json
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
import xarray as xr

from stochosc.analyses.analysis import Analysis, Subject, find_model, rounded
from stochosc.analyses.computing import compute
from stochosc.analyses.context import Context
from stochosc.analyses.modes.declaration import ModeTasks
from stochosc.analyses.modes.settings import ModeSettings
from stochosc.analyses.opening import whole
from stochosc.analyses.tasks import Task
from stochosc.display import Display
from stochosc.errors import InputError, UntrustedResultWarning, at
from stochosc.models.entry import Count, Natural, Section, to_constant, validate
from stochosc.models.model import Model
from stochosc.results import flag_of, join_complex


class _Arguments(Section):
    seed: Natural = 1
    threads: Count = 1


def analyse(
    analysis: type[Analysis],
    model: Model | xr.Dataset,
    settings: Mapping[str, Any],
    *,
    seed: int,
    threads: int,
    quantities: Mapping[str, Any] | None = None,
    others: Mapping[str, Model | xr.Dataset] | None = None,
) -> xr.Dataset:
    """The dataset of the analysis' last task. `others` are models that the settings name."""
    arguments = validate(_Arguments, as_plain({"seed": seed, "threads": threads}))
    point = {}
    for name, value in (quantities or {}).items():
        with at(name):
            point[name] = rounded(to_constant(as_plain(value)))
    given = {"model": model, **(others or {})}
    models = {name: _model_of(item, name) for name, item in given.items()}
    solved = {models[name].to_json(): d for name, d in given.items() if isinstance(d, xr.Dataset)}
    own = models.pop("model")
    subject = Subject(
        own, {}, list(point), arguments.seed, lambda n: find_model(n, models), _modes_like(model)
    )
    with _as_arguments(analysis.name):
        section = validate(analysis.Settings, as_plain(settings))
        *_, last = analysis(section, subject).tasks(point).values()
    known = {
        subject.modes_of(Model.from_json(record)).key: whole(join_complex(dataset))
        for record, dataset in solved.items()
    }
    with Display() as display:
        dataset = _obtain(last, known, arguments.threads, display)
    status, message = flag_of(dataset)
    if status:
        warnings.warn(message, UntrustedResultWarning, stacklevel=3)
    return dataset


def as_plain(value: Any) -> Any:
    """Python's and NumPy's containers and numbers, as a config would hold them."""
    if isinstance(value, Mapping):
        return {key: as_plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [as_plain(item) for item in value]
    return np.asarray(value).tolist() if hasattr(value, "__array__") else value


def _model_of(given: Any, name: str) -> Model:
    if isinstance(given, Model):
        return given
    if isinstance(given, xr.Dataset) and "markov_p" in given:
        problem = "this needs a model's equations; a recording's result has the spectrum of its Q*."
        raise InputError(problem, (name,))
    if isinstance(given, xr.Dataset) and "mu1" in given and "model" in given.attrs:
        return Model.from_json(given.attrs["model"])
    got = "another dataset" if isinstance(given, xr.Dataset) else type(given).__name__
    problem = f"expected a Model or a result of eigenmodes, but got {got}; use Model.from_dict."
    raise InputError(problem, (name,))


def _modes_like(model: Model | xr.Dataset) -> ModeTasks:
    """Further modes, such as a partner's, are computed as the given ones were."""
    if not isinstance(model, xr.Dataset):
        return ModeTasks(ModeSettings(), None)
    recorded = json.loads(model.attrs["settings"])
    recorded |= {"count": recorded["modes"], "store": "full"}
    # Not validated again: eigenmodes takes some values that a config does not.
    kept = {key: recorded[key] for key in ModeSettings.model_fields if key in recorded}
    return ModeTasks(ModeSettings.model_construct(**kept), recorded["rtol"])


@contextmanager
def _as_arguments(section: str) -> Iterator[None]:
    """What is a place in a sweep's entry is a keyword here."""
    try:
        yield
    except InputError as error:
        error.place = error.place[error.place[:1] in ((section,), ("grid",)) :]
        raise


def _obtain(task: Task, known: dict[str, xr.Dataset], threads: int, display: Display) -> xr.Dataset:
    if task.key not in known:
        inputs = [_obtain(needed, known, threads, display) for needed in task.inputs]

        def report(activity: str, done: float, total: float) -> None:
            display.show(f"{task.stage.name}: {activity}", done / total)

        display.show(f"{task.stage.name}: computing")
        known[task.key] = compute(task, inputs, Context(threads, report))
    return known[task.key]
