# For Snakemake 7. With --wait, sbatch returns the job's own status, so a job that Slurm kills is
# noticed without an accounting database. Add --partition, --account or --time as your site needs.
cluster-sync: >-
  sbatch --wait --job-name=thresh-{rule} --cpus-per-task={threads} --mem={resources.mem_mb}
  --output=.snakemake/slurm-{rule}-%j.log
jobs: 64
retries: 2
latency-wait: 60
rerun-incomplete: true
# Later versions would take `cluster-sync` as the start of a plugin's option, and run every job on the
# login node. They refuse this setting and print its text, and version 7 makes no use of it here.
cluster-sidecar: This profile is for Snakemake 7. With 8 or 9, use slurm-8
