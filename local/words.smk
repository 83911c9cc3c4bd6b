rule cut:
    """Isolated words for the pdcmn and remos papers."""
    input:
        JOBS.inputs("cut"),
    output:
        JOBS.outputs("cut", "wav.scp", "utt2spk", "spk2utt", "text"),
    threads: 1
    resources:
        mem_mb=1000,
        runtime=120,
    shell:
        "{STAGE} {input[0]:q}"


rule split:
    """Enrolment speech for the adaptation and limabeam papers."""
    input:
        JOBS.inputs("split"),
    output:
        JOBS.outputs("split", "enrolment", "scored"),
    threads: 1
    resources:
        mem_mb=1000,
        runtime=120,
    shell:
        "{STAGE} {input[0]:q}"
