"""Configs as people type them: the same plan as the clean form, or a message that helps."""

import json
import re
import subprocess
import sys

import jsonschema
import pytest
import yaml
from helpers import ROOT

from stochosc import InputError
from stochosc.cli import main
from stochosc.sweep.plan import load_plan

CLEAN = """\
seed: 1
models:
  neuron:  # modèle
    drift: {v: "v - v^3/3 - w + I", w: "gamma*(v + 0.7 - 0.8*w)"}
    noise: {v: "sqrt(2*D)"}
    parameters: {I: -0.5, gamma: 0.08, D: 0.05}
sweeps:
  map:
    models: [neuron]
    grid:
      D: [0.001, 0.01, 0.1]
      epsilon: [0.05]
    analyses: [modes, coupling]
"""


def load(tmp_path, content):
    path = tmp_path / "étude 1.yaml"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return load_plan([path])


def edited(old, new):
    assert old in CLEAN
    return CLEAN.replace(old, new)


SAME = {
    "unquoted exponent": edited("0.001", "1e-3"),
    "quoted numbers": edited("0.01,", "'0.01',").replace("seed: 1", 'seed: "1"'),
    "stars": edited("^", "**"),
    "unicode minus": edited("-", "−"),
    "greek axis": edited("epsilon", "ε"),
    "greek in an expression": edited('"gamma*', '"γ*'),
    "superscript": edited("^3", "³"),
    "curly quotes": edited('"sqrt(2*D)"', "“sqrt(2*D)”"),
    "crlf": edited("\n", "\r\n"),
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "code page in a comment": CLEAN.encode("cp1252"),
    "json with tabs": json.dumps(yaml.safe_load(CLEAN), indent="\t"),
    "unsorted": edited("0.001, 0.01, 0.1", "0.1, 0.001, 0.01"),
    "generated": edited("[0.001, 0.01, 0.1]", "{geomspace: [0.1, 1e-3, 3]}"),
    "single values": edited("[0.05]", "0.05").replace("[neuron]", "neuron"),
    "no-break spaces": edited("    ", "\u00a0" * 4),
    "empty section": CLEAN + "    coupling:\n",
    "merge key": edited("    noise:", "    <<: {calculus: ito}\n    noise:"),
}


@pytest.mark.parametrize("name", SAME)
def test_same_as_the_clean_form(tmp_path, name):
    assert list(load(tmp_path, SAME[name]).jobs) == list(load(tmp_path, CLEAN).jobs)


@pytest.mark.parametrize("name", ["γ", "lambda", "E", "N", "on", "no", "pi"])
def test_a_parameters_name_changes_nothing(tmp_path, name):
    clean, renamed = (
        load(tmp_path, text).study.sweeps["map"].members["neuron"].model
        for text in (CLEAN, edited("gamma", name))
    )
    assert (renamed.structure, renamed.structure_values) == (
        clean.structure,
        clean.structure_values,
    )


