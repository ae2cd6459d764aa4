import inspect
import json

from stochosc.analyses.registry import ANALYSES, DECLARATIONS, FIGURES
from stochosc.code_hash import code_digest
from stochosc.config.study import PAPER_SWEEPS
from stochosc.sweep import resources as needs
from stochosc.sweep.layout import sweep_layout
from stochosc.sweep.session import Run

# Only functions look at the study, so that a job on a cluster need not read it.
RUN = Run(workflow, config)


wildcard_constraints:
    job="[0-9a-f]+",
    sweep="[^/]+",


def per_job(function):
    """Snakemake inspects these functions many times for each job; a stored signature is faster."""
    function.__signature__ = inspect.signature(function)
    return function


def final_outputs(wildcards):
    files = [f"{name}/{file}" for name in RUN.study.sweeps for file in ("summary.nc", "figures")]
    files += RUN.lost_tables() + ["paper/comparison.csv"] * RUN.study.config.paper
    return [f"results/{file}" for file in files]


@per_job
def job_inputs(wildcards):
    return [f"results/{table}" for table in RUN.ticket(wildcards.job).needs]


@per_job
def job_label(wildcards):
    return RUN.ticket(wildcards.job).label


@per_job
def job_priority(wildcards):
    return RUN.ticket(wildcards.job).priority


@per_job
def job_threads(wildcards):
    return RUN.ticket(wildcards.job).cost.threads


@per_job
def job_memory(wildcards, threads, attempt):
    return needs.memory_mb(RUN.ticket(wildcards.job).cost, threads, attempt)


@per_job
def job_minutes(wildcards, threads, attempt):
    return needs.minutes(RUN.ticket(wildcards.job).cost, threads, attempt)


def sweep_tables(wildcards):
    return [f"results/{table}" for table in RUN.tables(wildcards.sweep)]


def sweep_summary(wildcards):
    RUN.begin()
    return f"results/{wildcards.sweep}/summary.nc"


def sweep_description(wildcards):
    return json.dumps(sweep_layout(RUN.plan, wildcards.sweep))


def sweep_threads(wildcards):
    return min(8, 1 + len(RUN.tables(wildcards.sweep)) // 500)


def sweep_memory(wildcards, attempt):
    points = {name: sweep.points for name, sweep in RUN.study.sweeps.items()}
    return needs.summary_memory_mb(points[wildcards.sweep], sum(points.values()), attempt)


def sweep_minutes(wildcards, attempt):
    return needs.summary_minutes(RUN.study.sweeps[wildcards.sweep].points, attempt)


def dask_scheduler(wildcards):
    return RUN.study.config.dask_scheduler


def summary_code(wildcards):
    return code_digest("stochosc.sweep.aggregate", *DECLARATIONS)


def plot_options(wildcards):
    return RUN.study.sweeps[wildcards.sweep].entry.plots.model_dump()


def plot_code(wildcards):
    return code_digest("stochosc.sweep.figures", *FIGURES)


def paper_summaries(wildcards):
    RUN.begin()
    return [f"results/{name}/summary.nc" for name in PAPER_SWEEPS]


def paper_code(wildcards):
    return code_digest("stochosc.plots.paper", "stochosc.plots.printed")


def paper_memory(wildcards, attempt):
    return needs.summary_memory_mb(0, 0, attempt)


def paper_minutes(wildcards, attempt):
    return needs.summary_minutes(0, attempt)
