"""A recording's result in a few lines."""

import math

import xarray as xr

from stochosc.errors import Status


def with_error(value: float, error: float) -> str:
    """Both to the error's second digit."""
    if not 0 < error < math.inf:
        return f"{value:.4g}"
    digits = math.floor(math.log10(max(abs(value), error))) - math.floor(math.log10(error)) + 2
    return f"{value:#.{digits}g} ± {error:#.2g}"


def quality(result: xr.Dataset) -> str:
    value, low, high = (float(result[f"quality_factor{end}"]) for end in ("", "_low", "_high"))
    return f"{value:.3g} ({low:.3g} to {high:.3g})"


def report(result: xr.Dataset) -> str:
    rows = {}
    if "eigenvalue" in result:
        unit = f" per {unit}" if (unit := result.attrs["time_unit"]) else ""
        rows["variables"] = ", ".join(result["variable"].values)
        for name in ("mu1", "omega1"):
            rows[name] = with_error(float(result[name]), float(result[f"{name}_error"])) + unit
        rows["quality_factor"] = quality(result)
        rows |= {name: f"{float(result[name]):.2g}" for name in ("lorentzian_p", "markov_p")}
    status = Status(int(result["status"]))
    rows |= {
        "status": f"{status.value} ({status.name.lower()})",
        "message": result["message"].item(),
    }
    return "\n".join(f"{name:16}{text}" for name, text in rows.items() if text)
