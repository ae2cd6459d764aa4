"""Axes whose steps are rows of parameters: figures draw them at 0, 1, 2, ... and label them."""

import json
from typing import NamedTuple

import xarray as xr

from stochosc.plots.style import as_text, symbol

MOST_VALUES = 3  # in a row's label
LONGEST_NAME = 30  # characters; longer texts are remarks


class RowLabels(NamedTuple):
    title: str  # of the axis
    ticks: list[str]  # short, since the title explains them
    captions: list[str]  # for where a row is named alone


def row_axes(data: xr.Dataset) -> dict[str, list[str]]:
    """Each with its columns."""
    return json.loads(data.attrs.get("row_axes", "{}"))


def with_numbered_rows(summary: xr.Dataset) -> xr.Dataset:
    """The summary for drawing, with each axis' RowLabels in the attribute `row_labels`."""
    labels = {
        dim: _by_name(summary, dim, columns) or _by_values(summary, dim, columns)
        for dim, columns in row_axes(summary).items()
    }
    numbers = {dim: range(summary.sizes[dim]) for dim in labels}
    return summary.assign_coords(numbers).assign_attrs(row_labels=labels)


def step_label(data: xr.Dataset, dim: str, value: float) -> str:
    """Such as D = 0.1, or a row's caption."""
    if dim in row_axes(data):
        return data.attrs["row_labels"][dim].captions[int(value)]
    return f"{symbol(dim)} = {float(value):.3g}"


def _by_name(summary: xr.Dataset, dim: str, columns: list[str]) -> RowLabels | None:
    for words in (summary[name].values.tolist() for name in (dim, *columns)):
        are_names = all(isinstance(word, str) and 0 < len(word) <= LONGEST_NAME for word in words)
        if are_names and len(set(words)) == len(words):
            names = list(map(as_text, words))
            return RowLabels(as_text(dim), names, names)
    return None


def _by_values(summary: xr.Dataset, dim: str, columns: list[str]) -> RowLabels:
    """Those that differ between rows, to the digits that show it. Of many, the row's number."""
    numeric = [name for name in columns if summary[name].dtype.kind == "f"]
    shown = [name for name in numeric if len(set(summary[name].values)) > 1] or numeric
    if len(shown) > MOST_VALUES:
        index = [as_text(value) for value in summary[dim].values]
        return RowLabels(as_text(dim), index, [f"{as_text(dim)} {label}" for label in index])
    rows = list(zip(*(summary[name].values for name in shown), strict=True))
    for digits in (3, 6, 12):
        texts = [tuple(f"{value:.{digits}g}" for value in row) for row in rows]
        if len(set(texts)) == len(set(rows)):
            break
    symbols = list(map(symbol, shown))
    captions = [", ".join(map(" = ".join, zip(symbols, row, strict=True))) for row in texts]
    return RowLabels(", ".join(symbols), list(map(", ".join, texts)), captions)
