rule figure:
    """A paper's figure that is not a table's plot."""
    input:
        JOBS.inputs("figure"),
    output:
        JOBS.outputs("figure", "figure.png", "figure.pdf"),
    threads: 1
    resources:
        mem_mb=1000,
        runtime=30,
    shell:
        "{STAGE} {input[0]:q}"


rule report:
    """A recipe's tables."""
    input:
        JOBS.inputs("report"),
    output:
        JOBS.outputs("report", "results.tsv", "results.md", "cost.tsv", "report.html"),
    threads: 1
    resources:
        mem_mb=2000,
        runtime=30,
    shell:
        "{STAGE} {input[0]:q}"
