"""Snakemake as a child process, with one live line in place of its job log.

The child counts the points, since only it knows the study with all overrides. It reports through
files in a folder, so that it runs on undisturbed if this process is killed.
"""

import json
import os
import re
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

REPORTS = "STOCHOSC_REPORTS"  # the environment variable that names the folder
BEGUN, COUNTS, CLOSING = "begun", "counts.json", "closing.txt"
POLL_SECONDS = 0.25
GRACE_SECONDS = 5  # for a child that has had the terminal's Ctrl-C itself
SHOWN_LINES = 8

_CAUSE = re.compile(r"^(stochosc: |[\w.]*(Error|Exception): |.*SLURM-job .* failed).*", re.M)


class Progress(NamedTuple):
    done: int
    points: int
    flagged: int
    share: float  # of the expected CPU time
    seconds_left: float | None

    def __str__(self) -> str:
        counts = f"{self.done:,} of {self.points:,} points, {self.flagged:,} flagged"
        if self.done == self.points:
            return f"{counts}, summarising"
        if self.seconds_left is None:
            return counts
        unit, size = next(u for u in _UNITS if self.seconds_left >= 2 * u[1] or u[1] == 1)
        return f"{counts}, about {self.seconds_left / size:.0f} {unit} left"


_UNITS = (("days", 86400), ("h", 3600), ("min", 60), ("s", 1))


class Outcome(NamedTuple):
    code: int
    begun: bool  # False for a dry run, a report, a mistaken option and the like
    closing: str
    log: Path

    def causes(self) -> str:
        """What went wrong, in a few lines from the log."""
        text = self.log.read_text(encoding="utf-8", errors="replace")
        found = list(dict.fromkeys(match[0] for match in _CAUSE.finditer(text)))
        lines = found[:SHOWN_LINES] or text.splitlines()[-SHOWN_LINES:]
        return "\n".join([*lines, f"The run failed. Its log is {self.log}"])


def run_in_terminal(command: list[str], directory: Path) -> int:
    """Watch the run, say how it ended, and return its exit code."""
    try:
        outcome = run_watched(
            command,
            directory,
            lambda child: signal.signal(signal.SIGTERM, lambda *_: child.terminate()),
        )
    except KeyboardInterrupt:
        print("stochosc: stopped. The same command resumes the run.", file=sys.stderr)
        return 128 + signal.SIGINT
    if not outcome.begun:
        sys.stderr.write(outcome.log.read_text(encoding="utf-8", errors="replace"))
        outcome.log.unlink()
    elif outcome.code:
        print(outcome.causes(), file=sys.stderr)
    else:
        print(outcome.closing or f"The run's log is {outcome.log}", file=sys.stderr)
    return outcome.code


def run_watched(
    command: list[str],
    directory: Path,
    on_start: Callable[[subprocess.Popen[bytes]], object] = lambda child: None,
) -> Outcome:
    from stochosc.display import Display

    stamp = time.strftime("%Y-%m-%dT%H%M%S")
    log = directory.absolute() / f".snakemake/log/{stamp}.{os.getpid()}.stochosc.log"
    log.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as folder, log.open("wb") as stream:
        reports = Path(folder)
        child = subprocess.Popen(command, stderr=stream, env=os.environ | {REPORTS: folder})
        on_start(child)
        try:
            while child.poll() is None and not (reports / BEGUN).exists():
                time.sleep(POLL_SECONDS)
            with Display() as display:
                display.show("starting")
                while child.poll() is None:
                    with suppress(FileNotFoundError):
                        progress = Progress(*json.loads((reports / COUNTS).read_bytes()))
                        display.show(str(progress), progress.share)
                    time.sleep(POLL_SECONDS)
        except KeyboardInterrupt:
            _stop(child)
            raise
        closing = reports / CLOSING
        lines = closing.read_text(encoding="utf-8") if closing.exists() else ""
        return Outcome(child.returncode, (reports / BEGUN).exists(), lines, log)


def _stop(child: subprocess.Popen[bytes]) -> None:
    try:
        child.wait(GRACE_SECONDS)
    except subprocess.TimeoutExpired:
        child.send_signal(signal.SIGINT)
        child.wait()
