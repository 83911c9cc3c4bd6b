"""Recognising a set and counting its errors. The code is in src/farfield/stages/decode.py and score.py."""

DECODE = "exp/{corpus}/{model}/decode/{set}/{condition}/{system}"


job = PLAN.job("decode")


rule decode:
    """A system's remaining steps and the search, as Kaldi's decode.sh. What the steps learn goes to parameters.ark."""
    input:
        audio=job.input("audio"),  # the set in its condition, and after those steps that are jobs of their own
        model=job.input("model"),  # final.mdl and HCLG.fst, or recogniser.json
        prepared=job.input("prepared"),  # what steps have learnt beforehand
        guides=job.input("guides"),  # the models named by @guide=
        split=job.input("split"),  # which utterances are scored, if the set has a task
        enrolment=job.input("enrolment"),  # the audio of the enrolment speech
        own_code=job.input("own_code"),  # the files of your own steps
        shards=job.input("shards"),  # with `shards` above 1, this job only merges their outputs
    output:
        stamp=f"{DECODE}/decode.json",
        hypotheses=f"{DECODE}/text",
        records=files(DECODE, "failed", "spk2seconds", "points"),
    wildcard_constraints:
        system=PLAN.systems(swept=False),
    params:
        *job.settings,
        code=job.code,
    log:
        f"{DECODE}/log/decode.log",
    threads: 1
    resources:
        mem_mb=job.mem_mb,
        runtime=600,
    shell:
        "{STAGE} decode corpus={wildcards.corpus:q} model={wildcards.model:q} set={wildcards.set:q}"
        " condition={wildcards.condition:q} system={wildcards.system:q} {OVERRIDES}"


# A sweep writes those files into a folder for each of its points.
use rule decode as decode_sweep with:
    output:
        stamp=f"{DECODE}/decode.json",
        points=f"{DECODE}/points",
    wildcard_constraints:
        system=PLAN.systems(swept=True),


job = PLAN.job("score")


rule score:
    """Each utterance's errors, as Kaldi's score.sh. No other job reads the transcripts that are scored."""
    input:
        hypotheses=job.input("hypotheses"),
        references=job.input("references"),
        split=job.input("split"),
    output:
        stamp=f"{DECODE}/score.json",
        errors=f"{DECODE}/errors.tsv",
        wer=f"{DECODE}/wer",
    wildcard_constraints:
        system=PLAN.systems(swept=False),
    params:
        *job.settings,
        code=job.code,
    log:
        f"{DECODE}/log/score.log",
    threads: 1
    resources:
        mem_mb=job.mem_mb,
        runtime=30,
    shell:
        "{STAGE} score corpus={wildcards.corpus:q} model={wildcards.model:q} set={wildcards.set:q}"
        " condition={wildcards.condition:q} system={wildcards.system:q} {OVERRIDES}"


# The same in the folder of each point.
use rule score as score_sweep with:
    output:
        stamp=f"{DECODE}/score.json",
    wildcard_constraints:
        system=PLAN.systems(swept=True),


job = PLAN.job("signal")

SIGNAL = "exp/{corpus}/enhanced/{set}_{condition}/{system}/{reference}/{metrics}"


rule signal:
    """Signal metrics of each utterance, in metrics.tsv. They need no recogniser. The code is in stages/signal.py."""
    input:
        audio=job.input("audio"),  # the system's output, and the close-talk speech from which the reference is made
        guides=job.input("guides"),
        split=job.input("split"),
        own_code=job.input("own_code"),
    output:
        stamp=f"{SIGNAL}/signal.json",
    params:
        *job.settings,
        code=job.code,
    log:
        f"{SIGNAL}/log/signal.log",
    threads: 1
    resources:
        mem_mb=job.mem_mb,
        runtime=600,
    shell:
        "{STAGE} signal corpus={wildcards.corpus:q} set={wildcards.set:q} condition={wildcards.condition:q}"
        " system={wildcards.system:q} reference={wildcards.reference:q} metrics={wildcards.metrics:q} {OVERRIDES}"
