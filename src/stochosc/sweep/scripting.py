"""What every rule's script begins with."""

import gc
import logging
import os
import resource
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import version

from stochosc.errors import InputError

# Up to this release xarray imports dask and distributed just to see whether they are in use, which
# doubles a job's start-up, so they are hidden from it. Later ones would trip over the hiding.
EAGER_XARRAY = (2026, 9)


def without_statistics() -> None:
    """For a job that only draws. seaborn does without these, which take a second to import."""
    sys.modules.update(dict.fromkeys(("scipy.stats", "scipy.cluster")))  # type: ignore[arg-type]


@contextmanager
def logged(path: str, needs: tuple[str, ...] = ()) -> Iterator[None]:
    """Send progress, warnings and a crash's traceback to the rule's log. `needs` names what
    the job uses of dask and distributed."""
    # HDF5's locks fail on some shared disks, and no two jobs ever write one file.
    os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")
    gc.set_threshold(100_000)  # loading the libraries would trigger many needless collections
    if tuple(map(int, version("xarray").split(".")[:2])) <= EAGER_XARRAY:
        sys.modules.update(dict.fromkeys({"dask", "distributed"} - set(needs)))  # type: ignore[arg-type]
    logging.basicConfig(
        filename=path, filemode="w", format="%(asctime)s %(message)s", encoding="utf-8"
    )
    logging.captureWarnings(True)
    log = logging.getLogger("stochosc")
    log.setLevel(logging.INFO)
    try:
        yield
    except (InputError, OSError) as error:
        log.exception("the job failed")
        sys.exit(f"stochosc: {error}")
    except Exception:
        log.exception("the job crashed")
        raise
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        2**20 if sys.platform == "darwin" else 2**10
    )
    log.info("the job took %.2f CPU seconds and %.0f MB", time.process_time(), peak)
    gc.freeze()  # which spares the interpreter a last collection on its way out
