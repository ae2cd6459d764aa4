rule compute_budget:
    """A pair's theory and its error budget, at all its coupling strengths."""
    input:
        job_inputs,
    output:
        "results/jobs/budget/{job}.nc",
    log:
        "results/logs/budget/{job}.log",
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


rule simulate_coupling:
    """A pair's simulated cross-spectrum, at one coupling strength or, if short, at all."""
    input:
        job_inputs,
    output:
        "results/jobs/coupling/{job}.nc",
    log:
        "results/logs/coupling/{job}.log",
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
