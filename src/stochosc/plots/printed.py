"""Each number that Pérez-Cervera et al. (2023) print, beside the computed one."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from stochosc.files import write_text
from stochosc.plots.paper import MODELS
from stochosc.results import open_cell
from stochosc.spreadsheets.writing import write_csv

LAMBDA_1 = {"coherent": -0.048 + 0.698j, "noisy": -0.168 + 0.241j}
QUALITY = {"coherent": {"text": 14.5, "Fig. 3": 14.3}, "noisy": {"text": 1.43}}
HIGHER = {"coherent": [-0.18 + 1.42j], "noisy": [-0.42 + 0.64j, -0.73 + 1.11j]}
DETUNED = {-0.25: -0.047 + 0.748j, -0.1: -0.047 + 0.9j}
BETAS = {
    "harmonic": {"v": 3.87j},
    "stuart_landau": {"x": -0.641 + 0.297j, "y": -0.297 - 0.641j},
    "snic": {"x": -1.38 - 1.3j, "y": 0.54 - 0.19j},
}
PARAMETERS = {
    "harmonic_coherent": {"gamma": 0.096, "omega0": 0.699},
    "stuart_landau_coherent": {"b": -0.3, "D": 0.04},
    "snic_coherent": {"m": 1.216, "D": 0.0119},
    "harmonic_noisy": {"gamma": 0.337, "omega0": 0.294},
    "stuart_landau_noisy": {"b": -0.713, "D": 0.0995},
    "snic_noisy": {"m": 0.99, "D": 0.01125},
}

Row = tuple[str, str, str, complex, complex]  # where, model, quantity, printed, computed


def _rows(results: Path) -> Iterator[Row]:
    for figure, regime in enumerate(LAMBDA_1, 1):
        for name, title in MODELS.items():
            label, model = f"{title}, {regime}", f"{name}_{regime}"
            modes = open_cell(results / "single", model=model)["modes"]
            yield f"Fig. {figure}", label, "λ₁", LAMBDA_1[regime], modes["eigenvalue"].values[0]
            for where, quality in QUALITY[regime].items():
                yield where, label, "quality factor", quality, modes["quality_factor"].item()
            matched = open_cell(results / "matching", model=f"matched_{model}")["modes"]
            for k, (parameter, value) in enumerate(PARAMETERS[model].items()):
                found = (
                    matched["matched_value"].values[k]
                    if "matched_value" in matched
                    else float("nan")
                )
                yield f"Fig. {figure}", label, f"{parameter}, by matching", value, found
            for k, higher in enumerate(HIGHER[regime] if name == "snic" else (), 1):
                yield "Fig. 6", label, f"λ{'₁₂₃'[k]}", higher, modes["eigenvalue"].values[k]
    # The phase of Q* is free, so only sizes and ratios of beta can be compared.
    for name, printed in BETAS.items():
        modes = open_cell(results / "forced", model=f"{name}_noisy")["modes"]
        betas = dict(zip(modes["variable"].values, modes["beta"].values, strict=True))
        for variable, beta in printed.items():
            yield (
                "Fig. 4",
                f"{MODELS[name]}, noisy",
                f"abs β along {variable}",
                abs(beta),
                abs(betas[variable]),
            )
        if len(printed) == 2:
            yield (
                "Fig. 4",
                f"{MODELS[name]}, noisy",
                "β_y / β_x",
                printed["y"] / printed["x"],
                betas["y"] / betas["x"],
            )
    for b, eigenvalue in DETUNED.items():
        partner = open_cell(results / "detuned_pair", partner_b=b)["partner_modes"]
        yield "Fig. 5", f"Stuart-Landau, b = {b}", "λ₁", eigenvalue, partner["eigenvalue"].values[0]


def _text(value: complex, digits: int) -> str:
    value = complex(value)
    if not value.imag:
        return f"{value.real:.{digits}g}"
    return f"{round(value.real, digits) + 0:g} + {round(value.imag, digits):g}i".replace(
        "+ -", "- "
    )


def write_comparison(results: Path, table: Path, markdown: Path) -> None:
    rows = [
        (
            where,
            model,
            quantity,
            _text(printed, 4),
            _text(computed, 5),
            f"{abs(computed - printed):.1g}",
        )
        for where, model, quantity, printed, computed in _rows(results)
    ]
    columns = ["where", "model", "quantity", "printed", "computed", "difference"]
    write_csv(table, pd.DataFrame(rows, columns=columns).to_csv(index=False))
    lines = [f"| {' | '.join(row)} |\n" for row in (columns, ["---"] * len(columns), *rows)]
    write_text(markdown, "".join(lines))