BOMB = "a: &a [x, x, x, x, x, x, x, x, x]\n" + "".join(
    f"{b}: &{b} [{', '.join([f'*{a}'] * 9)}]\n"
    for a, b in zip("abcdefghij", "bcdefghijk", strict=True)
)
HUGE = "{linspace: [0.1, 1, 10000]}"
MISTAKES = {
    "unknown key": (
        edited("analyses", "analysis"),
        "line 13: sweeps.map.analysis: unknown key. Did you mean 'analyses'",
    ),
    "unknown analysis": (edited("coupling]", "copling]"), "Did you mean 'coupling'"),
    "unknown model": (
        edited("[neuron]", "[nueron]"),
        "line 9: sweeps.map.models[0]: no model 'nueron'. Did you mean 'neuron'",
    ),
    "duplicate key": (CLEAN + "seed: 2\n", "line 14: seed: duplicate key, also on line 1"),
    "unknown symbol": (
        edited("w + I", "w + J"),
        "line 4: models.neuron.drift.v: unknown symbol 'J'",
    ),
    "missing star": (edited("2*D", "2D"), "write 2*D"),
    "decimal comma": (
        edited("[0.05]", "0,05"),
        "line 12: sweeps.map.grid.epsilon: '0,05' has a decimal comma",
    ),
    "decimal comma in a list": (edited("[0.05]", "[0,05]"), "decimal comma; write 0.05"),
    "decimal commas in a list": (edited("[0.05]", "[0,1, 0,2]"), "decimal comma; write 0.1"),
    "decimal comma in braces": (
        edited("-0.5", "-0,5"),
        "parameters.I: '-0,5' looks like a decimal comma",
    ),
    "unquoted comma": (edited('"sqrt(2*D)"', "max(D, 1)"), "needs quotes"),
    "foreign axis": (
        edited("      D:", "      gama:"),
        "grid.gama: for neuron, the model has no parameter 'gama'. Did you mean 'gamma'",
    ),
    "repeated value": (edited("0.01,", "1e-3,"), "0.001 is repeated"),
    "negative noise": (edited("0.001", "-0.001"), "negative noise: 'sqrt(2*D)' with D = -0.001"),
    "no strength": (edited("      epsilon: [0.05]\n", ""), "coupling needs a strength"),
    "strength without a pair": (edited(", coupling]", "]"), "add coupling to 'analyses'"),
    "two epsilons": (edited("gamma", "epsilon"), "rename the parameter"),
    "idle settings": (CLEAN + "    spectrum: {dt: 0.1}\n", "add spectrum to 'analyses'"),
    "partner's variable": (
        CLEAN + "    coupling: {function: other.x}\n",
        "coupling.function: for neuron, unknown symbol 'other.x'",
    ),
    "bad number": (CLEAN + "    rtol: -1\n", "rtol: the value should be greater"),
    "path as a name": (edited("map:", "../map:"), "becomes a folder"),
    "shell in a name": (edited("map:", "$(touch x):"), "becomes a folder"),
    "taken name": (edited("map:", "Points:"), "is taken"),
    "code page in a value": (edited("gamma", "µ").encode("cp1252"), "save the file as UTF-8"),
    "tab": (edited("    noise", "\tnoise"), "line 5"),
    "python tag": (edited("seed: 1", "seed: !!python/object/apply:os.getpid []"), "plain data"),
    "tower": (edited("0.08", "9^9^9^9"), "not a finite"),
    "long axis": (edited("[0.05]", "{linspace: [0, 1, 1e12]}"), "limit"),
    "huge grid": (
        edited("[0.05]", f"{HUGE}\n      I: {HUGE}\n      gamma: {HUGE}"),
        "3,000,000,000,000 points, past the limit",
    ),
    "alias bomb": (BOMB, "past the limits"),
    "deep nesting": ("[" * 5000, "deep"),
    "empty": ("# nothing\n", "is empty"),
    "no sweeps": ("seed: 1\n", "sweeps: a value is required"),
    "a list": ("- 1\n", "expected 'key: value' pairs"),
}


@pytest.mark.parametrize("name", MISTAKES)
def test_mistake(tmp_path, name):
    content, words = MISTAKES[name]
    with pytest.raises(InputError, match=re.escape(words)):
        load(tmp_path, content)


def test_modes_are_shared_by_coupling_strengths_and_sweeps(tmp_path):
    plan = load(
        tmp_path,
        edited("[0.05]", "[0.01, 0.05]") + "  again: {models: neuron, grid: {D: [0.1, 0.2]}}\n",
    )
    assert sum(len(job.tasks) for job in plan.jobs.values() if job.stage == "modes") == 4


@pytest.mark.parametrize(
    ("text", "stages"),
    [
        (edited("seed: 1", "seed: 2"), {"coupling"}),
        (CLEAN + "    coupling: {modes: 2}\n", {"budget", "coupling"}),
        (CLEAN + "    rtol: 1e-4\n", {"modes", "budget", "coupling"}),
        (edited("0.7", "0.6"), {"modes", "budget", "coupling"}),
        (
            CLEAN
            + "    plots: {dpi: 50}\n    quality_threshold: 3\n    coupling: {error_level: 0.2}\n",
            set(),
        ),
    ],
)
def test_a_change_touches_only_what_depends_on_it(tmp_path, text, stages):
    before = load(tmp_path, CLEAN).jobs
    assert {
        job.stage for key, job in load(tmp_path, text).jobs.items() if key not in before
    } == stages


def test_published_schema_is_current(capsys):
    main(["schema"])
    assert json.loads(capsys.readouterr().out) == json.loads(
        (ROOT / "config/schema.json").read_text()
    )


@pytest.mark.parametrize(
    "path", sorted((ROOT / "config").glob("*.yaml")), ids=lambda path: path.name
)
def test_shipped_config(path, capsys):
    schema, data = (
        json.loads((ROOT / "config/schema.json").read_text()),
        yaml.safe_load(path.read_text(encoding="utf-8")),
    )
    jsonschema.validate(data, schema)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(data | {"sweep": {}}, schema)
    assert main(["check", str(path)]) == 0
    assert re.search(r"\d+ points in \d+ jobs", capsys.readouterr().out)


def test_planning_needs_no_heavy_import():
    code = (
        "import sys, stochosc.sweep.session, stochosc.sweep.layout, stochosc.sweep.plan as plan;"
        "plan.load_plan([sys.argv[1]]); print(*sys.modules)"
    )
    loaded = subprocess.check_output(
        [sys.executable, "-c", code, ROOT / "config/paper.yaml"], text=True
    ).split()
    assert not {"numpy", "scipy", "sympy", "numba", "xarray"} & set(loaded)
