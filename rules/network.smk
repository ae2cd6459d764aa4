rule find_onset:
    """The onset of synchrony in networks, at a batch of points."""
    input:
        job_inputs,
    output:
        "results/jobs/onset/{job}.nc",
    log:
        "results/logs/onset/{job}.log",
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


rule compute_network_theory:
    """The spectra of networks in theory, at a batch of points."""
    input:
        job_inputs,
    output:
        "results/jobs/network_theory/{job}.nc",
    log:
        "results/logs/network_theory/{job}.log",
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


rule simulate_network:
    """The simulation of whole networks, at a batch of points."""
    input:
        job_inputs,
    output:
        "results/jobs/network/{job}.nc",
    log:
        "results/logs/network/{job}.log",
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
