rule draw_sweep:
    """The maps that suit a sweep's axes and analyses, and its flagged points."""
    input:
        sweep_summary,
    output:
        report(
            directory("results/{sweep}/figures"),
            patterns=["{figure}.{extension}"],
            caption="../report/figure.rst",
            category="{sweep}",
            labels={"result": "{figure}"},
        ),
    log:
        "results/logs/figures/{sweep}.log",
    conda:
        "../envs/environment.yaml"
    threads: 1
    resources:
        mem_mb=sweep_memory,
        runtime=sweep_minutes,
    params:
        options=plot_options,
        code=plot_code,
    message:
        "{rule}: {wildcards.sweep}"
    script:
        "../scripts/draw_sweep.py"


rule draw_paper:
    """The paper's six figures, and its printed numbers beside the computed ones."""
    input:
        paper_summaries,
    output:
        figures=[
            report(
                f"results/paper/figure{number}.png",
                caption="../report/paper.rst",
                category="paper",
                labels={"result": f"figure {number}"},
            )
            for number in range(1, 7)
        ],
        table=report(
            "results/paper/comparison.csv",
            caption="../report/paper.rst",
            category="paper",
            labels={"result": "printed and computed numbers"},
        ),
        markdown="results/paper/comparison.md",
    log:
        "results/logs/paper.log",
    conda:
        "../envs/environment.yaml"
    threads: 1
    resources:
        mem_mb=paper_memory,
        runtime=paper_minutes,
    params:
        code=paper_code,
    script:
        "../scripts/draw_paper.py"
