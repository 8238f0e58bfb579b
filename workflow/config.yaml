# Defaults. Change them with `--config NAME=VALUE` or your own `--configfile`.
samples: samples.tsv
output: normalized
# With a name, samples can share the output folder. Each needs its own work folder. Keep the quotes.
name: ""
# Must be on storage that every node sees. It needs about 2.5 bytes for each base.
work: thresh-work
thresh: thresh

# Always given to thresh, so set it to the method's default if that is what you want.
k: 22
# Flags that change what is counted: --stranded (neatfreq needs it), --min-quality, --phred, --no-name-check.
counting: ""
# Further flags of `thresh normalize`, such as --correct or --min-contig 1000.
method: "--method cover"

groups: 8
threads: 8
stage_mem_mb: 4000
# For the job that selects. docs/memory.md says what each method needs.
normalize_mem_mb: 32000
