rule decode:
    """A system's hypotheses. A sweep writes them into a folder for each point."""
    input:
        JOBS.inputs("decode"),
    output:
        JOBS.outputs("decode", "points"),
    threads: 1
    resources:
        mem_mb=2000,
        runtime=600,
    shell:
        "{STAGE} {input[0]:q}"


rule score:
    """Each utterance's errors."""
    input:
        JOBS.inputs("score"),
    output:
        JOBS.outputs("score"),
    threads: 1
    resources:
        mem_mb=500,
        runtime=30,
    shell:
        "{STAGE} {input[0]:q}"


rule decoded:
    """The files of a decode that is no sweep, as targets of their own."""
    input:
        JOBS.stamp("score"),
    output:
        update(JOBS.folder("score") + "/{file,text|wer|errors\\.tsv}"),
    localrule: True
    shell:
        "test -e {output:q}"
