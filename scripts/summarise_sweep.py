import json
from pathlib import Path

from stochosc.sweep.scripting import logged

if __name__ == "__main__":  # dask's workers may import this file
    needs = ("dask", "distributed") if snakemake.params.scheduler else ("dask",)
    with logged(snakemake.log[0], needs):
        from stochosc.sweep.aggregate import gather, write_summary

        rows = gather(snakemake.input, snakemake.threads, snakemake.params.scheduler)
        write_summary(json.loads(snakemake.params.layout), rows, *map(Path, snakemake.output))
