from farfield.workflow.layout import WILDCARDS
from farfield.workflow.rules import STAGE, Rules

JOBS = Rules.of(config)


wildcard_constraints:
    **WILDCARDS,


include: "local/recipes.smk"
include: "local/corpora.smk"
include: "local/words.smk"
include: "steps/audio.smk"
include: "steps/train.smk"
include: "steps/decode.smk"
include: "steps/report.smk"
