"""farfield's workflow. steps/ has the rules that all recipes share, and local/ has each recipe's own.

Which jobs a recipe has, and with which settings, is planned from config/*.yaml. A rule asks that plan for its
inputs through `job`. Each job leaves a stamp, `<rule>.json`, and a log in `log/`. Its command does that one job when
pasted into a shell in the work folder. docs/architecture.md follows one table cell through all of this.
"""

from farfield.workflow.command import program
from farfield.workflow.layout import WILDCARDS
from farfield.workflow.rules import Rules, files, own_rule_files

PLAN = Rules.of(config)
STAGE = f"{program()} stage"
OVERRIDES = PLAN.flags  # the run's --set and --config, as flags
RECIPES = ["baseline", "models", "arena", "realism", "multi-condition", "open-vocabulary", "hard-rooms", "live", "meetings", "ami", "libricss", "chime", "adaptation", "limabeam", "pdcmn", "remos", "recursive-em"]


wildcard_constraints:
    **WILDCARDS,


rule default:
    default_target: True
    localrule: True
    input:
        PLAN.results("baseline"),


rule all:
    localrule: True
    input:
        lambda wildcards: PLAN.results(*PLAN.plan.all_recipes()),


for name in ["data", "audio", "train", "decode", "report"]:

    include: f"steps/{name}.smk"


for name in RECIPES:

    include: f"local/{name}.smk"


# A recipe of the user's own needs no rule file.
for name in sorted(set(PLAN.config.recipes) - set(RECIPES)):

    rule:
        name:
            name
        localrule: True
        input:
            PLAN.results(name),


built_in_rules = {defined.name for defined in workflow.rules}

for path in own_rule_files(RECIPES):

    include: str(path)


own_rules = [defined for defined in workflow.rules if defined.name not in built_in_rules]
PLAN.own_rules = [defined.name for defined in own_rules]
PLAN.own_outputs = [output for defined in own_rules for output in defined.output]
