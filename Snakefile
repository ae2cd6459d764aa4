from snakemake.utils import min_version

min_version("9.27")


report: "report/workflow.rst"


include: "rules/common.smk"


rule all:
    default_target: True
    input:
        final_outputs(),


include: "rules/modes.smk"
include: "rules/spectrum.smk"
include: "rules/response.smk"
include: "rules/coupling.smk"
include: "rules/aggregate.smk"
include: "rules/plots.smk"


onstart:
    RUN.start()


onsuccess:
    RUN.succeed()
