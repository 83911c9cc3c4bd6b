rule train:
    """An acoustic model."""
    input:
        JOBS.inputs("train"),
    output:
        JOBS.outputs("train", "final.mdl", "tree", "model.json"),
    threads: JOBS.config.threads
    resources:
        mem_mb=2000,
        runtime=1440,
    shell:
        "{STAGE} {input[0]:q}"


rule graph:
    """Its decoding graph, and weights chosen on development speakers."""
    input:
        JOBS.inputs("graph"),
    output:
        JOBS.outputs("graph", "HCLG.fst", "decode.conf"),
    threads: 1
    resources:
        mem_mb=4000,
        runtime=240,
    shell:
        "{STAGE} {input[0]:q}"


rule prepare:
    """What a step learns from the training speech."""
    input:
        JOBS.inputs("prepare"),
    output:
        JOBS.outputs("prepare", "parameters.ark"),
    threads: 1
    resources:
        mem_mb=2000,
        runtime=120,
    shell:
        "{STAGE} {input[0]:q}"


rule measure:
    """What a step learns from a room."""
    input:
        JOBS.inputs("measure"),
    output:
        JOBS.outputs("measure", "parameters.ark"),
    threads: 1
    resources:
        mem_mb=2000,
        runtime=120,
    shell:
        "{STAGE} {input[0]:q}"


rule fetch:
    """A pretrained model or a user's own: downloaded if need be, and pinned."""
    input:
        JOBS.inputs("fetch"),
    output:
        JOBS.outputs("fetch", "recogniser.json"),
    threads: 1
    resources:
        mem_mb=4000,
        runtime=120,
    shell:
        "{STAGE} {input[0]:q}"
