"""Imports run one way. Theory and simulation never meet, so their agreement is evidence."""

import ast
import json
import re
import subprocess
import sys
from graphlib import TopologicalSorter

import pytest
from helpers import ROOT

import stochosc
from stochosc.analyses.registry import ANALYSES, DECLARATIONS, STAGES
from stochosc.code_hash import imported_by, reached_from
from stochosc.files import PACKAGE

NUMERICS = {"models", "dynamics", "eigen", "theory", "simulation", "estimation"}
MAY_IMPORT = {
    "models": {"spreadsheets"},
    "dynamics": {"models"},
    "spectral": set(),
    "eigen": {"models", "dynamics", "spectral", "simulation", "estimation"},
    "theory": {"models", "dynamics", "spectral", "eigen"},
    "simulation": {"models", "dynamics"},
    "estimation": set(),
    "spreadsheets": set(),
    "recordings": {"estimation", "spreadsheets", "theory"},
    "plots": {"spreadsheets"},
    "analyses": {*NUMERICS, "recordings", "plots"},
    "config": {"models", "analyses", "spreadsheets"},
    "sweep": {"models", "analyses", "config", "plots", "spreadsheets"},
}
MODULES = [
    ".".join(file.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__")
    for file in PACKAGE.rglob("*.py")
    if file != PACKAGE / "__init__.py"
]


def modules_in(package):
    return [module for module in MODULES if f"{module}.".startswith(f"stochosc.{package}.")]


def imports_of(package):
    return {name for module in modules_in(package) for name in imported_by(module)}


def test_every_folder_has_its_rule():
    assert {file.parent.name for file in PACKAGE.glob("*/__init__.py")} == set(MAY_IMPORT)


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_imports_run_one_way(layer):
    used = {name.split(".")[1] for name in imports_of(layer)}
    assert used & set(MAY_IMPORT) <= MAY_IMPORT[layer] | {layer}


def test_no_imports_run_in_a_circle():
    """Those inside functions count too, and so do those that the registry makes by name."""
    graph = {module: set(imported_by(module)) for module in MODULES}
    graph["stochosc.analyses.registry"] |= set(DECLARATIONS)
    TopologicalSorter(graph).prepare()


def test_theory_and_simulation_do_not_meet_by_a_detour():
    assert not reached_from(*modules_in("theory")) & set(modules_in("simulation"))
    assert not reached_from(*modules_in("simulation")) & set(modules_in("theory"))


@pytest.mark.parametrize("layer", ["analyses", "theory"])
def test_modes_are_seen_through_their_interface(layer):
    assert not imports_of(layer) & set(modules_in("eigen.grid"))


@pytest.mark.parametrize("module", modules_in("sweep"))
def test_sweeps_name_no_analysis(module):
    own_folders = tuple(f"stochosc.analyses.{name}." for name in ANALYSES)
    assert not [name for name in imported_by(module) if name.startswith(own_folders)]
    file = PACKAGE.parent / f"{module.replace('.', '/')}.py"
    tree = ast.parse(file.read_text(encoding="utf-8") if file.exists() else "")
    texts = (node.value for node in ast.walk(tree) if isinstance(node, ast.Constant))
    names = re.compile("|".join({*ANALYSES, *STAGES, "epsilon"}))
    assert not [text for text in texts if isinstance(text, str) and names.search(text)]


@pytest.mark.parametrize("name", ANALYSES)
def test_each_stage_has_a_rule(name):
    rules = (ROOT / f"rules/{name}.smk").read_text(encoding="utf-8")
    stages = {
        s.name for role in ANALYSES[name].roles.values() if role.summarised for s in role.stages
    }
    assert set(re.findall(r'"results/jobs/(\w+)/\{job\}\.nc"', rules)) == stages


def test_a_stages_hash_covers_what_python_loads_for_it():
    modules = [stage.module for stage in STAGES.values()]
    code = (
        "import importlib, json, sys\n"
        "for module in sys.argv[1:]:\n"
        "    importlib.import_module(module)\n"
        "    own = [name for name in sys.modules if name.startswith('stochosc')]\n"
        "    print(json.dumps([n for n in own if not hasattr(sys.modules.pop(n), '__path__')]))\n"
    )
    lines = subprocess.check_output([sys.executable, "-c", code, *modules], text=True).splitlines()
    for module, line in zip(modules, lines, strict=True):
        assert module in json.loads(line) and set(json.loads(line)) <= reached_from(module)


def test_folders_hold_no_code_that_a_hash_would_miss():
    for file in PACKAGE.glob("*/**/__init__.py"):
        tree = ast.parse(file.read_text(encoding="utf-8"))
        assert len(tree.body) == 1 and ast.get_docstring(tree), file


def test_public_names_resolve():
    assert all(callable(getattr(stochosc, name)) for name in stochosc.__all__)
