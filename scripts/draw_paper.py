from pathlib import Path

from stochosc.sweep.scripting import logged

with logged(snakemake.log[0]):
    from stochosc.plots.paper import draw_figures
    from stochosc.plots.printed import write_comparison

    results = Path(snakemake.input[0]).parents[1]
    draw_figures(results, list(map(Path, snakemake.output.figures)))
    write_comparison(results, Path(snakemake.output.table), Path(snakemake.output.markdown))
