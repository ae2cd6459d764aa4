"""Refuses a SLURM setup in which Snakemake would wait for a finished job without end."""

import re
import shutil
import subprocess

from stochosc.errors import InputError

# The plugin lets its pauses between status checks grow to this, and squeue shows a finished job
# only for MinJobAge.
LONGEST_PAUSE_SECONDS = 180
SACCT_BELOW_FIRST_PAUSES = 3  # the plugin turns to sacct where MinJobAge is under so many
ANSWER_SECONDS = 30


def _cluster_config() -> dict[str, str]:
    try:
        text = subprocess.check_output(
            ["scontrol", "show", "config"],
            text=True,
            stderr=subprocess.DEVNULL,
            timeout=ANSWER_SECONDS,
        )
    except (OSError, subprocess.SubprocessError):
        return {}  # the plugin has its own message for a cluster that does not answer
    return dict(re.findall(r"^(\w+)\s*= (\S+)", text, re.MULTILINE))


def require_visible_jobs(status_command: str | None, first_pause: int) -> None:
    """The arguments are the plugin's settings, from whichever profile or option."""
    config = _cluster_config()
    if "MinJobAge" not in config:
        return
    age = int(config["MinJobAge"])
    has_sacct = bool(shutil.which("sacct"))
    storage = config.get("AccountingStorageType", "(null)")
    accounting = has_sacct and storage not in ("accounting_storage/none", "(null)")
    remembered = age == 0 or age >= LONGEST_PAUSE_SECONDS  # 0 is for ever
    falls_back = age < SACCT_BELOW_FIRST_PAUSES * first_pause
    if accounting if has_sacct and (status_command == "sacct" or falls_back) else remembered:
        return
    if accounting:
        remedy = "Add --slurm-status-command sacct."
    elif remembered and age:
        most = age // SACCT_BELOW_FIRST_PAUSES
        remedy = (
            "Add --slurm-status-command squeue, with a "
            f"--slurm-init-seconds-before-status-checks of {most} or less."
        )
    else:
        remedy = (
            f"Ask for a MinJobAge of {LONGEST_PAUSE_SECONDS} s or more, or run within one "
            "allocation: srun -c 16 stochosc run <config> --cores 16."
        )
    raise InputError(
        f"Snakemake could wait without end for a finished job: this cluster has "
        f"MinJobAge = {age} s and {'' if accounting else 'no '}accounting. {remedy}"
    )
