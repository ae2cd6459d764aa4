"""From a model to its process: the starts, the inputs and the first step."""

import math
from dataclasses import replace

import numpy as np

from stochosc.dynamics.chart import Chart, Kind
from stochosc.dynamics.landscape import Landscape
from stochosc.eigen.sampled.inputs import Inputs
from stochosc.eigen.sampled.process import Process
from stochosc.files import digest
from stochosc.models import expression as ex
from stochosc.models.model import UNBOUNDED, Model
from stochosc.simulation.pilot import pilot
from stochosc.spectral.work import Meter


def process_of(model: Model, landscape: Landscape | None, meter: Meter, seed: int) -> Process:
    """Its noise follows from the seed and the model's numbers, not from its names."""
    if landscape is None:
        chart = Chart.plain([*model.limits, *[UNBOUNDED] * len(model.clocks)])
        pool, simulated = pilot(model).states, model
    else:
        chart = landscape.fields.chart
        pool, simulated = chart.to_model(landscape.survey.samples), _walled(model, chart)
    numbers = [*model.structure_values, *(model.jump_values if model.jumps else ())]
    seeds = np.random.SeedSequence([seed, int(digest("modes", numbers), 16)])
    return Process(Inputs.plain(model, chart), pool, math.inf, meter, seeds, simulated)


def _walled(model: Model, chart: Chart) -> Model:
    """With a wall where the noise ends, as under a square root, so that no step goes beyond."""
    walls = {
        variable: (ex.number(stretch.low), ex.number(stretch.high))
        for variable, stretch, limits in zip(model.variables, chart, model.limits, strict=True)
        if stretch.kind in (Kind.LINEAR, Kind.SINH) and stretch[:2] != limits
    }
    return replace(model, bounds={**model.bounds, **walls})
