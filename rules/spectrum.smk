rule simulate_spectrum:
    """Simulated spectra and correlation functions, at one point."""
    input:
        job_inputs,
    output:
        "results/jobs/spectrum/{job}.nc",
    log:
        "results/logs/spectrum/{job}.log",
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
