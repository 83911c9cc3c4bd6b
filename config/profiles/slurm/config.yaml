# Needs snakemake-executor-plugin-slurm, and a work folder that the nodes share. To choose a partition or
# an account, copy this folder to config/profiles/ in the work folder and add, for example:
#   default-resources: {slurm_partition: short, slurm_account: speech}
executor: slurm
jobs: 100
latency-wait: 60
slurm-init-seconds-before-status-checks: 5
slurm-status-command: squeue  # sacct never answers on a cluster without accounting
nolock: true
rerun-incomplete: true
scheduler: greedy
