"""What `stochosc run` shows in a terminal."""

import os
import pty
import re
import shutil
import subprocess
import sys
import termios
from contextlib import suppress

import pytest
from helpers import ROOT, SMALL_STUDY, changed, write_study

from stochosc import open_point
from stochosc.errors import Status
from stochosc.results import write_result
from stochosc.sweep.plan import load_plan
from stochosc.sweep.tally import Tally
from stochosc.sweep.watch import Progress


def in_terminal(folder, study, *options, env=None):
    """The exit code, all that was written, and the lines that stay on the screen."""
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (40, 120))
    line = [sys.executable, "-m", "stochosc", "run", write_study(folder, study), *options]
    run = subprocess.Popen(
        line, cwd=folder, stdout=terminal, stderr=terminal, env=os.environ | (env or {})
    )
    os.close(terminal)
    written = b""
    with suppress(OSError):  # how Linux reports that the other end has closed
        while part := os.read(screen, 4096):
            written += part
    os.close(screen)
    text = written.decode()
    return run.wait(), text, [line.rpartition("\r")[2] for line in text.split("\r\n")[:-1]]


@pytest.mark.slow
def test_one_live_line_and_then_the_closing_lines(tmp_path):
    study = changed(SMALL_STUDY, grid={"D": [0, 0.1, 0.2], "epsilon": 0.05})
    code, text, lines = in_terminal(tmp_path, study)
    assert code == 0 and re.search(r"\d of 3 points, 1 flagged, about \d+ (s|min) left", text)
    assert len(lines) == 4 and lines[0].startswith("Results are in") and "zero_noise" in lines[3]
    (log,) = tmp_path.glob(".snakemake/log/*.stochosc.log")
    assert "Finished jobid" in log.read_text() and "Finished jobid" not in text


@pytest.mark.slow
@pytest.mark.parametrize(
    ("option", "code", "words"),
    [
        ("--job-log", 0, "Nothing to be done"),
        ("-n", 0, "Nothing to be done"),
        ("--no-such-option", 2, "unrecognized arguments"),
    ],
)
def test_snakemake_speaks_where_it_is_asked(resumed, option, code, words):
    outcome = in_terminal(resumed, SMALL_STUDY, option)
    assert outcome[0] == code and words in outcome[1]
    assert not list(resumed.glob(".snakemake/log/*.stochosc.log"))


@pytest.mark.slow
def test_a_crash_shows_its_cause_and_the_log(tmp_path):
    shutil.copytree(ROOT / "src", tmp_path / "src")
    with (tmp_path / "src/stochosc/analyses/modes/compute.py").open("a") as source:
        source.write("compute = lambda *arguments: 1 / 0\n")
    environment = {"PYTHONPATH": str(tmp_path / "src")}
    arguments = ("--directory", "elsewhere")
    for name in ("Snakefile", "rules", "scripts", "profiles", "report", "envs"):
        (tmp_path / name).symlink_to(ROOT / name)
    code, _, lines = in_terminal(tmp_path, SMALL_STUDY, *arguments, env=environment)
    assert code == 1 and lines[0] == "ZeroDivisionError: division by zero" and len(lines) < 5
    assert "Traceback" in (tmp_path / lines[-1].partition("Its log is ")[2]).read_text()


def test_the_count_follows_the_files(resumed, monkeypatch):
    monkeypatch.setattr("stochosc.sweep.tally.READING_SECONDS", 60)
    point = open_point(resumed / "results/small", D=0.1)["coupling"]
    os.unlink(point.encoding["source"])
    tally = Tally(load_plan([resumed / "study.yaml"]), resumed / "results")
    first = tally.count()
    assert first[:3] == (1, 2, 0) and 0.5 < first.share < 1 and first.seconds_left is None
    write_result(point.assign(status=int(Status.STEP_BIAS)), point.encoding["source"])
    assert tally.count() == (2, 2, 1, 1, 0)


def test_the_line():
    assert (
        str(Progress(1200, 30000, 3, 0.1, 9000))
        == "1,200 of 30,000 points, 3 flagged, about 2 h left"
    )
