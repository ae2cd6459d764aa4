"""From config files and overrides to a study, with each mistake traced to its file and line."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from stochosc.config.paths import anchored
from stochosc.config.reader import Document
from stochosc.config.schema import Config, SweepEntry, by_axis
from stochosc.config.study import Study, check_study
from stochosc.errors import InputError, Place
from stochosc.models.spelling import misspelt, normalise, resolve

OVERRIDES = "--config"


@contextmanager
def loaded_study(
    documents: Sequence[Document], overrides: Mapping[str, Any] | None = None
) -> Iterator[Study]:
    """Later files, and then the overrides, change the keys that they name.

    A mistake that shows only inside the `with`, at one point of a grid, is traced as well.
    """
    data: Any = {}
    for document in documents:
        data = merged(data, anchored(document.data, document.path.parent))
    if documents and overrides:
        _refuse_stray_keys(overrides, data)
    if overrides:
        data = merged(data, anchored(overrides, Path()))
    try:
        yield check_study(data)
    except InputError as error:
        if not documents:
            raise
        # The layer that has most of the place is at fault; of equals, the last.
        held = partial(_depth_held, place=error.place)
        blamed = max(reversed(documents), key=lambda document: held(document.data))
        if held(overrides) >= max(held(blamed.data), 1):
            raise InputError(f"{OVERRIDES}: {error}") from None
        raise blamed.located(error) from None


def merged(below: Any, above: Any, place: Place = ()) -> Any:
    """Mappings are merged key by key, but an axis is replaced as a whole."""
    is_grid = place[:1] + place[2:] == ("sweeps", "grid")
    if is_grid and below and above:
        below, above = by_axis(below), by_axis(above)
    if not (isinstance(below, Mapping) and isinstance(above, Mapping)):
        return above
    if is_grid:
        typed = {normalise(str(axis)): axis for axis in below}
        same = {axis: typed.get(resolve(normalise(str(axis)), typed), axis) for axis in above}
        return {**below, **{same[axis]: values for axis, values in above.items()}}
    changed = {key: merged(below.get(key), value, (*place, key)) for key, value in above.items()}
    return {**below, **changed}


def _depth_held(data: Any, place: Place) -> int:
    for depth, key in enumerate(place):
        parts = dict(enumerate(data)) if isinstance(data, list) else data
        if not (isinstance(parts, Mapping) and key in parts):
            return depth
        data = parts[key]
    return len(place)


def _refuse_stray_keys(overrides: Mapping[str, Any], data: Any) -> None:
    """Mostly they are meant for a sweep, such as D=0.1 or rtol=1e-3."""
    sweeps = data.get("sweeps") if isinstance(data, Mapping) else None
    sweep = next(iter(sweeps), "name") if isinstance(sweeps, Mapping) else "name"
    for key in (key for key in overrides if key not in Config.model_fields):
        if meant := misspelt(key, Config.model_fields):
            raise InputError(f"{OVERRIDES}: unknown key '{key}'. Did you mean '{meant}'?")
        setting = f"{key}: {overrides[key]}"
        setting = setting if key in SweepEntry.model_fields else f"grid: {{{setting}}}"
        raise InputError(
            f"{OVERRIDES}: unknown key '{key}'; the keys are {', '.join(Config.model_fields)}. "
            f"To set it in a sweep, write 'sweeps={{{sweep}: {{{setting}}}}}'."
        )
