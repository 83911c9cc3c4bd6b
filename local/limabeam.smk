"""Beamforming that maximises the recogniser's likelihood (Seltzer, Raj and Stern, 2004).

The studio and the tables are in config/limabeam.yaml, and the method in src/farfield/limabeam/.

1. `tri1` is trained on close-talk speech (steps/train.smk).
2. The paper's own settings need a second model of the same states, over log-mel spectra: the rule below.
3. About 10 s of each test speaker are set aside for calibration (`split_enrolment` in steps/data.smk).
4. The test set is simulated at a hand-held array and in a studio (steps/audio.smk).
5. Each decode fits filters to the calibration speech or to its own first pass, and decodes their output
   (steps/decode.smk). The filters are stored in its parameters.ark.

On LibriSpeech the recipe has only the trials `read-speech` and `guide`: see docs/papers/limabeam.md.
"""


rule limabeam:
    localrule: True
    input:
        PLAN.results("limabeam"),


# Log-mel Gaussians for each state, from the model's alignments of the close-talk training set.
use rule prepare as train_log_mel_models with:
    wildcard_constraints:
        name="log-mel",


# These take the place of the general rules in steps/.
ruleorder: train_log_mel_models > prepare
