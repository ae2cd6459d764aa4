executor: slurm
jobs: 200

# Set these two, or leave them out to use your site's defaults.
# default-resources:
#   slurm_account: my_account
#   slurm_partition: my_partition

retries: 2              # each retry asks for twice the memory and time
latency-wait: 60        # a shared file system may show a new file late
slurm-status-command: squeue    # works with and without accounting
# The plugin turns to sacct where MinJobAge is under three times this. Its pauses between checks
# grow to 180 s, so with a lower value squeue could miss a finished job.
slurm-init-seconds-before-status-checks: 60
