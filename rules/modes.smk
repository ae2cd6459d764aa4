rule compute_modes:
    """Eigenpairs, for one model and noise level."""
    output:
        "results/jobs/modes/{job}.nc",
    log:
        "results/logs/modes/{job}.log",
    conda:
        "../envs/environment.yaml"
    threads: 1
    resources:
        mem_mb=job_memory,
        runtime=job_minutes,
    params:
        job=job_description,
    message:
        "{rule}: {params.job[label]}"
    script:
        "../scripts/compute_points.py"
