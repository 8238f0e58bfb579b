# For Snakemake 8 and 9, with snakemake-executor-plugin-cluster-sync. It submits jobs as ../slurm-7
# does. Add --partition, --account or --time as your site needs.
executor: cluster-sync
cluster-sync-submit-cmd: >-
  sbatch --wait --job-name=thresh-{rule} --cpus-per-task={threads} --mem={resources.mem_mb}
  --output=.snakemake/slurm-{rule}-%j.log
jobs: 64
retries: 2
latency-wait: 60
rerun-incomplete: true
