"""The simulator against a measured room. The tables and the rooms are in config/realism.yaml.

1. `tri3` is trained on close-talk speech, so it has heard neither simulator (steps/train.smk).
2. The test set is played through R3VIVAL's measured responses, and through two simulations of the same room. Each
   job measures the responses that it uses (steps/audio.smk).
3. Three front ends are decoded in each (steps/decode.smk).
"""


rule realism:
    localrule: True
    input:
        PLAN.results("realism"),
