from pathlib import Path

from stochosc.sweep.scripting import logged, without_statistics

without_statistics()
with logged(snakemake.log[0]):
    from stochosc.results import open_result
    from stochosc.sweep.figures import draw_sweep

    draw_sweep(
        open_result(snakemake.input[0]), Path(snakemake.output[0]), **snakemake.params.options
    )
