"""Cepstral mean normalisation by talker position (Wang, Kitaoka and Nakagawa).

The room and the tables are in config/pdcmn.yaml, and the method in src/farfield/pdcmn/.

1. The speakers are dealt into four folds. In each, `tri1` cuts the speech into isolated words (steps/data.smk).
2. The full-covariance models `full` and `full-cmn` are trained on all close-talk words (steps/train.smk).
3. The cepstral mean of each of the room's twelve areas is measured: the rule below.
4. The test speakers' digits are simulated in those areas (steps/audio.smk), and decoded with each kind of mean
   taken off (steps/decode.smk).

The trials `every-area` and `position` play all words of the corpus's own test set in all areas, and
`long-words` the long ones of all speakers.
"""


rule pdcmn:
    localrule: True
    input:
        PLAN.results("pdcmn"),


# Training speakers' words that are not digits, played in every area and through the system's front end.
use rule measure as measure_positions with:
    wildcard_constraints:
        name="positions",


# These take the place of the general rules in steps/.
ruleorder: measure_positions > measure
