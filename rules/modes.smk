rule compute_modes:
    """Eigenpairs, at a batch of points."""
    input:
        job_inputs,
    output:
        "results/jobs/modes/{job}.nc",
    log:
        "results/logs/modes/{job}.log",
    priority: job_priority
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


rule estimate_modes:
    """The slowest modes of a batch of recordings."""
    input:
        job_inputs,
    output:
        "results/jobs/recording/{job}.nc",
    log:
        "results/logs/recording/{job}.log",
    priority: job_priority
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
