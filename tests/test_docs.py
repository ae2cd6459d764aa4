"""The docs' examples run, and their references are complete."""

import os
import re
import subprocess
import sys
from contextlib import redirect_stdout
from io import StringIO
from pathlib import Path

import pytest
import xarray as xr
import yaml
from helpers import ROOT

import stochosc
from stochosc import UntrustedResultWarning
from stochosc.analyses.registry import LONG_NAMES
from stochosc.cli import main
from stochosc.config.schema import Config
from stochosc.errors import Status
from stochosc.sweep.summary import FILE_NAMES


def page(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def anchors(file):
    headings = re.findall(r"^#+ (.*)", file.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_from_own_equations_to_a_map(tmp_path):
    environment = os.environ | {
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    }
    for language, code in re.findall(r"```(\w+)\n(.*?)```", page("own-model.md"), re.DOTALL):
        if language == "yaml":
            (tmp_path / "selkov.yaml").write_text(code)
        else:
            interpreter = (
                ["sh", "-ec"]
                if language == "sh"
                else [sys.executable, "-W", "error::UserWarning", "-c"]
            )
            subprocess.run([*interpreter, code], cwd=tmp_path, env=environment, check=True)
    summary = xr.load_dataset(tmp_path / "results/glycolysis/summary.nc")
    assert (summary.status == 0).all() and summary.robust.any()
    assert (tmp_path / "results/glycolysis/figures/quality_factor.png").exists()


@pytest.mark.slow
@pytest.mark.parametrize("name", ["python.md", "jumps.md", "networks.md", "sampling.md"])
def test_a_python_page_prints_what_it_says(name, tmp_path):
    code = "\n".join(re.findall(r"```python\n(.*?)```", page(name), re.DOTALL))
    command = [sys.executable, "-W", "error::UserWarning", "-c", code]
    printed = subprocess.check_output(command, cwd=tmp_path, text=True).splitlines()
    assert printed == re.findall(r"^print.*  # (.*)", code, re.MULTILINE)
    assert (tmp_path / "sheet.png").stat().st_size > 50_000


def test_the_networks_page_has_a_sound_config(tmp_path):
    (config,) = re.findall(r"```yaml\n(.*?)```", page("networks.md"), re.DOTALL)
    (tmp_path / "study.yaml").write_text(config)
    assert main(["check", str(tmp_path / "study.yaml")]) == 0


@pytest.mark.parametrize(
    "file", sorted({f.stem for f in (ROOT / "config").glob("*.yaml")} - {"starter"})
)
def test_every_shipped_study_is_at_hand_without_a_clone(file, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    name = "default" if file == "config" else file
    assert f"`{name}`" in page("running.md")
    assert main(["init", "--example", name]) == 0
    written, shipped = tmp_path / f"{name}.yaml", ROOT / f"config/{file}.yaml"
    assert yaml.safe_load(written.read_bytes()) == yaml.safe_load(shipped.read_bytes())
    assert b"schema.json" not in written.read_bytes()
    assert main(["check", written.name]) == 0
    assert main(["init", "--example", name]) == 2  # it overwrites nothing


def test_every_public_name_is_documented():
    text = page("python.md")
    assert not [name for name in stochosc.__all__ if f"`{name}" not in text]


def test_the_sunspot_cycle(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    blocks = re.findall(r"```(\w+)\n(.*?)```", page("recordings.md"), re.DOTALL)
    code, command, config = (
        "".join(text for language, text in blocks if language == wanted)
        for wanted in ("python", "sh", "yaml")
    )
    with (
        pytest.warns(UntrustedResultWarning, match="too short to measure the decay"),
        redirect_stdout(StringIO()) as printed,
    ):
        exec(code, {})
    assert printed.getvalue().splitlines() == re.findall(r"^print.*  # (.*)", code, re.MULTILINE)
    assert main(command.split()[1:]) == 0
    assert (tmp_path / "sunspots.png").stat().st_size > 50_000
    (tmp_path / "study.yaml").write_text(config)
    assert main(["check", "study.yaml"]) == 0


def test_every_key_is_documented():
    schema = Config.model_json_schema()
    keys = {key for section in (schema, *schema["$defs"].values()) for key in section["properties"]}
    text = page("config.md")
    assert not {key for key in keys if f"`{key}`" not in text and f"{key}: " not in text}


def test_every_variable_and_status_is_documented():
    indices = {"coefficient", "edge", "cell", "frame_column", "chart_column", "epsilon"}
    names = {name.removesuffix("_se") for name in LONG_NAMES | FILE_NAMES} - indices
    names |= {status.name.lower() for status in Status}
    assert not {name for name in names if f"`{name}`" not in page("datasets.md")}


@pytest.mark.parametrize(
    "file", [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))], ids=lambda f: f.name
)
def test_links_lead_somewhere(file):
    links = re.findall(r'(?:\]\(|src=")(?!http)([^)"#]*)#?([^)"]*)', file.read_text("utf-8"))
    for path, section in links:
        target = file.parent / (path or file.name)
        assert target.exists(), path
        assert not section or section in anchors(target), f"{path}#{section}"
