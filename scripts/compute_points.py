from stochosc.sweep.scripting import logged

with logged(snakemake.log[0]):
    from stochosc.sweep.jobs import run_job

    run_job(snakemake.params.job["tasks"], snakemake.output[0], snakemake.threads)
