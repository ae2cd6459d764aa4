from pathlib import Path

from stochosc.sweep.scripting import logged

with logged(snakemake.log[0]):
    from stochosc.sweep.jobs import run_job

    run_job(Path(snakemake.output[0]), snakemake.threads)
