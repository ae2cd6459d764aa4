"""Axes whose steps are rows of parameters: figures draw them at 0, 1, 2, ... and label them."""

import json

import xarray as xr

from stochosc.plots.style import as_text, symbol

MOST_VALUES = 4  # in a row's label
LONGEST_WORDS = 30  # characters of a row's name


def row_axes(data: xr.Dataset) -> dict[str, list[str]]:
    """Each with its columns."""
    return json.loads(data.attrs.get("row_axes", "{}"))


def with_numbered_rows(summary: xr.Dataset) -> xr.Dataset:
    """The summary for drawing. `step_label` then gives each row's words."""
    labels = {dim: _labels(summary, dim, columns) for dim, columns in row_axes(summary).items()}
    numbers = {dim: range(len(words)) for dim, words in labels.items()}
    return summary.assign_coords(numbers).assign_attrs(row_labels=labels)


def step_label(data: xr.Dataset, dim: str, value: float) -> str:
    """Such as D = 0.1, or a row's label."""
    if dim in row_axes(data):
        return data.attrs["row_labels"][dim][int(value)]
    return f"{symbol(dim)} = {float(value):.3g}"


def _labels(summary: xr.Dataset, dim: str, columns: list[str]) -> list[str]:
    """By a column of names if there is one, or else by the values that differ between rows."""
    values = {name: summary[name].values.tolist() for name in (dim, *columns)}
    count = summary.sizes[dim]
    for words in values.values():
        are_names = all(isinstance(word, str) and 0 < len(word) <= LONGEST_WORDS for word in words)
        if are_names and len(set(words)) == count:
            return list(map(as_text, words))
    numeric = [name for name in columns if not isinstance(values[name][0], str)]
    varying = [name for name in numeric if len(set(values[name])) > 1] or numeric
    shown = varying[:MOST_VALUES]
    distinct = len(set(zip(*(values[name] for name in shown), strict=True)))
    for digits in (3, 6, 12):
        labels = [
            ", ".join(f"{symbol(name)} = {values[name][k]:.{digits}g}" for name in shown)
            for k in range(count)
        ]
        if len(set(labels)) == distinct:
            break
    return labels if shown == varying else [f"{k}: {label}, …" for k, label in enumerate(labels)]
