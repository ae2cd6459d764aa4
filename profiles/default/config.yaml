# Snakemake applies this profile by itself.
rerun-incomplete: true
keep-going: true        # one crashed job does not stop the others
show-failed-logs: true
scheduler: greedy       # the default solves an integer program before every job
