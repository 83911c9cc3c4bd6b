SETS = [f"{part}/{name}" for part in ("train", "dev", "test") for name in ("wav.scp", "text", "utt2spk", "spk2utt")]
LANG = [f"lang/{name}" for name in ("phones.txt", "words.txt", "lexicon.txt", "lm.arpa")]


rule data:
    """The demo corpus, AN4 or a user's own, as data dirs and a lang dir."""
    input:
        JOBS.inputs("data"),
    output:
        JOBS.outputs("data", *SETS, *LANG),
    threads: 1
    resources:
        mem_mb=1000,
        runtime=120,
    shell:
        "{STAGE} {input[0]:q}"


rule fold:
    """One fold of the corpus, with training, development and test speakers of its own."""
    input:
        JOBS.inputs("fold"),
    output:
        JOBS.outputs("fold", *SETS, *LANG),
    threads: 1
    resources:
        mem_mb=1000,
        runtime=120,
    shell:
        "{STAGE} {input[0]:q}"
