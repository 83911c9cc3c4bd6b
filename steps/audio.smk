rule simulate:
    """A set as the microphones of a condition record it."""
    input:
        JOBS.inputs("simulate"),
    output:
        JOBS.outputs("simulate", "wav.scp", "utt2spk", "spk2utt", "text"),
    threads: 1
    resources:
        mem_mb=2000,
        runtime=600,
    shell:
        "{STAGE} {input[0]:q}"


rule enhance:
    """The output of steps that need no model, shared by all systems that start with them."""
    input:
        JOBS.inputs("enhance"),
    output:
        JOBS.outputs("enhance", "wav.scp", "utt2spk", "spk2utt"),
    threads: 1
    resources:
        mem_mb=2000,
        runtime=600,
    shell:
        "{STAGE} {input[0]:q}"


rule features:
    """Static features for training."""
    input:
        JOBS.inputs("features"),
    output:
        JOBS.outputs("features", "feats.scp", "cmvn.ark"),
    threads: 1
    resources:
        mem_mb=2000,
        runtime=600,
    shell:
        "{STAGE} {input[0]:q}"


rule shard:
    """Some speakers' share of one of the rules that can be sharded."""
    input:
        JOBS.inputs("shard"),
    output:
        JOBS.outputs("shard"),
    threads: 1
    resources:
        mem_mb=2000,
        runtime=600,
    shell:
        "{STAGE} {input[0]:q}"
