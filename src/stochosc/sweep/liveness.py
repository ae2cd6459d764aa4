"""Which runs and clean-ups in a folder are alive. Snakemake's locks do not say whose they are."""

import atexit
import json
import os
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

from stochosc.errors import InputError
from stochosc.files import write_text

RECORDS = Path(".snakemake/stochosc/runs")
CLEANINGS = Path(".snakemake/stochosc/cleanings")
HEARTBEAT = 30  # seconds
SILENCE = 600  # after which a run on another host counts as dead


def _age(pid: int) -> float:
    """The process's start since boot: unlike the wall clock, that is never adjusted."""
    return psutil.Process(pid).create_time() - psutil.boot_time()


def announce_run(folder: Path) -> None:
    """A run and a clean-up each record themselves and then look for the other, so one yields."""
    record = _announce(folder / RECORDS)
    if living := _living(folder / CLEANINGS):
        record.unlink()
        raise InputError(f"`stochosc clean` is at work in {folder} ({living[0]}). Wait for it.")


@contextmanager
def without_runs(folder: Path) -> Iterator[None]:
    """Raises InputError during a run, and keeps new ones from starting."""
    record = _announce(folder / CLEANINGS)
    try:
        if living := _living(folder / RECORDS):
            raise InputError(
                f"a run is at work in {folder.absolute()} ({living[0]}). Clean when it has ended."
            )
        yield
    finally:
        record.unlink(missing_ok=True)


def _living(records: Path) -> list[str]:
    return list(filter(None, map(_alive, records.glob("*.json"))))


def _announce(records: Path) -> Path:
    """Record this process for as long as it lives."""
    host, pid = socket.gethostname(), os.getpid()
    record = (records / f"{host}-{pid}.json").absolute()
    write_text(record, json.dumps({"host": host, "pid": pid, "started": _age(pid)}))
    atexit.register(record.unlink, missing_ok=True)

    def beat() -> None:
        while True:
            time.sleep(HEARTBEAT)
            with suppress(OSError):
                os.utime(record)

    threading.Thread(target=beat, daemon=True).start()
    return record


def _alive(record: Path) -> str | None:
    """A description of the run, if it is alive."""
    try:
        run = json.loads(record.read_text(encoding="utf-8"))
        if run["host"] != socket.gethostname():
            alive = time.time() - record.stat().st_mtime < SILENCE
            return (
                f"on {run['host']}; it counts as dead after {SILENCE} s of silence"
                if alive
                else None
            )
        if psutil.Process(run["pid"]).status() == psutil.STATUS_ZOMBIE:
            return None
        return f"process {run['pid']}" if abs(_age(run["pid"]) - run["started"]) < 2 else None
    except (FileNotFoundError, psutil.NoSuchProcess):
        return None


def clear_dead_runs(folder: Path) -> bool:
    """Remove what dead runs have left. Raises InputError if a live run may hold the locks."""
    runs = {record: _alive(record) for record in (folder / RECORDS).glob("*.json")}
    locks = [lock for lock in (folder / ".snakemake/locks").glob("*.lock") if _ours(lock)]
    living = list(filter(None, runs.values()))
    if living and locks:
        raise InputError(
            f"another run is at work in {folder.absolute()} ({living[0]}). Wait for it, or stop it."
        )
    if living or not runs:
        return False
    for leftover in [*locks, *(folder / "results").rglob(".*.partial"), *runs]:
        leftover.unlink(missing_ok=True)
    return True


def _ours(lock: Path) -> bool:
    """Another workflow may be at work in the same folder."""
    try:
        locked = lock.read_text(errors="replace")
    except FileNotFoundError:
        return False
    return "results/jobs/" in locked or "/summary.nc" in locked
