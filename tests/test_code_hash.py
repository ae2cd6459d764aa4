"""What makes a stage's code count as changed."""

import os
import shutil
import subprocess
import sys

import pytest

from stochosc import store
from stochosc.files import PACKAGE

SOURCES = {
    "stage": '''"""A stage."""
from typing import TYPE_CHECKING

from stochosc import near

if TYPE_CHECKING:
    import stochosc.typed

KERNEL = f"import math\\nfrom stochosc.called import {'SIZE'}"


def compute(x):
    """Its result."""
    from stochosc.lazy import SCALE  # on demand

    return near.twice(x) * SCALE, f"{x:.3g} # no comment", None
''',
    "near": "import stochosc.far\n\ndef twice(x):\n    return 2 * x\n",
    "far": "LIMIT = 1\n",
    "lazy": "SCALE = 1\n",
    "called": "SIZE = 1\n",
    "typed": "KIND = 1\n",
    "apart": "OTHER = 1\n",
}


@pytest.fixture(scope="module")
def hash_after(tmp_path_factory):
    package = tmp_path_factory.mktemp("code") / "stochosc"
    package.mkdir()
    for name in ("__init__", "code_hash", "files", "store"):
        shutil.copy(PACKAGE / f"{name}.py", package)

    def changed(module="stage", old="", new=""):
        assert old in SOURCES[module]
        for name, text in (SOURCES | {module: SOURCES[module].replace(old, new)}).items():
            (package / f"{name}.py").write_text(text)
        code = "from stochosc.code_hash import code_digest; print(code_digest('stochosc.stage'))"
        environment = os.environ | {"STOCHOSC_CACHE": str(package.parent / "cache")}
        command = [sys.executable, "-S", "-c", code]
        return subprocess.check_output(command, cwd=package.parent, env=environment)

    return changed


@pytest.mark.parametrize(
    ("module", "old", "new", "counts"),
    [
        ("stage", "A stage.", "import stochosc.apart", False),
        ("stage", '    """Its result."""\n', "", False),
        ("stage", "# on demand", "# later\n\n", False),
        ("near", "2 * x", "(\n2*x\n)", False),
        ("typed", "1", "2", False),
        ("apart", "1", "2", False),
        ("stage", "# no comment", "# but text", True),
        ("stage", ".3g", ".4g", True),
        ("stage", "None", "'None'", True),
        ("near", "2 * x", "2 + x", True),
        ("far", "1", "1.0", True),
        ("lazy", "1", "2", True),
        ("called", "1", "2", True),
    ],
)
def test_a_change(hash_after, module, old, new, counts):
    assert (hash_after(module, old, new) != hash_after()) == counts


def test_processes_take_turns_at_making_an_entry(tmp_path, monkeypatch):
    monkeypatch.setenv("STOCHOSC_CACHE", str(tmp_path))
    monkeypatch.setattr(store, "LONGEST_WAIT", 0.2)
    waits = []
    monkeypatch.setattr(store.time, "sleep", waits.append)
    with store.in_turn("first"), store.in_turn("second"):
        assert not waits
        with store.in_turn("first"):  # nobody waits for ever
            assert waits
    assert not list(tmp_path.iterdir())
