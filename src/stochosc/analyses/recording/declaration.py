"""A recording's stage, its cost, and its share of the summary."""

import json
import math
from dataclasses import dataclass
from pathlib import PurePosixPath

from stochosc.analyses.recording.request import RecordingRequest
from stochosc.analyses.tasks import Cost, Stage, Summarised, Task
from stochosc.recordings.variables import LONG_NAMES, SCALARS

# For a start, and for each MB of the file: a byte may be a whole value.
SECONDS, MEMORY_MB, DISK_MB = (1, 0.5), (400, 120), (0.1, 5)
MOST_MEMORY_MB = 4096  # at the limit of a record's size
SLOW = 30  # times the usual time, at most

RECORDING = Stage(
    name="recording",
    request=RecordingRequest,
    module="stochosc.analyses.recording.compute",
    essential="eigenvalue",
    long_names=LONG_NAMES,
    summarised=(Summarised("method", "text"), *map(Summarised, SCALARS)),
)


@dataclass(frozen=True)
class Recording:
    """A file in the place of a model."""

    request: RecordingRequest
    size_mb: float

    def task(self) -> Task:
        seconds, memory, disk = (a + b * self.size_mb for a, b in (SECONDS, MEMORY_MB, DISK_MB))
        # In doublings, since only tasks of equal memory share a job.
        memory = min(2 ** math.ceil(math.log2(memory)), MOST_MEMORY_MB)
        return Task(RECORDING, self.request, Cost(seconds, SLOW * seconds, memory, disk))

    def equations(self) -> str:
        return f"the recording {PurePosixPath(self.request.file).name}"

    def to_json(self) -> str:
        return json.dumps({"recording": self.request.file, **self.request.layout})
