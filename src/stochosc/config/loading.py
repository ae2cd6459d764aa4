"""From config files and overrides to a study, with each mistake traced to its file and line."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from stochosc.config.reader import Document
from stochosc.config.study import Study, check_study
from stochosc.errors import InputError


@contextmanager
def loaded_study(
    documents: Sequence[Document], overrides: Mapping[str, Any] | None = None
) -> Iterator[Study]:
    """Later files, and then the overrides, change the keys that they name.

    A mistake that shows only inside the `with`, at one point of a grid, is traced as well.
    """
    data: Any = {}
    for layer in [document.data for document in documents] + [overrides] * bool(overrides):
        data = _merged(data, layer)
    try:
        yield check_study(data)
    except InputError as error:
        holders = [document for document in documents if error.place in document.lines]
        if documents and not (error.place and error.place[0] in (overrides or {})):
            raise (holders or documents)[-1].located(error) from None
        raise


def _merged(below: Any, above: Any) -> Any:
    if not (isinstance(below, Mapping) and isinstance(above, Mapping)):
        return above
    return {**below, **{key: _merged(below.get(key), value) for key, value in above.items()}}
