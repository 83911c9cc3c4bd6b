"""From close-talk speech to far-field audio and features. The code is in src/farfield/stages/, by the same names."""

SIMULATED = "data/{corpus}/{set}_{condition}"
MIXTURES = "data/{corpus}/mixtures/{set}_{condition}"
ENHANCED = "exp/{corpus}/enhanced/{set}_{condition}/{system}"
FEATURES = "exp/{corpus}/features/{set}_{condition}/{conf}/{system}"
SHARD = "{parent}/split{shards}/{shard}"


job = PLAN.job("simulate")


rule simulate:
    """A set as the microphones of a condition record it. The audio is in wav/."""
    input:
        audio=job.input("audio"),  # the close-talk set, and any measured responses
        shards=job.input("shards"),  # with `shards` above 1, this job only merges their outputs
        split=job.input("split"),  # in a trial, the utterances of a task
        aligner=job.input("aligner"),  # the model that finds the words which a conversation is cut from
    output:
        stamp=f"{SIMULATED}/simulate.json",
        tables=files(SIMULATED, *DATA_DIR),
        truth=f"{SIMULATED}/utt2truth",
    wildcard_constraints:
        condition=PLAN.conditions(recorded=False),
    params:
        *job.settings,
        code=job.code,
    log:
        f"{SIMULATED}/log/simulate.log",
    threads: 1
    resources:
        mem_mb=job.mem_mb,
        runtime=600,
    shell:
        "{STAGE} simulate corpus={wildcards.corpus:q} set={wildcards.set:q} condition={wildcards.condition:q}"
        " {OVERRIDES}"


# A user's own recordings need no simulation, and only their tables are copied.
use rule simulate as recorded with:
    output:
        stamp=f"{SIMULATED}/simulate.json",
        tables=files(SIMULATED, *DATA_DIR),
    wildcard_constraints:
        condition=PLAN.conditions(recorded=True),


job = PLAN.job("mixtures")


rule mixtures:
    """A set to train on, as a data dir for the mixture and one for each signal that it was made of."""
    input:
        audio=job.input("audio"),  # the close-talk set, and any measured responses
    output:
        stamp=f"{MIXTURES}/mixtures.json",
        tables=files(f"{MIXTURES}/mixture", *DATA_DIR),
    params:
        *job.settings,
        code=job.code,
    log:
        f"{MIXTURES}/log/mixtures.log",
    threads: 1
    resources:
        mem_mb=job.mem_mb,
        runtime=600,
    shell:
        "{STAGE} mixtures corpus={wildcards.corpus:q} set={wildcards.set:q} condition={wildcards.condition:q}"
        " {OVERRIDES}"


job = PLAN.job("enhance")


rule enhance:
    """The last step of a front end, for all systems and models that start with it. The audio is in wav/."""
    input:
        audio=job.input("audio"),  # the simulated set, and the output of the steps before
        guides=job.input("guides"),  # the models named by @guide=
        own_code=job.input("own_code"),  # the files of your own steps
        shards=job.input("shards"),  # with `shards` above 1, this job only merges their outputs
        split=job.input("split"),  # in a trial, the utterances of a task
    output:
        stamp=f"{ENHANCED}/enhance.json",
        tables=files(ENHANCED, *DATA_DIR),
        cost=f"{ENHANCED}/spk2seconds",
    params:
        *job.settings,
        code=job.code,
    log:
        f"{ENHANCED}/log/enhance.log",
    threads: 1
    resources:
        mem_mb=job.mem_mb,
        runtime=600,
    shell:
        "{STAGE} enhance corpus={wildcards.corpus:q} set={wildcards.set:q} condition={wildcards.condition:q}"
        " system={wildcards.system:q} {OVERRIDES}"


job = PLAN.job("features")


rule features:
    """Static features of one copy of the training set, as Kaldi's make_mfcc.sh and compute_cmvn_stats.sh.

    Its room and its front end are applied on the fly.
    """
    input:
        audio=job.input("audio"),  # the close-talk set
        own_code=job.input("own_code"),  # the files of your own steps
        shards=job.input("shards"),  # with `shards` above 1, this job only merges their outputs
    output:
        stamp=f"{FEATURES}/features.json",
        tables=files(FEATURES, "feats.scp", "vad.scp", "cmvn.ark", "utt2spk"),
        archives=PLAN.unless_sharded(files(FEATURES, "feats.ark", "vad.ark")),
    params:
        *job.settings,
        code=job.code,
    log:
        f"{FEATURES}/log/features.log",
    threads: 1
    resources:
        mem_mb=job.mem_mb,
        runtime=600,
    shell:
        "{STAGE} features corpus={wildcards.corpus:q} set={wildcards.set:q} condition={wildcards.condition:q}"
        " conf={wildcards.conf:q} system={wildcards.system:q} {OVERRIDES}"


job = PLAN.job("shard")


rule shard:
    """Some speakers' share of a job that simulates, enhances, makes features or decodes, as Kaldi's split_data.sh."""
    input:
        job.all_inputs,
    output:
        stamp=f"{SHARD}/shard.json",
    params:
        *job.settings,
        code=job.code,
    log:
        f"{SHARD}/log/shard.log",
    threads: 1
    resources:
        mem_mb=job.mem_mb,
        runtime=600,
    shell:
        "{STAGE} shard parent={wildcards.parent:q} shards={wildcards.shards:q} shard={wildcards.shard:q}"
        " {OVERRIDES}"
