from snakemake.utils import min_version

min_version("9.27")


report: "report/workflow.rst"


include: "rules/common.smk"


rule all:
    default_target: True
    input:
        final_outputs,


for analysis in ANALYSES:

    include: f"rules/{analysis}.smk"


include: "rules/aggregate.smk"
include: "rules/plots.smk"


onstart:
    RUN.start()


onsuccess:
    RUN.succeed()
