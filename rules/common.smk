import inspect
import json

from stochosc.files import code_digest
from stochosc.sweep import resources as needs
from stochosc.sweep.layout import sweep_layout
from stochosc.sweep.plan import PAPER_SWEEPS
from stochosc.sweep.session import Run

RUN = Run(workflow, config)
PLAN = RUN.plan
SWEEPS = PLAN.study.sweeps


wildcard_constraints:
    job="[0-9a-f]+",
    sweep="[^/]+",


def per_job(function):
    """Snakemake inspects these functions many times for each job; a stored signature is faster."""
    function.__signature__ = inspect.signature(function)
    return function


def final_outputs():
    outputs = [f"results/{name}/{file}" for name in SWEEPS for file in ("summary.nc", "figures")]
    return outputs + RUN.forgotten + ["results/paper/comparison.csv"] * PLAN.study.config.paper


@per_job
def job_inputs(wildcards):
    return [f"results/{job.file}" for job in PLAN.needs(PLAN.jobs[wildcards.job])]


@per_job
def job_description(wildcards):
    job = PLAN.jobs[wildcards.job]
    tasks = [task.to_plain() for task in job.tasks]
    return {"label": job.label, "tasks": json.dumps(list(zip(job.labels, tasks)))}


@per_job
def job_threads(wildcards):
    return needs.threads(PLAN.jobs[wildcards.job])


@per_job
def job_memory(wildcards, attempt):
    return needs.memory_mb(PLAN.jobs[wildcards.job], attempt)


@per_job
def job_minutes(wildcards, attempt):
    return needs.minutes(PLAN.jobs[wildcards.job], attempt)


def sweep_tables(wildcards):
    return [f"results/{job.file}" for job in PLAN.jobs_for(PLAN.sweep_tasks(wildcards.sweep))]


def sweep_description(wildcards):
    return json.dumps(sweep_layout(PLAN, wildcards.sweep))


def sweep_threads(wildcards):
    return min(8, 1 + len(sweep_tables(wildcards)) // 500)


def sweep_memory(wildcards, attempt):
    return needs.summary_memory_mb(SWEEPS[wildcards.sweep].points, attempt)


def sweep_minutes(wildcards, attempt):
    return needs.summary_minutes(SWEEPS[wildcards.sweep].points, attempt)


def plot_options(wildcards):
    return SWEEPS[wildcards.sweep].entry.plots.model_dump()


def paper_memory(wildcards, attempt):
    return needs.summary_memory_mb(0, attempt)


def paper_minutes(wildcards, attempt):
    return needs.summary_minutes(0, attempt)
