"""Close-talk speech as Kaldi data dirs. The code is in src/farfield/stages/data.py, cutting.py and tasks.py."""

CORPUS = "data/{base}"
FOLD = "data/{base}/folds{folds}/{fold}"
WORDS = "data/{corpus}/{part}-{task}"
SPLIT = "data/{corpus}/splits/{part}-{task}_{condition}"

DATA_DIR = ["wav.scp", "text", "utt2spk", "spk2utt"]
SETS = [f"{part}/{table}" for part in ("train", "dev", "test") for table in DATA_DIR]
PHONES = ["words.txt", "phones.txt", "phones/align_lexicon.int", "phones/optional_silence.int", "phones/silence.csl"]
LANG = [f"lang/{name}" for name in (*PHONES, "lexicon.txt", "lexiconp.txt", "lm.arpa")]


job = PLAN.job("data")


rule data:
    """A corpus as training, development and test sets with a lang dir, as Kaldi's local/*_data_prep.sh."""
    localrule: True  # it may download, and a cluster's nodes often have no network
    input:
        corpus=job.input("corpus"),  # its transcripts, lexicon and language model. The settings have a hash of its audio
    output:
        stamp=f"{CORPUS}/data.json",
        sets=files(CORPUS, *SETS),
        lang=files(CORPUS, *LANG),
        facts=f"{CORPUS}/corpus.json",
    wildcard_constraints:
        base=PLAN.corpora(general_english=False),
    params:
        *job.settings,
        code=job.code,
    log:
        f"{CORPUS}/log/data.log",
    threads: 1
    resources:
        mem_mb=job.mem_mb,
        runtime=120,
    shell:
        "{STAGE} data base={wildcards.base:q} {OVERRIDES}"


# A corpus of general English gets its lang dir from the next rule, which pretrained models do not need.
use rule data as data_english with:
    localrule: True
    output:
        stamp=f"{CORPUS}/data.json",
        sets=files(CORPUS, *SETS),
        facts=f"{CORPUS}/corpus.json",
    wildcard_constraints:
        base=PLAN.corpora(general_english=True),


job = PLAN.job("lang")


rule lang:
    """A lexicon and a language model for general English, as prepare_lang.sh. The code is in stages/lang.py."""
    localrule: True  # it may download, and a cluster's nodes often have no network
    input:
        text=job.input("text"),  # of the training and development sets
        own=job.input("own"),  # a lexicon or a language model in the corpus's folder
    output:
        stamp=f"{CORPUS}/lang/lang.json",
        lang=files(CORPUS, *LANG),
    wildcard_constraints:
        base=PLAN.corpora(general_english=True),
    params:
        *job.settings,
        code=job.code,
    log:
        f"{CORPUS}/lang/log/lang.log",
    threads: 1
    resources:
        mem_mb=job.mem_mb,
        runtime=120,
    shell:
        "{STAGE} lang base={wildcards.base:q} {OVERRIDES}"


job = PLAN.job("fold")


rule fold:
    """One fold of the corpus, with training, development and test speakers of its own."""
    input:
        corpus=job.input("corpus"),  # the three sets, whose speakers are dealt out anew
    output:
        stamp=f"{FOLD}/fold.json",
        sets=files(FOLD, *SETS),
        lang=files(FOLD, *LANG),
        facts=f"{FOLD}/corpus.json",
    params:
        *job.settings,
        code=job.code,
    log:
        f"{FOLD}/log/fold.log",
    threads: 1
    resources:
        mem_mb=job.mem_mb,
        runtime=120,
    shell:
        "{STAGE} fold base={wildcards.base:q} folds={wildcards.folds:q} fold={wildcards.fold:q} {OVERRIDES}"


job = PLAN.job("cut")


rule cut_words:
    """Isolated words, cut from a set by forced alignment. The task says which words, and which model aligns.

    A task of the kind `joined` makes longer utterances instead, and needs no model.
    """
    input:
        audio=job.input("audio"),
        text=job.input("text"),
        model=job.input("model"),  # exp/{corpus}/tri1/final.mdl, unless the task names another aligner
    output:
        stamp=f"{WORDS}/cut.json",
        tables=files(WORDS, *DATA_DIR),
        counts=f"{WORDS}/counts.json",
    params:
        *job.settings,
        code=job.code,
    log:
        f"{WORDS}/log/cut.log",
    threads: 1
    resources:
        mem_mb=job.mem_mb,
        runtime=120,
    shell:
        "{STAGE} cut corpus={wildcards.corpus:q} part={wildcards.part:q} task={wildcards.task:q} {OVERRIDES}"


job = PLAN.job("split")


rule split_enrolment:
    """Each speaker's utterances, divided into enrolment speech and those that are scored."""
    input:
        audio=job.input("audio"),
    output:
        stamp=f"{SPLIT}/split.json",
        lists=files(SPLIT, "enrolment", "scored"),
    params:
        *job.settings,
        code=job.code,
    log:
        f"{SPLIT}/log/split.log",
    threads: 1
    resources:
        mem_mb=job.mem_mb,
        runtime=120,
    shell:
        "{STAGE} split corpus={wildcards.corpus:q} part={wildcards.part:q} task={wildcards.task:q}"
        " condition={wildcards.condition:q} {OVERRIDES}"
