rule compute_modes:
    """Eigenpairs, at a batch of points."""
    input:
        job_inputs,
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
        label=job_label,
    message:
        "{rule}: {params.label}"
    script:
        "../scripts/compute_points.py"
