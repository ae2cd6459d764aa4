"""The analysis `spectrum`: its stage, its cost, and its share of the summary."""

from stochosc.analyses.analysis import Analysis, Point, Role, Subject
from stochosc.analyses.simulated.cost import simulation_cost
from stochosc.analyses.simulated.settings import STEP_BIAS
from stochosc.analyses.spectrum.request import SpectrumRequest
from stochosc.analyses.spectrum.settings import SpectrumSettings
from stochosc.analyses.spectrum.variables import LONG_NAMES
from stochosc.analyses.tasks import Stage, Summarised, Task

STEPS_AT_UNIT_NOISE = 1e4  # measured on the paper's models, like the size of a file
DISK_MB = 0.35

SPECTRUM = Stage(
    name="spectrum",
    request=SpectrumRequest,
    module="stochosc.analyses.spectrum.compute",
    essential="spectrum",
    long_names=LONG_NAMES,
    summarised=(Summarised("spectrum_error"), Summarised("spectrum_noise"), STEP_BIAS),
)


class SpectrumAnalysis(Analysis):
    name = "spectrum"
    Settings = SpectrumSettings
    roles = {"spectrum": Role(SPECTRUM, "spectrum")}
    figures = "stochosc.analyses.spectrum.figures"

    def __init__(self, settings: SpectrumSettings, subject: Subject) -> None:
        super().__init__(settings, subject)
        self._request = SpectrumRequest(**dict(settings), seed=subject.seed)
        dimensions = (subject.model.dimension,)
        jumps = len(subject.model.jumps)
        self._cost = simulation_cost(
            self._request, dimensions, STEPS_AT_UNIT_NOISE, DISK_MB, jumps=jumps
        )

    def tasks(self, point: Point) -> dict[str, Task]:
        modes = self.subject.modes_at(point)
        return {"spectrum": Task(SPECTRUM, self._request, self._cost, (modes,))}


ANALYSIS = SpectrumAnalysis
