rule summarise_sweep:
    """The scalars of all of a sweep's points, on its grid."""
    input:
        sweep_tables,
    output:
        netcdf="results/{sweep}/summary.nc",
        table=report(
            "results/{sweep}/summary.csv",
            caption="../report/summary.rst",
            category="{sweep}",
            labels={"result": "table of all points"},
        ),
        flagged="results/{sweep}/flagged.csv",
    log:
        "results/logs/summary/{sweep}.log",
    conda:
        "../envs/environment.yaml"
    threads: sweep_threads
    resources:
        mem_mb=sweep_memory,
        runtime=sweep_minutes,
    params:
        layout=sweep_description,
        scheduler=dask_scheduler,
        code=summary_code,
    message:
        "{rule}: {wildcards.sweep}"
    script:
        "../scripts/summarise_sweep.py"
