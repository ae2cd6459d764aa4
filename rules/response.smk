rule measure_response:
    """The forced simulation's susceptibility, at a batch of points."""
    input:
        job_inputs,
    output:
        "results/jobs/response/{job}.nc",
    log:
        "results/logs/response/{job}.log",
    priority: job_priority
    conda:
        "../envs/environment.yaml"
    threads: job_threads
    resources:
        mem_mb=job_memory,
        runtime=job_minutes,
    params:
        label=job_label,
    message:
        "{rule}: {params.label}"
    script:
        "../scripts/compute_points.py"
