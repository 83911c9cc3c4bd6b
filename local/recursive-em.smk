"""Tracking noise and channel as they change (Zhao, Wang and Yen, 2001).

The conditions and the tables are in config/recursive-em.yaml, and the method in src/farfield/recursive_em/.

1. The triphones `plp` are trained on the PLP features of close-talk speech (steps/train.smk).
2. The tracker needs a mixture of clean spectra: the first rule below.
3. The test set gets swinging noise and a fading channel, or a talker who walks in a room (steps/audio.smk).
4. Each decode estimates the clean spectra frame by frame, and decodes their features (steps/decode.smk).
"""


rule:
    name:
        "recursive-em"
    localrule: True
    input:
        PLAN.results("recursive-em"),


# A mixture of the power spectra of the close-talk training set.
use rule prepare as learn_clean_spectra with:
    wildcard_constraints:
        name="spectra",


# Figure 1: the tracked noise and channel of one utterance beside the true ones (recursive_em/figures.py).
use rule figure as recursive_em_figure1 with:
    wildcard_constraints:
        recipe=PLAN.recipes("recursive-em"),
        name="figure1",


# These take the place of the general rules in steps/.
ruleorder: learn_clean_spectra > prepare
ruleorder: recursive_em_figure1 > figure
