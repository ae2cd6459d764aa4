"""The models of the tests' corpus. It uses only names that every release has."""

import warnings
from pathlib import Path
from typing import Any

import xarray as xr
import yaml

import stochosc

ROOT = Path(__file__).parents[1]
CORPUS = yaml.safe_load((ROOT / "tests/corpus.yaml").read_text(encoding="utf-8"))


def solved(case: dict[str, Any]) -> xr.Dataset:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # a flag is in the result too
        return stochosc.eigenmodes(stochosc.Model.from_dict(case["model"]), case.get("rtol", 1e-5))
