"""Many fits: on local processes, on Slurm, or in shards for any other scheduler."""
