"""A job's table: the few numbers from each of its points that go into the summary."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    import xarray as xr

Row = dict[str, Any]

# What the summary takes from each stage. A complex quantity is named by its two parts.
SUMMARISED = {
    "modes": (
        *("mu1", "omega1", "eigenvalue_error", "quality_factor", "gap_ratio", "gap_ratio_error"),
        *("beta_re", "beta_im", "isostable_eigenvalue", "isostable_error", "matched_value"),
    ),
    "spectrum": ("spectrum_error", "spectrum_noise", "step_bias"),
    "response": ("response_error", "response_noise", "fdt_error", "fdt_noise", "step_bias"),
    "budget": (
        *("cross_error_truncation", "truncation_by_modes", "cross_error_coupling"),
        *("cross_error_total", "cross_basis_error", "detuning", "frequency_splitting"),
        *("joint_eigenvalue_re", "joint_eigenvalue_im", "synchronised"),
    ),
    "coupling": (
        "cross_error",
        "cross_noise",
        "cross_error_simulation",
        "noise_dominated",
        "step_bias",
    ),
}
INNER_DIMENSION = {
    "beta": "direction",
    "matched_value": "varied",
    "truncation_by_modes": "terms",
    "joint_eigenvalue": "branch",
}


def stem(name: str) -> str:
    return name.removesuffix("_re").removesuffix("_im")


def row_of(key: str, dataset: "xr.Dataset") -> Row:
    row: Row = {
        "key": key,
        "status": int(dataset["status"]),
        "message": str(dataset["message"].item()),
    }
    for name in dict.fromkeys(sum(SUMMARISED.values(), ())):
        if stem(name) in dataset:
            values = dataset.variables[stem(name)].values
            values = (values.imag if name.endswith("_im") else values.real).astype(float)
            row[name] = values if stem(name) in INNER_DIMENSION else values.max()
    return row


def write_table(rows: list[Row], path: Path, **attrs: str) -> None:
    import xarray as xr

    from stochosc.results import stamped, write_result

    variables = {}
    for name in dict.fromkeys(name for row in rows for name in row):
        present = [row[name] for row in rows if name in row]
        blank = np.full(max(map(np.shape, present)), np.nan)
        values = [row.get(name, blank) for row in rows]
        if blank.ndim:
            values = [np.concatenate([v, blank[len(v) :]]) for v in values]
        dims = ("point", INNER_DIMENSION[stem(name)]) if blank.ndim else ("point",)
        variables[name] = (dims, np.array(values), {"long_name": name.replace("_", " ")})
    write_result(stamped(xr.Dataset(variables, attrs=attrs)), path)


def read_tables(paths: list[str]) -> list[Row]:
    """Through netCDF4 directly: for thousands of small files xarray's overhead is the cost."""
    import netCDF4

    rows = []
    for path in paths:
        with netCDF4.Dataset("table", memory=Path(path).read_bytes()) as table:
            table.set_auto_mask(False)
            columns = {name: variable[:].tolist() for name, variable in table.variables.items()}
        rows += [
            dict(zip(columns, values, strict=True))
            for values in zip(*columns.values(), strict=True)
        ]
    return rows
