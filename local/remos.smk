"""Decoding with a model of the room's reverberation (Sehr, Zeller and Kellermann).

Run it with `farfield run remos --corpus an4`. The rooms, the word models and the tables are in config/remos.yaml,
`mono` and `tri1` in config/models.yaml, and the method in src/farfield/remos/. In the commands, {STAGE} is
`farfield stage` and {OVERRIDES} is the run's --set flags. `job.input` looks a job's files up in the plan.

Isolated digits, in four folds so that every speaker is tested once. A fold's {corpus} is an4/folds4/1.
1. `mono` and `tri1` are trained on the fold's close-talk training set (steps/train.smk). `tri1` cuts the digits
   out of the training and test sets, into data/{corpus}/train-words and test-words (`cut_words` in steps/data.smk).
2. Three sets of whole-word models are trained on train-words, by `train_word_models` below:
     words-clean          close-talk speech, linear mel energies. REMOS decodes with these.
     words-mfcc           close-talk speech, MFCCs with derivatives. A baseline.
     words-reverberant    the speech in the room of the test, at other places in it. A baseline.
                          Each room has its own, such as words-reverberant@room-a.
   Each gets a graph of one word between pauses (`graph` in steps/train.smk).
3. The reverberation model of each room is measured, by `measure_reverberation` below.
4. test-words is simulated in each room (steps/audio.smk), decoded as it is and with REMOS, and scored
   (steps/decode.smk).

Connected speech: steps 3 and 4 again, with `tri1` on the corpus's own training and test sets.
"""

MODEL = "exp/{corpus}/{model}"
MEASURED = "exp/{corpus}/{model}/steps/{name}/{set}_{condition}/{system}"
FIGURE = "exp/{base}/{recipe}/figures/{name}"


rule remos:
    localrule: True
    input:
        PLAN.results("remos"),


job = PLAN.job("train")


rule train_word_models:
    """A left-to-right HMM for each word, by Baum-Welch on MFCCs (remos/train_stage.py).

    The last pass's state posteriors then give the Gaussians of the model's own features.
    """
    input:
        features=job.input("features"),  # the model's `features` of train-words, in the condition of its `copies`
        guide_features=job.input("guide_features"),  # the MFCCs of the same audio
        text=job.input("text"),  # data/{corpus}/train-words/text
    output:
        stamp=f"{MODEL}/train.json",
        model=files(MODEL, *MODEL_DIR),
    wildcard_constraints:
        model=PLAN.models("words"),
    params:
        *job.settings,
        code=job.code,
    log:
        f"{MODEL}/log/train.log",
    threads: 1
    resources:
        mem_mb=job.mem_mb,
        runtime=120,
    shell:
        "{STAGE} train corpus={wildcards.corpus:q} model={wildcards.model:q} {OVERRIDES}"


job = PLAN.job("measure")


rule measure_reverberation:
    """The mean and variance of the room's response in each mel band and frame (remos/reverberation.py).

    It sees only the responses of the training set, which no test speaker gets.
    """
    input:
        audio=job.input("audio"),  # the training set, and for a measured room the files of its responses
        model=job.input("model"),  # whose mel bands and frames are used
    output:
        stamp=f"{MEASURED}/measure.json",
        parameters=f"{MEASURED}/parameters.ark",
    wildcard_constraints:
        name="reverberation",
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


job = PLAN.job("figure")


rule remos_figure3:
    """A digit's clean and reverberant features, and the convolution that stands for the room (remos/figures.py)."""
    input:
        audio=job.input("audio"),  # test-words in room-b
        model=job.input("model"),  # words-clean
        prepared=job.input("prepared"),  # the reverberation model of room-b
    output:
        stamp=f"{FIGURE}/figure.json",
        pictures=files(FIGURE, "figure.png", "figure.pdf"),
    wildcard_constraints:
        recipe=PLAN.recipes("remos"),
        name="figure3",
    params:
        *job.settings,
        code=job.code,
    log:
        f"{FIGURE}/log/figure.log",
    threads: 1
    resources:
        mem_mb=job.mem_mb,
        runtime=30,
    shell:
        "{STAGE} figure base={wildcards.base:q} recipe={wildcards.recipe:q} name={wildcards.name:q} {OVERRIDES}"


# These take the place of the general rules in steps/.
ruleorder: measure_reverberation > measure
ruleorder: remos_figure3 > figure
