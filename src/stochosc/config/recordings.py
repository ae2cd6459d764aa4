"""Recordings among a config's models."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any

from pydantic import WrapValidator

from stochosc.analyses.analysis import Analysis, Point
from stochosc.analyses.modes.declaration import ModeAnalysis
from stochosc.analyses.recording.declaration import Recording
from stochosc.analyses.recording.request import RecordingRequest
from stochosc.analyses.recording.settings import RecordingEntry
from stochosc.analyses.tasks import Task
from stochosc.config.paths import copy_of
from stochosc.errors import InputError
from stochosc.models.entry import ModelEntry, validate


def _by_kind(data: Any, _: Any) -> Any:
    """A union would report the mistakes of both kinds."""
    is_recording = isinstance(data, Mapping) and "recording" in data
    return validate(RecordingEntry, data) if is_recording else validate(ModelEntry, data)


Entry = Annotated[ModelEntry | RecordingEntry, WrapValidator(_by_kind)]


def find_recording(entry: RecordingEntry) -> Recording:
    """The file is hashed, and is read only by its job."""
    path = Path(entry.recording)
    try:
        copy, size = copy_of(path), path.stat().st_size
    except OSError as error:
        problem = f"cannot read {path}: {error.strerror}. Check the path."
        raise InputError(problem, ("recording",)) from None
    return Recording(RecordingRequest(copy.as_posix(), vars(entry.layout())), size / 1e6)


class _RecordedModes(ModeAnalysis):
    def __init__(self, recording: Recording) -> None:
        self._task = recording.task()

    def tasks(self, point: Point) -> dict[str, Task]:
        return dict.fromkeys(self.roles, self._task)


@dataclass
class RecordedMember:
    """A recording in a sweep. It is the same at every point of the models' grid."""

    model: Recording
    analyses: list[Analysis]
    noise_quantities: set[str] = field(default_factory=set)


def recorded_member(recording: Recording, analyses: list[type[Analysis]]) -> RecordedMember:
    for analysis in (analysis for analysis in analyses if analysis is not ModeAnalysis):
        raise InputError(
            f"{analysis.name} needs a model's equations, and this is a recording. Give it a sweep "
            "with modes alone; its result includes the spectrum of Q*.",
            ("analyses",),
        )
    return RecordedMember(recording, [_RecordedModes(recording)])
