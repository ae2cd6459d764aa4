"""Imports run one way. Theory and simulation never meet, so their agreement is evidence."""

import re

import pytest

import stochosc
from stochosc.files import PACKAGE
from stochosc.sweep.tasks import CODE

MAY_IMPORT = {
    "models": set(),
    "dynamics": {"models"},
    "spectral": set(),
    "eigen": {"models", "dynamics", "spectral"},
    "theory": {"models", "dynamics", "spectral", "eigen"},
    "simulation": {"models", "dynamics"},
    "estimation": set(),
    "plots": set(),
    "sweep": {"models", "dynamics", "eigen", "theory", "simulation", "estimation"},
}


def imports(file):
    found = set()
    for module, names in re.findall(
        r"from stochosc\.([\w.]+) import (\w*)", file.read_text(encoding="utf-8")
    ):
        path = PACKAGE / module.replace(".", "/")
        found.add(path / f"{names}.py" if path.is_dir() else path.with_suffix(".py"))
    return found


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_imports_run_one_way(layer):
    used = {
        path.relative_to(PACKAGE).parts[0]
        for file in (PACKAGE / layer).rglob("*.py")
        for path in imports(file)
    }
    assert used & set(MAY_IMPORT) <= MAY_IMPORT[layer] | {layer}


@pytest.mark.parametrize("stage", CODE)
def test_a_stages_hash_covers_the_code_that_it_runs(stage):
    reached, waiting = set(), {PACKAGE / f"sweep/stages/{stage}.py"}
    while waiting:
        reached |= waiting
        waiting = set().union(*map(imports, waiting)) - reached
    hashed = {file for pattern in CODE[stage] for file in PACKAGE.glob(pattern)}
    assert {path.name for path in reached - hashed} <= {"errors.py", "files.py", "cache.py"}


def test_public_names_resolve():
    assert all(callable(getattr(stochosc, name)) for name in stochosc.__all__)
