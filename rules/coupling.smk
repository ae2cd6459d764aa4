rule compute_budget:
    """The theory of pairs and its error budget, at a batch of points."""
    input:
        job_inputs,
    output:
        "results/jobs/budget/{job}.nc",
    log:
        "results/logs/budget/{job}.log",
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


rule simulate_coupling:
    """The simulated cross-spectrum of pairs, at a batch of points."""
    input:
        job_inputs,
    output:
        "results/jobs/coupling/{job}.nc",
    log:
        "results/logs/coupling/{job}.log",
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
