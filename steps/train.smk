"""Making models ready. config/models.yaml and the recipes' files say what each one is trained on."""

MODEL = "exp/{corpus}/{model}"
GRAPH = "exp/{corpus}/{model}/graph"
TRAINED = "exp/{corpus}/trained/{owner}/{name}"
PREPARED = "exp/{corpus}/{model}/steps/{name}"
MEASURED = "exp/{corpus}/{model}/steps/{name}/{set}_{condition}/{system}"

MODEL_DIR = ["final.mdl", "tree", "model.json", "cmvn_opts", "mean.vec", *PHONES]


job = PLAN.job("train")


rule train_mono:
    """Monophones from a flat start, as Kaldi's train_mono.sh. The code is in src/farfield/stages/train.py."""
    input:
        features=job.input("features"),  # feats.scp of each of the model's `copies` of the training set
        text=job.input("text"),
        lang=job.input("lang"),
        parent=job.input("parent"),  # final.mdl and ali.1.gz of the model that it starts from
    output:
        stamp=f"{MODEL}/train.json",
        model=files(MODEL, *MODEL_DIR),
        alignments=f"{MODEL}/ali.1.gz",
    wildcard_constraints:
        model=PLAN.models("mono"),
    params:
        *job.settings,
        code=job.code,
    log:
        f"{MODEL}/log/train.log",
    threads: PLAN.config.threads
    resources:
        mem_mb=job.mem_mb,
        runtime=1440,
    shell:
        "{STAGE} train corpus={wildcards.corpus:q} model={wildcards.model:q} {OVERRIDES}"


# Triphones from the parent's alignments, as train_deltas.sh.
use rule train_mono as train_deltas with:
    wildcard_constraints:
        model=PLAN.models("deltas"),


# The same on spliced frames after LDA and MLLT, as train_lda_mllt.sh.
use rule train_mono as train_lda_mllt with:
    output:
        stamp=f"{MODEL}/train.json",
        model=files(MODEL, *MODEL_DIR),
        alignments=f"{MODEL}/ali.1.gz",
        transform=files(MODEL, "final.mat", "splice_opts"),
    wildcard_constraints:
        model=PLAN.models("lda_mllt"),


# Speaker-adaptive training with fMLLR, as train_sat.sh.
use rule train_mono as train_sat with:
    output:
        stamp=f"{MODEL}/train.json",
        model=files(MODEL, *MODEL_DIR),
        alignments=f"{MODEL}/ali.1.gz",
        transform=files(MODEL, "final.mat", "splice_opts"),
        adaptation=files(MODEL, "final.alimdl", "trans.1"),
    wildcard_constraints:
        model=PLAN.models("sat"),


# A model with `same_as` takes another's files, and gets a graph of its own.
use rule train_mono as copy_model with:
    output:
        stamp=f"{MODEL}/train.json",
        model=files(MODEL, *MODEL_DIR),
    wildcard_constraints:
        model=PLAN.models("copy"),


rule train_network:
    """A hybrid model, as Kaldi's nnet3/train_dnn.py. The code is in src/farfield/stages/train_network.py."""
    input:
        features=job.input("features"),  # feats.scp of each copy that the parent has aligned
        audio=job.input("audio"),  # the close-talk training set, from which each epoch simulates its `draws`
        parent=job.input("parent"),  # final.mdl and ali.1.gz of a GMM-HMM
    output:
        stamp=f"{MODEL}/train.json",
        model=files(MODEL, "final.mdl", "network.ark", "tree", "model.json", "curve.tsv", *PHONES),
    wildcard_constraints:
        model=PLAN.models("network"),
    params:
        *job.settings,
        code=job.code,
    log:
        f"{MODEL}/log/train.log",
    threads: job.threads
    resources:
        mem_mb=job.mem_mb,
        gpu=job.gpus,
        runtime=job.minutes,
    shell:
        "{STAGE} train corpus={wildcards.corpus:q} model={wildcards.model:q} {OVERRIDES}"


