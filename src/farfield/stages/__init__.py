"""Files in, files out: what the Snakemake rules call."""
