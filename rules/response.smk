rule measure_response:
    """The forced simulation's susceptibility, at one point."""
    input:
        job_inputs,
    output:
        "results/jobs/response/{job}.nc",
    log:
        "results/logs/response/{job}.log",
    conda:
        "../envs/environment.yaml"
    threads: job_threads
    resources:
        mem_mb=job_memory,
        runtime=job_minutes,
    params:
        job=job_description,
    message:
        "{rule}: {params.job[label]}"
    script:
        "../scripts/compute_points.py"