job = PLAN.job("learn")


rule learn:
    """The function `train` of a step or a model of your own. A run that was killed carries on from its last epoch."""
    input:
        audio=job.input("audio"),  # the close-talk training and development sets, or their stored mixtures
        own_code=job.input("own_code"),
    output:
        stamp=f"{TRAINED}/learn.json",
        curve=f"{TRAINED}/curve.tsv",
    params:
        *job.settings,
        code=job.code,
    log:
        f"{TRAINED}/log/learn.log",
    threads: job.threads
    resources:
        mem_mb=job.mem_mb,
        gpu=job.gpus,
        runtime=job.minutes,
    shell:
        "{STAGE} learn corpus={wildcards.corpus:q} owner={wildcards.owner:q} name={wildcards.name:q} {OVERRIDES}"


job = PLAN.job("graph")


rule graph:
    """The decoding graph, as mkgraph.sh, and in decode.conf the weights that suit the development speakers."""
    input:
        model=job.input("model"),
        lang=job.input("lang"),  # the language model
        audio=job.input("audio"),  # the development set
        own_code=job.input("own_code"),  # the files of your own steps
    output:
        stamp=f"{GRAPH}/graph.json",
        graph=files(GRAPH, "HCLG.fst", "decode.conf", *PHONES),
    params:
        *job.settings,
        code=job.code,
    log:
        f"{GRAPH}/log/graph.log",
    threads: 1
    resources:
        mem_mb=job.mem_mb,
        runtime=240,
    shell:
        "{STAGE} graph corpus={wildcards.corpus:q} model={wildcards.model:q} {OVERRIDES}"


job = PLAN.job("fetch")


rule fetch:
    """A pretrained model, downloaded into the user's cache and pinned, or a recogniser of the user's own."""
    localrule: True  # it may download, and a cluster's nodes often have no network
    input:
        model=job.input("model"),  # the user's files, if it has any
    output:
        stamp=f"{MODEL}/fetch.json",
        pinned=f"{MODEL}/recogniser.json",
    params:
        *job.settings,
        code=job.code,
    log:
        f"{MODEL}/log/fetch.log",
    threads: 1
    resources:
        mem_mb=job.mem_mb,
        runtime=120,
    shell:
        "{STAGE} fetch corpus={wildcards.corpus:q} model={wildcards.model:q} {OVERRIDES}"


job = PLAN.job("prepare")


rule prepare:
    """What a step learns from the model's training speech. The papers name theirs in local/."""
    input:
        audio=job.input("audio"),  # the close-talk training set
        model=job.input("model"),
    output:
        stamp=f"{PREPARED}/prepare.json",
        parameters=f"{PREPARED}/parameters.ark",
    params:
        *job.settings,
        code=job.code,
    log:
        f"{PREPARED}/log/prepare.log",
    threads: 1
    resources:
        mem_mb=job.mem_mb,
        runtime=120,
    shell:
        "{STAGE} prepare corpus={wildcards.corpus:q} model={wildcards.model:q} name={wildcards.name:q} {OVERRIDES}"


job = PLAN.job("measure")


rule measure:
    """What a step learns from a room. The papers name theirs in local/."""
    input:
        audio=job.input("audio"),  # the close-talk training set
        model=job.input("model"),
        own_code=job.input("own_code"),  # the files of your own steps
    output:
        stamp=f"{MEASURED}/measure.json",
        parameters=f"{MEASURED}/parameters.ark",
    params:
        *job.settings,
        code=job.code,
    log:
        f"{MEASURED}/log/measure.log",
    threads: 1
    resources:
        mem_mb=job.mem_mb,
        runtime=120,
    shell:
        "{STAGE} measure corpus={wildcards.corpus:q} model={wildcards.model:q} name={wildcards.name:q}"
        " set={wildcards.set:q} condition={wildcards.condition:q} system={wildcards.system:q} {OVERRIDES}"
