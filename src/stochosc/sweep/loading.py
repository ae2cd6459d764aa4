"""From config files and overrides to a plan, with each mistake traced to its file and line."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from stochosc.errors import InputError
from stochosc.sweep.plan import Plan
from stochosc.sweep.reader import Document
from stochosc.sweep.study import check_study


def load_plan(files: Sequence[str | Path], overrides: Mapping[str, Any] | None = None) -> Plan:
    """Later files, and then the overrides, change the keys that they name."""
    return plan_documents([Document(Path(file)) for file in files], overrides)


def plan_documents(
    documents: Sequence[Document], overrides: Mapping[str, Any] | None = None
) -> Plan:
    data: Any = {}
    for layer in [document.data for document in documents] + [overrides] * bool(overrides):
        data = _merged(data, layer)
    try:
        return Plan(check_study(data))
    except InputError as error:
        holders = [document for document in documents if error.place in document.lines]
        if documents and not (error.place and error.place[0] in (overrides or {})):
            raise (holders or documents)[-1].located(error) from None
        raise


def _merged(below: Any, above: Any) -> Any:
    if not (isinstance(below, Mapping) and isinstance(above, Mapping)):
        return above
    return {**below, **{key: _merged(below.get(key), value) for key, value in above.items()}}
