executor: slurm
jobs: 200

# Set these two, or leave them out to use your site's defaults.
# default-resources:
#   slurm_account: my_account
#   slurm_partition: my_partition

retries: 2              # each retry asks for twice the memory and time
latency-wait: 60        # a shared file system may show a new file late
slurm-init-seconds-before-status-checks: 5
slurm-status-command: squeue    # works with and without accounting
