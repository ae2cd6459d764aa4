import os
import shutil

import pytest
from helpers import ROOT, SMALL_STUDY, run_study
from hypothesis import settings

os.environ.setdefault("STOCHOSC_CACHE", str(ROOT / ".kernel_cache"))

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def finished_run(tmp_path_factory):
    """The folder of an uninterrupted run of SMALL_STUDY, and what it printed. Read only."""
    folder = tmp_path_factory.mktemp("résultats de l'étude")
    return folder, run_study(folder, SMALL_STUDY).stdout


@pytest.fixture
def resumed(finished_run, tmp_path):
    """A copy of that folder."""
    shutil.copytree(finished_run[0], tmp_path / "copy")
    return tmp_path / "copy"
