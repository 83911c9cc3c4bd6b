"""One microphone against delay-and-sum. The rooms and the table are in config/baseline.yaml.

1. `mono` and then `tri1` are trained on the close-talk training set (steps/train.smk).
2. The test set is simulated at a hand-held array in an office, at two noise levels (steps/audio.smk).
3. `tri1` decodes the close-talk speech, the first microphone, and the beam (steps/decode.smk).
"""


rule baseline:
    localrule: True
    input:
        PLAN.results("baseline"),
